"""Notices at once that the gyro is at the end of its range.

In a flip the attitude is tens of degrees wrong before the next fix comes.
"""

from __future__ import annotations

import math

LEAST_RANGE = 1.9  # rad/s: the smallest full scale in use, 125 deg/s, less a margin
MAX_TURN = 0.1  # rad turned at the limit; as much again may have gone unseen


class Saturation:
    def __init__(self) -> None:
        self._last = (-math.inf, 0.0, 0.0, 0.0)
        self._turn = 0.0
        self.until = -math.inf  # the last time at which too much had gone unseen

    def add(self, time: float, rates: tuple[float, float, float], flagged: bool) -> None:
        """Takes the samples whose rate is over LEAST_RANGE."""
        (then, *before), self._last = self._last, (time, *rates)
        same = [rate == last for rate, last in zip(rates, before, strict=True)]
        if all(same) and not flagged:  # sent twice
            self._last = (then, *rates)
            return
        pinned = [abs(rate) for rate, held in zip(rates, same, strict=True) if held or flagged]
        limit = max(pinned, default=0.0)
        if limit < LEAST_RANGE or time - then > 0.15:
            self._turn = 0.0
        else:
            self._turn += limit * (time - then)
            if self._turn > MAX_TURN:
                self.until = time
