"""Gates a heading source's readings by their innovation against the gyro."""

from __future__ import annotations

import math

import numpy as np

from ..graph.heading_source import REJECTED, local_yaw, timing_sigma
from ..graph.solver import Solution
from ..graph.variables import SOURCE, Column
from ..graph.window import Graph
from ..intake.heading_intake import Reading

STEEPEST = math.sin(math.radians(60))  # beyond this elevation, a small tilt is a large yaw


class HeadingGate:
    def __init__(self) -> None:
        self._jump = math.inf  # rad: the last innovation, if it was rejected

    def problem(self, graph: Graph, reading: Reading, last: Solution, unsolved: int) -> str | None:
        """Why the newest epoch must not have it. `last` is from `unsolved` epochs before."""
        epoch = graph.epochs[-1]
        attitude = graph.state(epoch).attitude().matrix()
        if abs(attitude[2] @ reading.direction) > STEEPEST:
            return "heading_near_vertical"
        if graph.source is None or last.source is None:
            return None
        if graph.source.manual and graph.source.sigma < reading.sigma:
            return "heading_less_exact"
        yaw, by_rotation = local_yaw(attitude, reading)
        predicted = yaw + graph.values.atVector(SOURCE)[0]
        innovation = abs(math.remainder(reading.yaw - predicted, math.tau))
        row = np.zeros(len(last.covariance))
        row[Column.ROTATION], row[-1] = by_rotation, 1.0
        variance = (
            row @ last.covariance @ row + reading.sigma**2 + timing_sigma(epoch, reading) ** 2
        )
        for each in graph.epochs[-unsolved:]:  # for gaps and clipping
            variance += max(each.unmeasured[:3]) ** 2 * each.interval.duration
        # A source that has jumped stays out until it is nearer the prediction than that jump. Else
        # the prediction's growing variance would let it in.
        jumped = innovation > min(REJECTED * math.sqrt(variance), self._jump / 2)
        self._jump = innovation if jumped else math.inf
        return "heading_jumped" if jumped else None
