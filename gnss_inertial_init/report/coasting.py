"""When the odometry ran on the IMU alone, and how far."""

from __future__ import annotations

import math

from ..estimation.results import Estimate
from ..measurements import Vector3


class Coasting:
    def __init__(self) -> None:
        self.spans: list[list[float]] = []  # s since the first IMU sample
        self.distance = 0.0  # m, the most from where one span began
        self.position_sigma = 0.0  # m, the largest that was published
        self._from: Vector3 | None = None

    @property
    def going_on(self) -> bool:
        return self._from is not None

    def add(self, time: float, estimate: Estimate) -> None:
        if self._from is None:
            self._from = estimate.position_enu
            self.spans.append([time, time])
        self.extend(time)
        self.distance = max(self.distance, math.dist(self._from, estimate.position_enu))
        sigma = math.sqrt(estimate.covariance[:3, :3].trace())
        self.position_sigma = max(self.position_sigma, sigma)

    def extend(self, time: float) -> None:
        if self.going_on:
            self.spans[-1][1] = max(self.spans[-1][1], time)

    def end(self, time: float) -> None:
        self.extend(time)
        self._from = None
