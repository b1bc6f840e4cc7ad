"""The CPU time of an `Initializer` that is fed from memory."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from ...config import Config
from ...geodesy import Array
from ...recordings import write_csv_folder
from ...simulation.simulator import Setup, simulate
from .estimator import Row
from .turns import Bench, python, row

PROBE = Path(__file__).with_name("fix_probe.py")


def whole_flights(bench: Bench) -> Iterator[Row]:
    rate = Config().output.odometry_rate
    uses = {"fed alone": 0, f"with `estimate` read at {rate:g} Hz": round(Setup().imu_rate / rate)}

    def measure(flight: Path, every: int, root: Path) -> list[float]:
        return [float(_fix_times(root, flight, every).sum())]

    for seconds in bench.sizes.flights:
        with tempfile.TemporaryDirectory() as folder:
            write_csv_folder(simulate("takeoff", seconds), folder)
            for use, every in uses.items():
                (cpu,) = bench.in_turn(bench.roots, partial(measure, Path(folder), every))
                yield row(f"`Initializer`, {seconds:g} s of takeoff, {use}", {"s": cpu})


def work_per_fix(bench: Bench) -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        flights = [Path(folder) / name for name in ("takeoff", "sideways", "turns")]
        for flight in flights:
            write_csv_folder(simulate(flight.name, bench.sizes.fix), flight)

        def measure(root: Path) -> list[float]:
            times = np.concatenate([_fix_times(root, flight) for flight in flights])
            return [float(np.percentile(times, 99)) * 1e3]

        (p99,) = bench.in_turn(bench.roots, measure)
    return [row("Work for one fix, 99th percentile", {"ms": p99})]


def _fix_times(root: Path, flight: Path, every: int = 0) -> Array:
    printed = python(root, ["-c", PROBE.read_text("utf-8"), str(flight), str(every)]).printed
    return np.diff(np.array(printed.split(), float))
