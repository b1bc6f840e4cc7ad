"""Measures this code alone, or in turn with a checkout of another commit.

Each runs in processes of its own and through its public surface alone. They take turns, so that a
busy machine slows both alike.
"""

from __future__ import annotations

import compileall
import subprocess
import sys
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from ...errors import InputError
from ...parameters import PACKAGE
from .estimator import Row

T = TypeVar("T")
MOST = 1.15  # of the other commit's cost; a shared machine varies by nearly as much
HERE = Path(__file__).resolve().parents[3]
# A child's peak memory starts at its parent's, so a small process stands in between.
_METER = """
import resource, subprocess, sys
code = subprocess.call(sys.argv[1:])
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(f"\\n{code} {usage.ru_utime + usage.ru_stime} {usage.ru_maxrss}")
"""


@dataclass(frozen=True)
class Sizes:
    rounds: int
    flights: tuple[float, ...]  # s of each input
    fix: float  # s of each of three flights
    node: float  # s of tracking, live


FULL, QUICK = Sizes(3, (40, 600), 40, 16), Sizes(1, (40, 120), 20, 10)


@dataclass(frozen=True)
class Bench:
    sizes: Sizes
    other: Path | None = None  # the checkout to compare with
    data: Sequence[Path] = ()  # the user's own recordings

    @property
    def roots(self) -> list[Path]:
        return [HERE, self.other] if self.other else [HERE]

    def in_turn(
        self, rivals: Sequence[T], measure: Callable[[T], Sequence[float]]
    ) -> list[list[float]]:
        """Of each figure, the median for each rival. They take turns at going first."""
        figures: list[list[Sequence[float]]] = [[] for _ in rivals]
        for turn in range(self.sizes.rounds):
            for rival, own in list(zip(rivals, figures, strict=True))[:: -1 if turn % 2 else 1]:
                own.append(measure(rival))
        return list(np.median(figures, axis=1).T.tolist())


class Usage(NamedTuple):
    printed: str
    seconds: float  # of CPU
    megabytes: float  # at the peak


def checkout(folder: Path) -> Path:
    if not (folder / PACKAGE / "__main__.py").is_file():
        raise InputError(f"{folder} is not a checkout of this project: it has no {PACKAGE}/")
    compileall.compile_dir(folder / PACKAGE, quiet=2)  # so that no measured run pays for it
    return folder.resolve()


def python(root: Path, words: Sequence[str], statuses: Collection[int] = (0,)) -> Usage:
    """`-m` and `-c` import from `root` first. A run that fails must not pass for a fast one."""
    command = [sys.executable, "-S", "-c", _METER, sys.executable, *words]
    done = subprocess.run(command, cwd=root, capture_output=True, text=True, errors="replace")
    *printed, usage = done.stdout.splitlines()
    code, seconds, peak = map(float, usage.split())
    if code not in statuses:
        expected = " or ".join(map(str, statuses))
        cause = f"the code in {root} ended with status {code:g}, not {expected}"
        raise InputError(": ".join([cause, *done.stderr.strip().splitlines()[-1:]]))
    unit = 1 if sys.platform == "darwin" else 1024
    return Usage("\n".join(printed), seconds, peak * unit / 1e6)


def row(measure: str, figures: dict[str, list[float]], most: float | None = MOST) -> Row:
    """By unit, each figure of ours, and then the one to compare it with if there is one."""
    columns = figures.items()
    if all(len(pair) == 1 for pair in figures.values()):
        return Row(measure, "", "; ".join(f"{ours:.3g} {unit}" for unit, (ours,) in columns), None)
    result = "; ".join(_compared(ours, theirs, unit) for unit, (ours, theirs) in columns)
    if most is None:
        return Row(measure, "", result, None)
    met = all(ours <= most * theirs for ours, theirs in figures.values())
    return Row(measure, f"at most {most:g} times as much", result, met)


def _compared(ours: float, theirs: float, unit: str) -> str:
    ratio = round(theirs / ours, 2)
    change = f"{ratio:.2f} times less" if ratio >= 1 else f"{ours / theirs:.2f} times more"
    return f"{change}: {ours:.3g} against {theirs:.3g} {unit}"
