"""This code against a checkout of another commit, as ratios.

Both run in turn on the same flights, each in processes of its own and through its public surface
alone, so that a busy machine slows both alike.
"""

from __future__ import annotations

import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...parameters import PACKAGE
from ...recordings import write_csv_folder
from ...simulation.simulator import simulate
from .estimator import Row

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
    replay: float  # s of flight
    fix: float  # s of each of three flights
    node: float  # s of tracking, live


FULL, QUICK = Sizes(3, 600, 40, 48), Sizes(1, 120, 20, 10)


def checkout(folder: Path) -> Path:
    if not (folder / PACKAGE / "__main__.py").is_file():
        raise InputError(f"{folder} is not a checkout of this project: it has no {PACKAGE}/")
    return folder.resolve()


def replay(other: Path, sizes: Sizes) -> list[Row]:
    """The whole command, from starting Python and reading the files to printing."""
    tracking = _replay(other, sizes, "takeoff", "tracking", status=0)
    return tracking + _replay(other, sizes, "rest", "waiting at rest", status=3)


def _replay(other: Path, sizes: Sizes, flight: str, doing: str, status: int) -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        words = ["-m", PACKAGE, "replay", folder, "--json"]
        write_csv_folder(simulate("rest", 1), folder)
        for root in (HERE, other):  # so that neither pays for compiling its modules
            _python(root, words, status=3)
        write_csv_folder(simulate(flight, sizes.replay), folder)
        cpu, memory = _in_turn(other, sizes, lambda root: _python(root, words, status)[1:])
    what = f"`replay` of {sizes.replay:g} s, {doing}"
    return [
        _row(f"CPU time of {what}", cpu, "s"),
        _row(f"Memory of {what}", memory, "MB"),
    ]


def work_per_fix(other: Path, sizes: Sizes) -> list[Row]:
    probe = Path(__file__).with_name("fix_probe.py").read_text("utf-8")
    with tempfile.TemporaryDirectory() as folder:
        flights = [Path(folder) / name for name in ("takeoff", "sideways", "turns")]
        for flight in flights:
            write_csv_folder(simulate(flight.name, sizes.fix), flight)

        def measure(root: Path) -> list[float]:
            printed = [_python(root, ["-c", probe, str(flight)])[0] for flight in flights]
            times = np.concatenate([np.diff(np.array(text.split(), float)) for text in printed])
            return [float(np.percentile(times, 99)) * 1e3]

        (p99,) = _in_turn(other, sizes, measure)
    return [_row("Work for one fix, 99th percentile", p99, "ms")]


def node(other: Path, sizes: Sizes) -> list[Row]:
    from ...ros.rigs.rig import private_session
    from ...ros.rigs.sandbox import NODE_COMMAND
    from .node import tracking_cost

    def measure(root: Path) -> list[float]:
        load, megabytes, initialized = tracking_cost(
            ("env", "-C", str(root), *NODE_COMMAND), sizes.node
        )
        if not initialized:
            raise InputError(f"the node of {root} was not tracking when it was measured")
        return [100 * load, megabytes]

    with private_session():
        load, memory = _in_turn(other, sizes, measure)
    return [
        _row("The node's CPU while it tracks", load, "% of a core"),
        _row("The node's memory", memory, "MB"),
    ]


def _in_turn(
    other: Path, sizes: Sizes, measure: Callable[[Path], Sequence[float]]
) -> list[tuple[float, float]]:
    """Of each figure, our median and theirs. They take turns at going first."""
    ours: list[Sequence[float]] = []
    theirs: list[Sequence[float]] = []
    for turn in range(sizes.rounds):
        for root, figures in [(HERE, ours), (other, theirs)][:: -1 if turn % 2 else 1]:
            figures.append(measure(root))
    return list(zip(np.median(ours, axis=0), np.median(theirs, axis=0), strict=True))


def _python(root: Path, words: list[str], status: int = 0) -> tuple[str, float, float]:
    """Its output, CPU seconds and peak megabytes. `-m` and `-c` import from `root` first."""
    command = [sys.executable, "-S", "-c", _METER, sys.executable, *words]
    done = subprocess.run(command, cwd=root, capture_output=True, text=True)
    *printed, usage = done.stdout.splitlines()
    code, seconds, peak = map(float, usage.split())
    if code != status:
        cause = f"the code in {root} ended with status {code:g}, not {status}"
        raise InputError(": ".join([cause, *done.stderr.strip().splitlines()[-1:]]))
    return "\n".join(printed), seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e6


def _row(measure: str, figures: tuple[float, float], unit: str) -> Row:
    ours, theirs = figures
    ratio = round(theirs / ours, 2)
    change = f"{ratio:.2f} times less" if ratio >= 1 else f"{ours / theirs:.2f} times more"
    result = f"{change}: {ours:.1f} against {theirs:.1f} {unit}"
    return Row(measure, f"at most {MOST:g} times as much", result, bool(ours <= MOST * theirs))
