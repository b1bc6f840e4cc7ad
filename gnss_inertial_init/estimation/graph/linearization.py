"""The error that marginalizing at a wrong yaw bias leaves in the heading.

The prior is linear in the past's yaws. A later change of the bias turns them by an angle that grows
with their age, and to first order that also stretches the accelerations. So the prior resists the
change, and a yaw bias that weak motion has not yet found looks known.
"""

from __future__ import annotations

import math

import numpy as np

from .solver import Solution
from .variables import Column
from .window import Graph

MEMORY = 30.0  # s; by then newer motion has outweighed the old


class Linearization:
    def __init__(self) -> None:
        self._until: float | None = None  # the end of the marginalized past
        self._age = 0.0  # s of it, fading
        self._turn = np.zeros(3)  # rad: the bias at which it was linearized, integrated likewise
        self.error = 0.0  # rad

    def update(self, graph: Graph, solution: Solution, harmless: bool) -> None:
        """`harmless` if the heading was known, or the epochs that left say nothing of it."""
        oldest, bias = graph.epochs[0], solution.sensors[Column.GYRO_BIAS]
        elapsed, self._until = oldest.time - (self._until or oldest.time), oldest.time
        keep, counted = math.exp(-elapsed / MEMORY), 0.0 if harmless else elapsed
        self._age, self._turn = keep * self._age + counted, keep * self._turn + counted * bias
        up = graph.state(graph.epochs[-1]).attitude().matrix()[2]
        self.error = float(up @ (self._age * bias - self._turn)) ** 2
