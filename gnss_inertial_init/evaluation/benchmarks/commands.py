"""The CPU time and memory of whole commands, from starting Python to its exit."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ...errors import InputError
from ...parameters import PACKAGE
from ...simulation.simulator import simulate
from .estimator import Row
from .inputs import FORMATS
from .turns import HERE, MOST, Bench, python, row

LEAST_SPEED = 25  # times real time
LONG = 100  # s of flight, from which starting Python is not most of a replay


@dataclass(frozen=True)
class Case:
    words: str  # in which INPUT, OUTPUT and SECONDS are filled in
    flight: str = "takeoff"
    format: str | None = "CSV"  # of INPUT
    statuses: tuple[int, ...] = (0,)
    yardstick: str = ""  # other words of this code to compare with, and not another commit


REPLAY = "replay INPUT"
CASES = {
    "replay": [Case(REPLAY), Case(REPLAY, "rest", statuses=(3,))],
    "formats": [Case(REPLAY, format=name) for name in FORMATS if name != "CSV"],
    "output": [Case(f"{REPLAY} --output OUTPUT")],
    "smooth": [Case(f"{REPLAY} --smooth", yardstick=REPLAY)],
    "convert": [Case("convert INPUT OUTPUT")],
    "calibrate": [Case("calibrate INPUT --output OUTPUT", statuses=(0, 3, 4))],
    "simulate": [Case("simulate OUTPUT --duration SECONDS", format=None)],
}


def simulated(part: str, bench: Bench) -> Iterator[Row]:
    for case in CASES[part]:
        for seconds in bench.sizes.flights:
            with tempfile.TemporaryDirectory() as folder:
                path, what = Path(folder), f"{seconds:g} s of {case.flight}"
                if case.format:
                    name, write = FORMATS[case.format]
                    write(simulate(case.flight, seconds), path := path / name)
                    what += f" as {case.format}"
                yield _measure(bench, case, what, path, seconds)


def own_recordings(bench: Bench) -> Iterator[Row]:
    """One that is refused has its row say why, and does not stop the others."""
    for path in bench.data:
        try:
            yield _measure(bench, Case(REPLAY, statuses=(0, 3)), path.name, path.resolve())
        except InputError as error:
            yield Row(f"`{REPLAY}`, {path.name}", "", f"not measured: {error}", None)


def _measure(bench: Bench, case: Case, what: str, path: Path, seconds: float = 0) -> Row:
    def measure(rival: tuple[Path, str]) -> Sequence[float]:
        root, words = rival
        with tempfile.TemporaryDirectory() as folder:
            values = {"INPUT": path, "OUTPUT": Path(folder, "output"), "SECONDS": seconds}
            filled = [str(values.get(word, word)) for word in words.split()]
            return python(root, ["-m", PACKAGE, *filled], case.statuses)[1:]

    rivals = [(root, case.words) for root in bench.roots]
    if case.yardstick:
        rivals[1:] = [(HERE, case.yardstick)]
        what += f", against this code's `{case.yardstick}`"
    cpu, memory = bench.in_turn(rivals, measure)
    found = row(
        f"`{case.words}`, {what}", {"s": cpu, "MB": memory}, None if case.yardstick else MOST
    )
    if case.words != REPLAY or bench.other or seconds < LONG:
        return found
    speed = seconds / cpu[0]
    target, result = f"{LEAST_SPEED} times real time or more", f"{speed:.0f} times: {found.result}"
    return replace(found, target=target, result=result, met=speed >= LEAST_SPEED)
