"""Notices a heading sigma that is smaller than the data can justify.

What leaves the window stays linearized as it was then. If the estimate was poor, the prior holds
heading information that was never measured.
"""

from __future__ import annotations

import math
from collections import deque

from ..sensors.rest import feels_motion
from .evidence import Evidence

SPAN = 4.0  # s
LEAP_SIGMAS = 3.5
LEAST_LEAP, LEAST_LEAP_TRACKING = math.radians(10), math.radians(20)
UNEARNED_SIGMA = math.radians(30)
AFTEREFFECT = 10.0  # s for which fixes go on showing what a manoeuvre did
UNEARNED = "the fixes drift while the IMU feels nothing: let the receiver settle"
LEAP = "the heading moved further than its sigma allows"


class FalseConfidence:
    def __init__(self) -> None:
        self._history: deque[tuple[float, float, float]] = deque()  # time, turned, sigma
        self._turned = 0.0  # rad; the sum of all corrections to the heading
        self._felt_until = -math.inf
        self._earned = math.pi  # the sigma when motion last had its effect
        self.problem: str | None = None

    def update(self, smoother: Evidence) -> None:
        epochs, sigma = smoother.graph.epochs, smoother.solution.heading_sigma
        self._turned += smoother.correction
        while self._history and self._history[0][0] < epochs[-1].time - SPAN:
            self._history.popleft()
        if smoother.tracking or feels_motion(epochs):
            self._felt_until = epochs[-1].time + AFTEREFFECT
        if epochs[-1].time < self._felt_until:
            self._earned = sigma
        if sigma < min(UNEARNED_SIGMA, 0.5 * self._earned):
            self.problem = UNEARNED
        else:
            least = LEAST_LEAP_TRACKING if smoother.tracking else LEAST_LEAP
            self.problem = LEAP if self._leapt(least) else None
        self._history.append((epochs[-1].time, self._turned, sigma))

    def _leapt(self, least: float) -> bool:
        return any(
            abs(math.remainder(self._turned - turned, math.tau)) > max(LEAP_SIGMAS * sigma, least)
            for _, turned, sigma in self._history
        )
