"""How wrong it may be to bridge a gap in the IMU's samples with a straight line."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...geodesy import Array

LOOK_BACK = 3.0  # s of samples that show how the vehicle moves
TRIALS = 40  # places among them at which the same gap is tried
# A manoeuvre may begin and end unseen. In rad/s^2 and m/s^3: a twentieth of a lively flight's.
HIDDEN = np.array([0.05] * 3 + [0.25] * 3)
USUAL_ACCELERATION = 3.0  # m/s^2


class Gap(NamedTuple):
    start: float
    end: float
    variance: Array  # of the angle and the velocity gained, by channel


def bridged(past: Array, after: Array, step_odds: float) -> Gap:
    """`past` are the samples up to the gap, and `after` the first beyond it.

    The same gap is laid over the past, where the error of bridging it is known. `step_odds` are
    the prior odds that no sample is missing, and the clock has stepped instead.
    """
    times, values = past[:, 0], past[:, 1:]
    length, change = float(after[0] - times[-1]), (after[1:] - values[-1]) ** 2
    usable = int(times.searchsorted(times[-1] - length))
    if usable < 3:
        variance = (20 * HIDDEN * length**2) ** 2 + change * length**2 / 12
        return Gap(times[-1], after[0], variance)
    areas = np.zeros_like(values)
    areas[1:] = (0.5 * (values[1:] + values[:-1]) * np.diff(times)[:, None]).cumsum(axis=0)
    first = np.linspace(0, usable - 1, min(TRIALS, usable)).astype(int)
    last = times.searchsorted(times[first] + length).clip(max=len(times) - 1)
    means = (areas[last] - areas[first]) / (times[last] - times[first])[:, None]
    error = ((means - 0.5 * (values[first] + values[last])) ** 2).mean(axis=0)
    usual = ((values[last] - values[first]) ** 2).mean(axis=0)
    # A change beyond two sigmas of the past's came at an unknown moment within the gap.
    variance = (error + np.maximum(change - 4 * usual, 0) / 12 + (HIDDEN * length) ** 2) * length**2
    if step_odds:
        adjacent = (np.diff(values, axis=0) ** 2).mean(axis=0) + 1e-12
        usual = np.maximum(usual, adjacent)
        log_ratio = 0.5 * (np.log(usual / adjacent) - change * (1 / adjacent - 1 / usual)).sum()
        odds = step_odds * math.exp(min(max(log_ratio, -50), 50))
        variance += odds / (1 + odds) * mistimed(after, length)
    return Gap(times[-1], after[0], variance)


def mistimed(sample: Array, seconds: float) -> Array:
    """The variance of integrating for that much too long or too short."""
    variance: Array = (np.r_[sample[1:4], [USUAL_ACCELERATION] * 3] * seconds) ** 2
    return variance
