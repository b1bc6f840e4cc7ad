"""How wrong it may be to bridge a gap in the IMU's samples with a straight line."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...geodesy import Array

LOOK_BACK = 2.0  # s of samples that show how the vehicle moves
TRIALS, LEAST_TRIALS = 40, 3  # places among them at which the same gap is tried
LIVELY = np.array([1.0] * 3 + [5.0] * 3)  # rad/s^2 and m/s^3 of a multirotor's manoeuvres
HIDDEN = 0.05  # the share of that which a manoeuvre wholly inside a gap may reach
UNUSUAL = 5.0  # sigmas
MOST_LOG_RATIO = 4.0  # log odds; a calm moment in a lively flight looks like a step too
USUAL_ACCELERATION = 3.0  # m/s^2


class Gap(NamedTuple):
    start: float
    end: float
    variance: Array  # of the angle and the velocity gained, by channel


def bridged(past: Array, after: Array) -> Gap:
    """`past` are the samples up to the gap, and `after` the first beyond it.

    The same gap is laid over the past, where the error of bridging it is known.
    """
    times, values = past[:, 0], past[:, 1:]
    length, change = float(after[0] - times[-1]), (after[1:] - values[-1]) ** 2
    first, last = _trials(times, length)
    if len(first) < LEAST_TRIALS:
        return Gap(times[-1], after[0], ((LIVELY * length) ** 2 + change / 12) * length**2)
    areas = np.zeros_like(values)
    areas[1:] = (0.5 * (values[1:] + values[:-1]) * np.diff(times)[:, None]).cumsum(axis=0)
    means = (areas[last] - areas[first]) / (times[last] - times[first])[:, None]
    errors = means - 0.5 * (values[first] + values[last])
    # Medians, since one bump in the past says little of the gap.
    error, usual = _robust_variance(errors), np.median(values[first], axis=0)
    # Where either end is unusual, a manoeuvre is under way, which may peak anywhere between them.
    ends = np.maximum((values[-1] - usual) ** 2, (after[1:] - usual) ** 2)
    error += np.maximum(ends - UNUSUAL**2 * _robust_variance(values[first] - usual), 0) / 12
    error += (HIDDEN * LIVELY * length) ** 2
    return Gap(times[-1], after[0], error * length**2)


def step_probability(past: Array, after: Array, prior_odds: float) -> float:
    """That no sample is missing before `after`, and the clock has stepped instead.

    Then the readings have changed as little as they do from one sample to the next.
    """
    times, values = past[:, 0], past[:, 1:]
    first, last = _trials(times, float(after[0] - times[-1]))
    odds = prior_odds
    if len(first) >= LEAST_TRIALS:
        adjacent = (np.diff(values, axis=0) ** 2).mean(axis=0) + 1e-12
        apart = np.maximum(((values[last] - values[first]) ** 2).mean(axis=0), adjacent)
        change = (after[1:] - values[-1]) ** 2
        log_ratio = 0.5 * (np.log(apart / adjacent) - change * (1 / adjacent - 1 / apart)).sum()
        odds *= math.exp(min(max(log_ratio, -MOST_LOG_RATIO), MOST_LOG_RATIO))
    return odds / (1 + odds)


def mistimed(sample: Array, seconds: float) -> Array:
    """The variance of integrating for that much too long or too short."""
    variance: Array = (np.r_[sample[1:4], [USUAL_ACCELERATION] * 3] * seconds) ** 2
    return variance


def _robust_variance(rows: Array) -> Array:
    variance: Array = np.median(rows**2, axis=0) / 0.455  # a chi-square's median
    return variance


def _trials(times: Array, length: float) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Pairs of rows that are `length` apart."""
    usable = int(times.searchsorted(times[-1] - length))
    first = np.linspace(0, usable - 1, min(TRIALS, usable)).astype(np.intp)
    return first, times.searchsorted(times[first] + length).clip(max=len(times) - 1)
