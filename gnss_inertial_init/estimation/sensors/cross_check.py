"""Keeps the running comparison of fixes and IMU, from which noise and disagreement both come."""

from __future__ import annotations

import math
from collections import deque

from ...config import Config
from ..graph.weights import Noise
from ..graph.window import Graph
from .noise import Motion, NoiseLearner
from .seen_and_felt import disagreement, motions

COMPARED = 19  # intervals
TRACKING_DRIFT = 0.08  # m/s; it takes more to give up a heading than to doubt one
CHRONIC, CHRONIC_DRIFT = 10.0, 0.4  # s; m/s of further drift for each unit of noise that lasts so
LONGEST_PAUSE = 5  # epochs between updates, once a quarter more of them is no longer news


class Comparison:
    """The latest intervals are open: they are judged anew as the estimate improves."""

    def __init__(self, config: Config, graph: Graph, remembered: Noise | None) -> None:
        self._graph = graph
        expected = config.gnss.white, config.gnss.wander
        if remembered:
            expected = remembered.white[0], remembered.wander[0]
        self._learner = NoiseLearner(*expected)
        self._closed: deque[Motion] = deque(maxlen=COMPARED)
        self._open_from = graph.epochs[0].index
        self._updated = 0
        self._lately: deque[tuple[float, float]] = deque()
        self.disagreement = (0.0, math.inf)  # its size and sigma

    def due(self, count: int) -> bool:
        return count - self._updated >= min(self._updated // 4, LONGEST_PAUSE)

    def close(self, until: int) -> None:
        """Settles the intervals that are old, and those up to this place in the window."""
        epochs = self._graph.epochs
        closing = epochs[self._first_open() : max(until, len(epochs) - COMPARED) + 1]
        if len(closing) > 1:
            self._open_from = closing[-1].index
            for motion in motions(self._graph, closing):
                self._learner.absorb(motion)
                self._closed.append(motion)

    def update(self, count: int, settled: bool, alarmed: bool) -> Noise:
        self._updated, epochs = count, self._graph.epochs
        latest = (
            motions(self._graph, epochs[self._first_open() :]) if alarmed or not settled else []
        )
        compared = [*self._closed, *latest][-COMPARED:]
        drift = math.hypot(TRACKING_DRIFT, CHRONIC_DRIFT * self.chronic_noise) * settled
        self.disagreement = disagreement(compared, drift)
        noise = self._learner.estimate(latest, epochs[-1].vibration[3])
        self._lately.append((epochs[-1].time, float(noise.accel[0])))
        while self._lately[0][0] < epochs[-1].time - CHRONIC:
            self._lately.popleft()
        return noise

    @property
    def chronic_noise(self) -> float:
        """The horizontal accelerometer noise that was there before any present trouble."""
        return min((noise for _, noise in self._lately), default=0.0)

    def _first_open(self) -> int:
        return self._open_from - self._graph.epochs[0].index
