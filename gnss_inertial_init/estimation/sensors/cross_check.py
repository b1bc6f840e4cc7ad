"""Keeps the running comparison of fixes and IMU, from which noise and disagreement both come."""

from __future__ import annotations

import math
from collections import deque

from ..graph.weights import Noise
from ..graph.window import Graph
from .noise import Motion, NoiseLearner
from .seen_and_felt import disagreement, motions

COMPARED = 19  # intervals
TRACKING_DRIFT = 0.08  # m/s; it takes more to give up a heading than to doubt one


class Comparison:
    """The latest intervals are open: they are judged anew as the estimate improves."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._learner = NoiseLearner()
        self._closed: deque[Motion] = deque(maxlen=COMPARED)
        self._open_from = graph.epochs[0].index
        self.disagreement = (0.0, math.inf)  # its size and sigma

    def close(self, leaving: int) -> None:
        """Settles the intervals that are old, or that follow the `leaving` oldest epochs."""
        epochs = self._graph.epochs
        closing = epochs[self._first_open() : max(leaving, len(epochs) - COMPARED) + 1]
        if len(closing) > 1:
            self._open_from = closing[-1].index
            for motion in motions(self._graph, closing):
                self._learner.absorb(motion)
                self._closed.append(motion)

    def update(self, tracking: bool) -> Noise:
        epochs = self._graph.epochs
        latest = motions(self._graph, epochs[self._first_open() :])
        compared = [*self._closed, *latest][-COMPARED:]
        self.disagreement = disagreement(compared, TRACKING_DRIFT * tracking)
        return self._learner.estimate(latest, epochs[-1].vibration[1])

    def _first_open(self) -> int:
        return self._open_from - self._graph.epochs[0].index
