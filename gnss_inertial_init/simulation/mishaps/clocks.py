"""What befalls the clock that stamps both sensors. The truth follows it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.random import Generator

from ...measurements import NANOSECONDS, ImuSample
from ...parameters import parameter
from ...recordings.common.recording import Reference
from .mishap import TIME, Mishap, Stage, Stream, seconds

_UPTIME_NS = 2000 * NANOSECONDS  # of the autopilot, when the recording began


@dataclass(frozen=True)
class ClockStep(Mishap):
    """Time synchronization starts again: one IMU sample may be in boot time, and the rest step."""

    stage = Stage.CLOCK
    at: float = parameter(30.0, "when", "s", TIME)
    step: float = parameter(0.3, "added to all later stamps", "s", (-1000, 1000))
    strays: int = parameter(1, "IMU samples that are stamped in boot time", "", (0, 1000))

    def apply(self, stream: Stream, zero_ns: int, rng: Generator) -> Stream:
        strays, step_ns = self.strays, round(self.step * NANOSECONDS)
        for each in stream:
            if seconds(each, zero_ns) < self.at:
                yield each
            elif strays and isinstance(each, ImuSample):
                strays -= 1
                yield replace(each, stamp_ns=each.stamp_ns - zero_ns + _UPTIME_NS)
            else:
                yield replace(each, stamp_ns=each.stamp_ns + step_ns)

    def reference(self, truth: Reference, zero_ns: int) -> Reference:
        """After a step back some stamps stand for two instants. Those have no true attitude."""
        at_ns, step_ns = zero_ns + round(self.at * NANOSECONDS), round(self.step * NANOSECONDS)
        later = truth.stamps_ns >= at_ns
        stamps = truth.stamps_ns + step_ns * later
        twice = (at_ns + step_ns <= stamps) & (stamps < at_ns)
        attitudes = np.where(twice[:, None], np.nan, truth.orientation_xyzw)
        columns = vars(replace(truth, stamps_ns=stamps, orientation_xyzw=attitudes))
        kept = ~(twice & later)
        rows: dict[str, Any] = {k: v[kept] for k, v in columns.items() if isinstance(v, np.ndarray)}
        return replace(truth, **rows)


@dataclass(frozen=True)
class SlowSimulator(Mishap):
    """A simulator falls behind the wall clock that stamps its messages."""

    stage = Stage.CLOCK
    speed: float = parameter(0.8, "as a share of real time", "", (0.01, 100))

    def apply(self, stream: Stream, zero_ns: int, rng: Generator) -> Stream:
        for each in stream:
            yield replace(each, stamp_ns=zero_ns + round((each.stamp_ns - zero_ns) / self.speed))

    def reference(self, truth: Reference, zero_ns: int) -> Reference:
        elapsed = np.round((truth.stamps_ns - zero_ns) / self.speed).astype(np.int64)
        return replace(truth, stamps_ns=zero_ns + elapsed)
