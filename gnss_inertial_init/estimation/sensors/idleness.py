"""Knows when the search has nothing to go on: at rest, or in a calm hover or cruise."""

from __future__ import annotations

import math

AFTEREFFECT = 10.0  # s for which fixes go on showing what a manoeuvre did
TELLING_SIGMA = math.radians(30)


class Idleness:
    def __init__(self) -> None:
        self.idle = True
        self._felt = -math.inf
        self._earned = self._sigma = math.pi

    def note(self, time: float, moving: bool, heading_sigma: float) -> None:
        if moving:
            self._felt = time
        self.idle, self._sigma = time - self._felt >= AFTEREFFECT, heading_sigma
        if not self.idle:
            self._earned = heading_sigma

    @property
    def has_moved(self) -> bool:
        return self._felt > -math.inf

    @property
    def unearned(self) -> bool:
        """Whether the heading's sigma has shrunk all the same.

        A gyro bias can explain a sliding receiver, as a slow tilt, at any heading. Once the graph
        has settled on one such bias, that looks like motion which the IMU felt.
        """
        return self._sigma < min(TELLING_SIGMA, 0.5 * self._earned)
