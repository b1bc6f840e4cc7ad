"""Surveys and solves every flight under one wiring, and pools what they say."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..config import Config
from ..estimation.graph.mixture_priors import usual_delay
from ..geodesy import Array
from . import batch
from .batch import ACCEL_SCALE, CLOCK, GYRO_SCALE, LEVER_ARM, SIZE, Likelihood
from .flight import Flight
from .hypotheses import usual_up
from .pooling import Pooled, pool
from .search import Stages
from .survey import Survey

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
ACCEL_SCALE_ERROR = 0.02  # less is left to the bias
SAME_CLOCK = 0.5  # s between the offsets of two flights


@dataclass(frozen=True, eq=False)
class Solved:
    config: Config  # with which; the gyro's scale error is counted from its scales
    segments: list[list[Likelihood]]  # by flight
    notes: list[str]  # why a flight has none
    pooled: Pooled | None = None
    one_clock: bool = True


def solve_flights(
    flights: Sequence[Flight], delays: list[float], wired: Config, progress: Stages
) -> Solved:
    config = Config(wired.imu, wired.gnss).with_values(OPEN_MINDED)
    solved, up = None, usual_up(flights[0].means, config.imu)
    for _ in range(MOST_ROUNDS):
        segments, notes = [], []
        for flight, delay in zip(flights, delays, strict=True):
            some, reason = _segments(flight, config, delay, progress)
            segments.append(some)
            notes += [f"Nothing of {flight.name} could be solved: {reason}."] * (not some)
        if not any(segments):
            break
        pooled, one_clock = _pooled(segments, delays, config)
        solved = Solved(config, segments, notes, pooled, one_clock)
        if (closer := _closer(config, pooled, up)) is None:
            break
        config = closer
    return solved or Solved(config, segments, notes)


def _segments(
    flight: Flight, config: Config, delay: float, progress: Stages
) -> tuple[list[Likelihood], str]:
    """Its segments, with their delays counted from `delay`, and what the survey last waited for."""
    margin = usual_delay(config.gnss.delay_sigma)  # the estimator expects its fixes to be late
    config = config.with_values({"gnss.delay": delay - margin})
    survey = Survey(config)
    stream = flight.measurements(delay - margin, partial(progress, f"solving {flight.name}"))
    solved = (batch.solve(segment, config) for segment in survey.segments(stream))
    segments = [each.moved(_in_clock(-margin)) for each in solved if each]
    return segments, "no part of it fits well" if survey.initialized else survey.status.reason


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


def _closer(config: Config, pooled: Pooled, up: Array) -> Config | None:
    """A better start for another round, if this one was far enough off to have spoilt it."""
    arm, scale = pooled.mean[LEVER_ARM], pooled.mean[GYRO_SCALE]
    scale = scale * pooled.scale_shows(GYRO_SCALE, scale, up)
    far = np.abs(arm - config.gnss.lever_arm) > FAR_LEVER_ARM, np.abs(scale) > FAR_GYRO_SCALE
    accel = pooled.mean[ACCEL_SCALE]
    off = (np.abs(accel) > ACCEL_SCALE_ERROR) & pooled.scale_shows(ACCEL_SCALE, accel, up)
    if not (np.any(far) or off.any()):
        return None
    return config.with_values(
        {
            "gnss.lever_arm": arm,
            "imu.gyro_axis_scale": (1 - scale) * config.imu.gyro_axis_scale,
            "imu.accel_axis_scale": ((1 - accel * off) * config.imu.accel_axis_scale).round(4),
        }
    )
