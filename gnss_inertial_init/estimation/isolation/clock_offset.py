"""The hypotheses of an offset between the clocks that is too large for the graph's delay."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...geodesy import Array
from ..graph.weights import Noise
from .history import History
from .rigid_fit import STEP, UNKNOWN_BIAS, rigid_fit

SPACING = 3 * STEP  # s; each fit frees the delay by half of that
FURTHEST = 40.0  # s
GPS_TIME = 18.0  # s ahead of UTC
NEAR = 0.55  # s; the graph reaches this far by itself
# Negative log priors. Manoeuvres repeat, so several offsets may fit alike.
ANY, LIKELY = 12.0, 4.0
_REACH = math.floor(FURTHEST / SPACING)
OFFSETS: Array = SPACING * np.arange(-_REACH, _REACH + 1.0)  # s by which the fixes are ahead
NOMINAL = np.abs(OFFSETS) < NEAR


class Scan(NamedTuple):
    """By the entries of OFFSETS."""

    costs: Array  # chi-square; infinite where the IMU's history does not reach
    contrasts: Array
    refined: Array  # s
    dof: int


def neg_log_prior(first_fix: float) -> Array:
    """In a file, fixes on another clock begin that much after the IMU, or before it."""
    likely = np.abs(np.abs(OFFSETS) - GPS_TIME) < NEAR
    likely |= (np.abs(OFFSETS - first_fix) < 1) & hinted(first_fix)
    return np.where(NOMINAL, np.inf, np.where(likely, LIKELY, ANY + np.abs(OFFSETS) / 10))


def hinted(first_fix: float) -> bool:
    """Whether the streams begin so far apart that an offset is likely."""
    return 2 < abs(first_fix) < FURTHEST


def scan(history: History, noise: Noise, bias: Array, start: float, end: float) -> Scan | None:
    """Slides the fixes of that span along the IMU's history."""
    oldest, newest = history.span
    stretch = history.stretch(start, end, 0.0, noise)
    if stretch is None:
        return None
    track, start, length = stretch
    reached = (start + length * STEP - newest - 1e-6 <= OFFSETS) & (start - oldest >= OFFSETS)
    if not reached[NOMINAL].any():
        return None
    costs, contrasts, refined = np.full(len(OFFSETS), np.inf), 0 * OFFSETS, OFFSETS.copy()
    places = np.flatnonzero(reached)
    for part in np.array_split(places, math.ceil(len(places) / 24)):  # bounds the memory
        means = history.imu(start, length, OFFSETS[part])
        fit = rigid_fit(means[..., :3] - bias, means[..., 3:], track, UNKNOWN_BIAS)
        costs[part], contrasts[part] = fit.costs[:, 0], fit.contrasts[:, 0]
        refined[part] += fit.delays[:, 0].clip(-SPACING, SPACING)
    return Scan(costs, contrasts, refined, fit.dof)


def describe(offset: float, configured: float) -> str:
    return (
        f"the motion shows fix stamps {abs(offset):.1f} s "
        f"{'ahead of' if offset > 0 else 'behind'} the IMU's clock: "
        f"set gnss.delay to {offset + configured:.1f}, or run `calibrate`"
    )
