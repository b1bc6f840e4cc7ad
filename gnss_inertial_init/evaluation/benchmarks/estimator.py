"""Speed and memory of the estimator with no ROS. All times are CPU times, of all threads.

Costs are compared by their means: several fixes share a solve, so the median fix has none.
"""

from __future__ import annotations

import resource
import sys
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ... import Config, Fix, Initializer
from ...measurements import Measurement
from ...simulation.simulator import Setup, simulate

FIX_RATE = Setup().fix_rate
FLAT_TIME = 1.25  # the most that late over early may be and still count as flat
FLAT_MEMORY = 5.0  # MB


@dataclass(frozen=True)
class Row:
    measure: str
    target: str
    result: str
    met: bool | None  # None where it could not be measured


def work_per_fix(quick: bool) -> list[Row]:
    times, switches = [], []
    for seed in range(1 if quick else 4):
        for name in ("takeoff", "sideways", "turns"):
            core, switched = Initializer(), False
            for seconds in _fix_times(core, simulate(name, 40, seed).measurements()):
                times.append(seconds)
                if not switched and (switched := core.status.switch_index is not None):
                    switches.append(seconds)
    median, p99, worst = np.percentile(times, [50, 99, 100]) * 1e3
    limit = 1e3 / FIX_RATE / 10
    result = (
        f"{p99:.1f} ms; median {median:.1f}, worst {worst:.1f}, "
        f"worst switch {max(switches, default=np.nan) * 1e3:.1f}"
    )
    measure = f"Work for one fix, 99th percentile of {len(times)}"
    return [Row(measure, f"{limit:g} ms or less", result, bool(p99 <= limit))]


def against_whole_graph(quick: bool) -> list[Row]:
    """The same estimator, with a window that drops nothing. A shorter flight would say nothing."""
    duration = 60
    epochs = round(duration * FIX_RATE) + 10
    whole = Config().with_values({"method.window": epochs, "method.short_window": epochs})
    costs = []
    for config in (Config(), whole, whole.with_values({"method.solve_interval": 0.0})):
        core = Initializer(config)
        times = list(_fix_times(core, simulate("takeoff", duration).measurements()))
        costs.append(float(np.mean(times[-round(5 * FIX_RATE) :])) * 1e3)
    states = len(core.trajectory())
    windowed, sharing, at_each_fix = costs
    ratio = at_each_fix / windowed
    measure = f"Against re-solving the whole graph at each fix, {duration} s into a flight"
    result = (
        f"{ratio:.1f} times: {windowed:.1f} ms against {at_each_fix:.1f} for {states} epochs; "
        f"{sharing / windowed:.1f} times if its fixes share solves too"
    )
    return [Row(measure, "10 times faster or more", result, ratio >= 10)]


def long_flight(quick: bool) -> list[Row]:
    return [_growth("takeoff", "Flight", *((1, 3) if quick else (2, 20)))]


def long_rest(quick: bool) -> list[Row]:
    return [_growth("rest", "Rest", *((1, 3) if quick else (2, 120)))]


def _growth(name: str, label: str, early: int, late: int) -> Row:
    """Compares the 48 s, two laps of the flight, before each of two minute marks."""
    times, marks = [], []
    ends = [round(minutes * 60 * FIX_RATE) for minutes in (early, late)]
    for seconds in _fix_times(Initializer(), simulate(name, late * 60 + 1).measurements()):
        times.append(seconds)
        del times[: -round(48 * FIX_RATE)]
        ends = [end - 1 for end in ends]
        if 0 in ends:
            marks.append((float(np.mean(times)) * 1e3, _megabytes()))
    (time_early, memory_early), (time_late, memory_late) = marks
    result = (
        f"{time_early:.1f} to {time_late:.1f} ms a fix; {memory_early:.0f} to {memory_late:.0f} MB"
    )
    flat = time_late <= FLAT_TIME * time_early and memory_late <= memory_early + FLAT_MEMORY
    return Row(f"{label}, from {early} to {late} minutes", "time and memory flat", result, flat)


def _fix_times(core: Initializer, measurements: Iterable[Measurement]) -> Iterator[float]:
    """Seconds for each fix together with the IMU samples since the last one."""
    batch = []
    for measurement in measurements:
        batch.append(measurement)
        if isinstance(measurement, Fix):
            start = time.process_time()
            for one in batch:
                core.add(one)
            yield time.process_time() - start
            batch.clear()


def _megabytes() -> float:
    """Resident now, where the system tells: growth could hide below the simulator's peak."""
    if (statm := Path("/proc/self/statm")).exists():
        return int(statm.read_text().split()[1]) * resource.getpagesize() / 1e6
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
