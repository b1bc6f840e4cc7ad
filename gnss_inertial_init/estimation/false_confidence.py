"""Notices a heading sigma that is smaller than the data can justify.

What leaves the window stays linearized as it was then. If the estimate was poor, the prior holds
heading information that was never measured.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence

from .epoch import Epoch
from .rest import feels_motion

SPAN = 4.0  # s
LEAP_SIGMAS = 3.5
LEAST_LEAP = math.radians(10)
UNEARNED_SIGMA = math.radians(30)


class FalseConfidence:
    def __init__(self) -> None:
        self._history: deque[tuple[float, float, float]] = deque()  # time, turned, sigma
        self._turned = 0.0  # rad; the sum of all corrections to the heading
        self._felt_motion = False
        self.problem: str | None = None

    def update(self, epochs: Sequence[Epoch], correction: float, sigma: float) -> None:
        time = epochs[-1].time
        self._turned += correction
        self._felt_motion = self._felt_motion or feels_motion(epochs)
        while self._history and self._history[0][0] < time - SPAN:
            self._history.popleft()
        self.problem = None
        if not self._felt_motion and sigma < UNEARNED_SIGMA:
            self.problem = "the fixes drift while the IMU feels nothing: let the receiver settle"
        elif any(
            abs(math.remainder(self._turned - turned, math.tau))
            > max(LEAP_SIGMAS * then, LEAST_LEAP)
            for _, turned, then in self._history
        ):
            self.problem = "the heading moved further than its sigma allows"
        self._history.append((time, self._turned, sigma))
