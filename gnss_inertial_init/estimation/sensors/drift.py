"""Learns how fast the biases move: with temperature, or in a step when the IMU is changed.

The gyro's level axes show a change within seconds, as tilt. The vertical one may never show it,
and is taken to move as they do.
"""

from __future__ import annotations

import numpy as np

from ...geodesy import Array
from ..graph.solver import Solution
from ..graph.variables import Column

SPACING = 1.0  # s
KEPT = 120
SIGMAS = 3.0  # a change within this many is no change
FASTEST = (0.1, 0.005)  # m/s^2/sqrt(s) and rad/s/sqrt(s)
MARGIN = 3.0  # in variance: the estimates lag, and the axis not seen may be the worst


class Drift:
    def __init__(self) -> None:
        self._past = np.zeros((0, 13))  # time, biases, their variances
        self.walk = np.zeros(2)  # accelerometer and gyro, beyond the configured one

    def update(self, time: float, solution: Solution, tracking: bool) -> None:
        """While the heading is sought, the estimates move for other reasons too."""
        past = self._past
        if not tracking:
            return
        if len(past) and time - past[-1, 0] < SPACING:
            return
        bias, variance = solution.sensors[Column.BIAS], solution.covariance.diagonal()[Column.BIAS]
        self._past = np.vstack((past[-KEPT:], np.concatenate(([time], bias, variance))))
        if len(past):
            squares = (bias - past[:, 1:7]) ** 2
            moved = squares * (squares > SIGMAS**2 * np.maximum(variance, past[:, 7:]))
            rates: Array = (moved / (time - past[:, :1])).reshape(-1, 2, 3).max(axis=(0, 2))
            self.walk = np.minimum(np.sqrt(MARGIN * rates), FASTEST)
