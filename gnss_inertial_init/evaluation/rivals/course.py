"""Heading from the direction of travel."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from ...config import Config
from ...geodesy import Array
from .inertial import Leveller, nose_along
from .rival import Epoch, Rival

_BASELINE = 1.0  # s
_TILT_GAIN = 0.1  # 1/s


class CourseOverGround(Rival):
    """Takes the IMU's x axis to point along the track whenever the vehicle is fast enough, and
    follows the gyro in between."""

    def __init__(self, config: Config, least_speed: float) -> None:
        super().__init__(config, threshold_deg=math.inf)
        self._least_speed, self._leveller = least_speed, Leveller(_TILT_GAIN)
        self._recent: deque[tuple[Epoch, Array]] = deque()
        self._to_enu: Array | None = None

    def update(self, epoch: Epoch) -> tuple[Array, float, Array] | None:
        attitude, _, _ = self._leveller.advance(epoch.imu)
        self._recent.append((epoch, attitude))
        durations = [each.imu.duration for each, _ in self._recent]
        if sum(durations) >= _BASELINE - 1e-3:
            velocity = np.average([each.velocity for each, _ in self._recent], 0, durations)
            _, midway = self._recent[(len(self._recent) - 1) // 2]
            if math.hypot(*velocity[:2]) > self._least_speed:
                self._to_enu = nose_along(midway, velocity)
            self._recent.popleft()
        if self._to_enu is None:
            return None
        return self._to_enu @ attitude, 0.0, self._leveller.bias[:3].copy()
