"""Checks the heading against the latest manoeuvre, by a fit that learns nothing from the graph.

The graph can be far off at a reduced chi-square of 1, since its learned noise grows to fit.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...geodesy import Array
from ..epochs.epoch import Epoch
from ..graph.heading_search import NEAR
from ..graph.weights import Noise
from ..isolation.history import History
from ..isolation.likelihoods import LEAST_CONTRAST
from ..isolation.rigid_fit import CHANCE, Fit, rigid_fit
from ..state.snapshot import Snapshot
from .estimate import DISAGREE, MANOEUVRING
from .supervisor import Finding, Limits, judge

SPANS = (4.0, 8.0)  # s: one soon shows a sharp manoeuvre, and the other a gentle one
PERIOD = 0.35  # s between tests that are due
BIAS_SIGMA = 0.005  # rad/s, about the graph's gyro bias
LEAST_JUMP = 3.0  # m; a wrong heading makes the graph take sound fixes for smaller jumps
LEAST_TURN = math.radians(30)  # real receivers' errors turn one manoeuvre by up to 20 degrees
BETTER = 2.0  # the factor by which turning must lower the chi-square
ALIKE = 2.0  # the factor within which both sensors must show the manoeuvre's size
IN_A_ROW = Limits(1.5, 1.5)  # tests; one may be a glitch of the receiver


class ManoeuvreMonitor:
    """For one attempt."""

    def __init__(self) -> None:
        self._failures = 0  # in a row
        self._tested = self._borne_out = self._accelerated = -math.inf
        # The fixes' white error from before the manoeuvre, since a wrong heading inflates it.
        self._white = np.full(2, math.inf)

    def due(self, snapshot: Snapshot) -> bool:
        """Beyond the routine: while something is amiss, or a manoeuvre has yet to bear it out."""
        epoch, innovations = snapshot.epoch, snapshot.innovations
        if not (snapshot.aligned and self.watching(epoch.time)):
            self._white = snapshot.noise.white
        if not snapshot.aligned and not self._failures:
            return False
        if epoch.jump or innovations.outlier or innovations.unfit:
            self._borne_out = -math.inf
        if manoeuvring(epoch, snapshot.attitude):
            self._accelerated = epoch.time
        return self.watching(epoch.time) and epoch.time - self._tested > PERIOD

    def watching(self, time: float) -> bool:
        unproven = time - self._accelerated < SPANS[0] < (time - self._borne_out) / 2
        return bool(self._failures or unproven)

    def update(self, snapshot: Snapshot, history: History, initialized: bool) -> Finding:
        problem, self._tested = None, snapshot.epoch.time
        if snapshot.aligned or (not initialized and snapshot.solution.heading_sigma < NEAR):
            test = self._turned if snapshot.aligned else _unfelt
            # The short span is for haste, which a routine test does not need.
            routine = snapshot.aligned and not self.watching(self._tested)
            noise = replace(snapshot.noise, white=np.minimum(snapshot.noise.white, self._white))
            fits = (
                fit for span in SPANS[routine:] if (fit := _fit(snapshot, noise, history, span))
            )
            problem = next(filter(None, (test(snapshot, *fit) for fit in fits)), None)
        self._failures = self._failures + 1 if problem else 0
        return judge(self._failures, IN_A_ROW, self._tested, f"{DISAGREE}: {problem}")

    def _turned(self, snapshot: Snapshot, fit: Fit, start: float) -> str | None:
        turn, cost = fit.against(snapshot.attitude, self._tested - start)
        least, alike = fit.costs[0, 0], 1 / ALIKE < fit.imu_share < ALIKE
        if alike and abs(turn) > LEAST_TURN and cost > max(BETTER * least, least + LEAST_CONTRAST):
            return f"the last manoeuvre fits best if turned by {abs(math.degrees(turn)):.0f} deg"
        if fit.contrasts[0, 0] > LEAST_CONTRAST and cost < least + CHANCE:
            self._borne_out = self._tested
        return None


def manoeuvring(epoch: Epoch, attitude: Array) -> bool:
    east, north, _ = (attitude @ epoch.interval.mean[3:]).tolist()
    return math.hypot(east, north) > MANOEUVRING


def _fit(
    snapshot: Snapshot, noise: Noise, history: History, span: float
) -> tuple[Fit, float] | None:
    """And the time at which it starts."""
    window, jitter = history.window(span), snapshot.jitter_share
    stretch = history.stretch(*window, snapshot.delay, noise, 0.0, jitter, LEAST_JUMP)
    if stretch is None:
        return None
    track, start, length = stretch
    means = history.imu(start, length, np.zeros(1))
    return rigid_fit(means[..., :3] - snapshot.gyro_bias, means[..., 3:], track, BIAS_SIGMA), start


def _unfelt(snapshot: Snapshot, fit: Fit, start: float) -> str | None:
    """Stretched far enough, the IMU's errors imitate an acceleration, and so give a heading."""
    if fit.imu_misses_motion:
        return f"the IMU shows {fit.imu_share:.0%} of the acceleration that the fixes show"
    return None
