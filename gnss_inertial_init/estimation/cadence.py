"""Removes jitter from fix stamps.

A receiver measures on an exact beat, but many drivers stamp on arrival. At 10 m/s, 10 ms of
jitter is a decimetre of false noise.
"""

from __future__ import annotations

from collections import deque

import numpy as np

HISTORY = 50
LEAST_HISTORY = 4
MAX_JITTER = 0.035  # s; stamps that stray further follow no beat


class Cadence:
    def __init__(self) -> None:
        self._times: deque[float] = deque(maxlen=HISTORY)

    def steady(self, time: float) -> float:
        """`time` moved onto the line through the latest stamps. Times must increase."""
        self._times.append(time)
        if len(self._times) < LEAST_HISTORY:
            return time
        ages = np.array(self._times) - time
        steps = np.diff(ages)
        beats = np.cumsum([0.0, *np.round(steps / np.median(steps))])  # some fixes go missing
        beats -= beats.mean()
        period = beats @ ages / (beats @ beats)
        line = ages.mean() + period * beats
        return (
            time + float(line[-1])
            if np.abs(ages - line).max() < min(MAX_JITTER, 0.3 * period)
            else time
        )
