"""Flies the initializer through a flight as the node would, and notes how it went."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterable
from dataclasses import dataclass

from ..config import Config
from ..estimation.heading.messages import CONFIRMED
from ..estimation.initializer import Initializer
from ..measurements import NANOSECONDS, ImuSample, Measurement
from ..recordings.common.clock import Clock, stamp_of

READ_EVERY = 0.5  # s between looks at the status


@dataclass(frozen=True)
class Replay:
    time: float  # s to the first declaration; infinite if there is none
    tracked: float  # s for which it was initialized
    fit: float  # the median reduced chi-square of that time; NaN if there is none
    warnings: tuple[str, ...] = ()
    faults: frozenset[str] = frozenset()  # that it named at any time
    heading_offset: tuple[float, float] | None = None  # and its sigma, in degrees
    source_confirmed: bool = False  # by motion, with nothing found against it
    source_opposed: bool = False  # it was at some time in conflict or rejected


@dataclass(frozen=True)
class Comparison:
    """Of one flight."""

    without: Replay
    with_file: Replay


def replay(measurements: Iterable[Measurement], config: Config) -> Replay:
    core, clock = Initializer(config.with_values({"output.keep_tracking": True})), Clock()
    first, tracked, now, next_look = math.inf, 0.0, 0.0, 0.0
    fits, faults, opposed = [], set(), False
    for measurement in measurements:
        if isinstance(measurement, ImuSample):
            clock.advance(stamp_of(measurement))
            before, now = now, clock.elapsed_ns / NANOSECONDS
            tracked += (now - before) * core.initialized
        changed = core.add(measurement)
        if core.initialized:
            first = min(first, now)
        if changed and now >= next_look:
            status, next_look = core.status, now + READ_EVERY
            if status.fault:
                faults.add(status.fault)
            if status.initialized and status.reduced_chi2 is not None:
                fits.append(status.reduced_chi2)
            opposed |= status.heading_standing in ("in_conflict", "rejected")
    fit, status = statistics.median(fits) if fits else math.nan, core.status
    value, sigma = status.heading_offset_deg, status.heading_offset_sigma_deg
    offset = (value, sigma) if value is not None and sigma else None
    warnings = tuple(text for text in status.warnings if text != CONFIRMED)
    confirmed = CONFIRMED in status.warnings
    return Replay(first, tracked, fit, warnings, frozenset(faults), offset, confirmed, opposed)
