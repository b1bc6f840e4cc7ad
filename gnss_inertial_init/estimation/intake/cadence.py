"""Removes jitter from fix stamps.

A receiver measures on an exact beat, but many drivers stamp on arrival. At 10 m/s, 10 ms of
jitter is a decimetre of false noise.
"""

from __future__ import annotations

import statistics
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
        steps = ages[1:] - ages[:-1]
        beats = np.zeros(len(ages))
        beats[1:] = (steps / statistics.median(steps.tolist())).round().cumsum()  # some go missing
        beats -= beats.sum() / len(beats)
        period = beats @ ages / (beats @ beats)
        line = ages.sum() / len(ages) + period * beats
        regular = np.abs(ages - line).max() < min(MAX_JITTER, 0.3 * period)
        return time + float(line[-1]) if regular else time
