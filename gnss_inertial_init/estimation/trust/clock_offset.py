"""Finds, from the motion, an offset between the clocks that is too large for the graph's delay."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...geodesy import Array
from ..graph.weights import Noise
from .history import History
from .rigid_fit import STEP, rigid_fit

SPAN = 10.0  # s of fixes
SPACING = 3 * STEP
FURTHEST = 40.0  # s
BIAS_SIGMA = 0.04  # rad/s
GPS_TIME = 18.0  # s ahead of UTC
NEAR = 0.55  # s; the graph reaches this far by itself
# Minus the log of the odds before any data. Manoeuvres repeat, so several offsets may fit alike.
ANY, TELLING = 12.0, 4.0


@dataclass(frozen=True, eq=False)
class Scan:
    offsets: Array
    scores: Array  # minus the log likelihood, with the best at zero
    misfit: float  # of the best
    unlikeliness: Array

    @property
    def best(self) -> float:
        return float(self.offsets[(self.scores + self.unlikeliness).argmin()])

    def score(self, offset: float) -> float:
        near = np.abs(self.offsets - offset) < NEAR
        return float((self.scores + self.unlikeliness)[near].min()) if near.any() else math.nan


def evidence(costs: Array, freedom: int) -> Array:
    """Minus the log likelihood over the best's, where the size of the noise is itself in doubt."""
    floor = 0.5 * freedom
    scores: Array = 0.5 * freedom * np.log((costs + floor) / (costs.min() + floor))
    return scores


def scan(history: History, noise: Noise, bias: Array, back: float) -> Scan | None:
    """Slides the fixes that end `back` seconds ago along the IMU's history."""
    oldest, newest = history.span
    span = min(SPAN, 0.6 * (newest - oldest))
    stretch = history.stretch(max(newest - back - span, oldest), newest - back, 0.0, noise)
    if stretch is None:
        return None
    track, start, length = stretch
    least, most = start + length * STEP - newest, min(start - oldest, FURTHEST)
    shifts = SPACING * np.arange(math.ceil(least / SPACING - 1e-6), math.floor(most / SPACING) + 1)
    if not len(shifts):
        return None
    costs, offsets = [], []
    for part in np.array_split(shifts, math.ceil(len(shifts) / 24)):  # bounds the memory
        means = history.imu(start, length, part)
        fit = rigid_fit(means[..., :3] - bias, means[..., 3:], track, BIAS_SIGMA)
        costs.append(fit.costs[:, 0])
        offsets.append(part + fit.delays[:, 0].clip(-SPACING, SPACING))
    cost, offset = np.concatenate(costs), np.concatenate(offsets)
    telling = (np.abs(np.abs(offset) - GPS_TIME) < NEAR) | (np.abs(offset - history.first_fix) < 1)
    unlikeliness = np.where(telling, TELLING, ANY + np.abs(offset) / 10) * (np.abs(offset) > NEAR)
    return Scan(offset, evidence(cost, fit.freedom), cost.min() / fit.freedom, unlikeliness)
