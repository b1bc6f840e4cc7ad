"""Finds, from the motion, an offset between the clocks that is too large for the graph's delay."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...geodesy import Array
from ..graph.weights import Noise
from .history import History
from .rigid_fit import GOOD_FIT, PROVEN, STEP, UNKNOWN_BIAS, log_ratios, rigid_fit

SPAN, SHORTEST = 10.0, 7.0  # s of fixes
SPACING = 3 * STEP
FURTHEST = 40.0  # s
ROUGH_FIT = 3 * GOOD_FIT  # so long a stretch has errors beyond the first order
PAUSE = 3.0  # s between scans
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

    @property
    def decisive(self) -> bool:
        """Whether an offset that was likely anyway beats the present clock by far."""
        return self.score(self.best) < ANY and self.score(0.0) > ANY + PROVEN

    def score(self, offset: float) -> float:
        near = np.abs(self.offsets - offset) < NEAR
        return float((self.scores + self.unlikeliness)[near].min()) if near.any() else math.nan


class ClockWatch:
    def __init__(self, history: History, configured: float) -> None:
        self._history, self._configured = history, configured
        self._offset = self._proposed = 0.0
        self.doubtful = False  # the last scan preferred another offset, if not by enough to name it
        self._scanned = -math.inf

    @property
    def fault(self) -> tuple[str, str] | None:
        if not self._offset:
            return None
        return "clock_offset", (
            f"the motion shows fix stamps {abs(self._offset):.1f} s "
            f"{'ahead of' if self._offset > 0 else 'behind'} the IMU's clock: "
            f"set gnss.delay to {self._offset + self._configured:.1f}, or run `calibrate`"
        )

    @property
    def hint(self) -> float:
        return _hint(self._history)

    @property
    def untried(self) -> bool:
        """Whether the hinted offset puts the fixes' motion beyond the IMU's history so far."""
        oldest, newest = self._history.span
        return newest - oldest - SPAN < -self.hint and self.hint < 0

    def check(self, noise: Noise, bias: Array, rival_misfit: float, urgent: bool) -> None:
        """`rival_misfit` is that of the best reading on the present clock."""
        oldest, newest = self._history.span
        if newest - self._scanned < PAUSE * (0.3 if urgent else 1):
            return
        self._scanned = newest
        found = scan(self._history, noise, bias, 0.0)
        if found is None or found.misfit > ROUGH_FIT or not found.decisive:
            # Fixes stamped early describe the IMU's future, so older ones must be taken.
            back = min(FURTHEST, newest - oldest - SHORTEST)
            older = scan(self._history, noise, bias, back) if back > NEAR else None
            found = older if older and (not found or older.misfit < found.misfit) else found
        self.doubtful = False
        if found is None or found.misfit > (ROUGH_FIT if found.decisive else GOOD_FIT):
            return
        self.doubtful = found.score(0.0) > found.score(found.best)
        if found.score(self._offset) - found.score(found.best) > PROVEN:
            again, self._proposed = abs(found.best - self._proposed) < NEAR / 2, found.best
            telling = found.score(found.best) < ANY
            if abs(found.best) < NEAR:
                self._offset = 0.0
            elif telling or (again and found.misfit < rival_misfit / 1.2):
                self._offset = found.best
        elif self._offset and abs(found.best - self._offset) < 2 * NEAR:  # a closer figure
            self._offset = found.best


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
        fit = rigid_fit(means[..., :3] - bias, means[..., 3:], track, UNKNOWN_BIAS)
        costs.append(fit.costs[:, 0])
        offsets.append(part + fit.delays[:, 0].clip(-SPACING, SPACING))
    cost, offset = np.concatenate(costs), np.concatenate(offsets)
    telling = np.abs(np.abs(offset) - GPS_TIME) < NEAR
    if hint := _hint(history):
        telling |= np.abs(offset - hint) < 1
    unlikeliness = np.where(telling, TELLING, ANY + np.abs(offset) / 10) * (np.abs(offset) > NEAR)
    return Scan(offset, log_ratios(cost, fit.dof), cost.min() / fit.dof, unlikeliness)


def _hint(history: History) -> float:
    """In a file, fixes on another clock begin that much after the IMU, or before it."""
    return history.first_fix if 2 < abs(history.first_fix) < FURTHEST else 0.0
