"""Surveys and solves every flight under one wiring, and pools what they say."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate

import numpy as np

from ..config import Config
from ..estimation.graph.mixture_priors import usual_delay
from ..geodesy import Array
from ..smoothing.sightings import LEAST_EPOCHS
from . import batch, scales
from .batch import ACCEL_SCALE, CLOCK, GYRO_SCALE, LEVER_ARM, SIZE, Likelihood
from .pooling import Pooled, pool
from .search.flight import SAME_CLOCK, Flight, Stages
from .search.hypotheses import usual_up
from .survey import Segment, Survey

# The survey expects nothing that a file may have said, and is content with a rough heading.
OPEN_MINDED = {
    "imu.gyro_bias_repeatability": 0.0,
    "imu.accel_bias_repeatability": 0.0,
    "imu.accel_bias_sigma": 0.4,
    "imu.gyro_scale_sigma": 0.04,
    "gnss.lever_arm_sigma": 0.5,
    "gnss.delay_sigma": 0.2,
    "gnss.white": 0.0,
    "gnss.wander": 0.0,
    "gate.heading_sigma_deg": 10.0,
    "method.solve_interval": 1.0,
}
MOST_ROUNDS = 3
FAR_LEVER_ARM, FAR_GYRO_SCALE = 1.0, 0.06  # so far from the survey's start, it is done again


@dataclass(frozen=True, eq=False)
class Solved:
    config: Config  # with which; the gyro's scale error is counted from its scales
    segments: list[list[Likelihood]]  # by flight
    notes: list[str]  # why a flight has none
    pooled: Pooled | None = None
    one_clock: bool = True
    halves: Sequence[Pooled] = ()  # of every other part of the flights, if there are two parts


def solve_flights(
    flights: Sequence[Flight], delays: list[float], wired: Config, progress: Stages
) -> Solved:
    config = Config(wired.imu, wired.gnss).with_values(OPEN_MINDED)
    solved, up = None, usual_up(flights[0].means, config.imu)
    for _ in range(MOST_ROUNDS):
        segments, parts, notes = [], [], []
        for flight, delay in zip(flights, delays, strict=True):
            some, its_parts, reason = _segments(flight, config, delay, progress)
            segments.append(some)
            parts.append(its_parts)
            notes += [f"Nothing of {flight.name} could be solved: {reason}."] * (not some)
        if not any(segments):
            break
        pooled, one_clock = _pooled(segments, delays, config)
        halves = [_pooled(half, delays, config)[0] for half in _dealt(parts) if any(half)]
        solved = Solved(config, segments, notes, pooled, one_clock, halves)
        if (closer := _closer(config, pooled, halves, up)) is None:
            break
        config = closer
    return solved or Solved(config, segments, notes)


def _segments(
    flight: Flight, config: Config, delay: float, progress: Stages
) -> tuple[list[Likelihood], list[Likelihood], str]:
    """Its segments, with their delays counted from `delay`; the same, but a lone one in two parts;
    and what the survey last waited for."""
    margin = usual_delay(config.gnss.delay_sigma)  # the estimator expects its fixes to be late
    config = config.with_values({"gnss.delay": delay - margin})
    survey = Survey(config)
    stream = flight.measurements(delay - margin, partial(progress, f"solving {flight.name}"))
    solved: list[Likelihood] = []
    last = None
    for segment in survey.segments(stream):
        if likelihood := batch.solve(segment, config):
            solved.append(likelihood)
            last = segment
    parts = solved
    if last and len(solved) == 1:
        parts = [each for half in _split(last) if (each := batch.solve(half, config))]
    solved, parts = ([each.moved(_in_clock(-margin)) for each in some] for some in (solved, parts))
    return solved, parts, "no part of it fits well" if survey.initialized else survey.status.reason


def _split(segment: Segment) -> list[Segment]:
    """Those of its halves that can be solved alone."""
    middle = len(segment.sightings) // 2
    return [
        Segment(half, segment.samples)
        for half in (segment.sightings[:middle], segment.sightings[middle:])
        if len(half) >= LEAST_EPOCHS and any(each.trusted for each in half)
    ]


def _dealt(parts: list[list[Likelihood]]) -> list[list[list[Likelihood]]]:
    """Into two halves, in turn, so that each has some of every manoeuvre. Both are by flight."""
    before = list(accumulate(map(len, parts), initial=0))
    return [
        [some[(half + count) % 2 :: 2] for some, count in zip(parts, before, strict=False)]
        for half in (0, 1)
    ]


def _pooled(
    segments: list[list[Likelihood]], delays: list[float], config: Config
) -> tuple[Pooled, bool]:
    """And whether the flights share one clock offset. If not, each stays counted from its own."""
    used = [delay for delay, flight in zip(delays, segments, strict=True) if flight]
    common = float(np.median(used))
    one_clock = max(used) - min(used) < SAME_CLOCK
    if one_clock:
        segments = [
            [each.moved(_in_clock(delay - common)) for each in flight]
            for delay, flight in zip(delays, segments, strict=True)
        ]
    centre = np.zeros(SIZE)
    centre[LEVER_ARM] = config.gnss.lever_arm
    pooled = pool(segments, centre)
    return replace(pooled, mean=pooled.mean + _in_clock(common)), one_clock


def _in_clock(seconds: float) -> Array:
    step = np.zeros(SIZE)
    step[CLOCK] = seconds
    return step


def _closer(config: Config, pooled: Pooled, halves: list[Pooled], up: Array) -> Config | None:
    """A better start for another round, if this one was far enough off to have spoilt it."""
    arm, scale = pooled.mean[LEVER_ARM], pooled.mean[GYRO_SCALE]
    scale = scale * scales.gyro_known(pooled, halves)
    far = np.abs(arm - config.gnss.lever_arm) > FAR_LEVER_ARM, np.abs(scale) > FAR_GYRO_SCALE
    accel, off = pooled.mean[ACCEL_SCALE], scales.accel_off(pooled, halves, up)
    if not (np.any(far) or off.any()):
        return None
    return config.with_values(
        {
            "gnss.lever_arm": arm,
            "imu.gyro_axis_scale": (1 - scale) * config.imu.gyro_axis_scale,
            "imu.accel_axis_scale": ((1 - accel * off) * config.imu.accel_axis_scale).round(4),
        }
    )
