"""Notices a receiver that repeats one position while the vehicle moves.

Sound receivers repeat too: in a static hold, with few digits, or behind a driver that sends each
fix several times. So a repeat counts only where the motion contradicts it.
"""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from ...geodesy import Array
from ..epochs.antenna_path import step_means
from ..epochs.rotations import IDENTITY, exponentials
from ..intake.fix_intake import LocalFix
from ..intake.imu_buffer import ImuBuffer
from ..supervisor import Finding

GRACE = 0.95  # s: a 1 Hz receiver's period, and what a static hold takes to let go
DEAD_STOP = 1.5  # m/s; nothing that flies on stops from this speed between two fixes
STIRRED = 1.5  # m/s^2 from peak to peak; a hover and an unknown gyro bias stay under it
SPAN, STEP, SMOOTHING = 2.5, 0.1, 4  # s of IMU samples, s, and steps that average out vibration


class FrozenMonitor:
    def __init__(self) -> None:
        self._distinct: deque[LocalFix] = deque(maxlen=6)
        self._contradicted = math.inf  # since when

    @property
    def usable(self) -> bool:
        """Whether the latest fix is a measurement."""
        return self._contradicted == math.inf

    def update(self, fix: LocalFix, buffer: ImuBuffer, gyro_bias: Array | None) -> Finding:
        if not (fix.repeated and self._distinct):
            self._distinct.append(fix)
            self._contradicted = math.inf
            return Finding("pass", fix.time)
        began = self._distinct[-1].time
        if self.usable and self._speed() > DEAD_STOP + 2 * fix.rounding:
            self._contradicted = began + GRACE
        elif self.usable and gyro_bias is not None:
            start, limit = max(began, fix.time - SPAN), STIRRED + 2 * fix.rounding
            self._contradicted = max(
                _stirred(buffer, start, fix.time, gyro_bias, limit), began + GRACE
            )
        lasted = max(fix.time - self._contradicted, 0.0)
        if lasted < GRACE:
            return Finding("pass", fix.time, statistic=lasted, threshold=GRACE)
        message = (
            "the receiver is frozen: it repeats one position while the vehicle moves; "
            "restart it or its driver"
        )
        return Finding("fail", fix.time, message, lasted, GRACE, "frozen")

    def _speed(self) -> float:
        """Before the repeats began: the least over several spans, as noise spoils some."""
        *earlier, last = self._distinct
        speeds = [
            math.dist(each.position[:2], last.position[:2]) / (last.time - each.time)
            for each in earlier
        ]
        return min(speeds) if len(speeds) > 2 else 0.0


def _stirred(buffer: ImuBuffer, start: float, end: float, gyro_bias: Array, limit: float) -> float:
    """When the horizontal acceleration had changed by `limit`, with the gyro holding the axes."""
    edges = np.arange(start, end, STEP, dtype=np.float64)
    if len(edges) <= SMOOTHING + 1:
        return math.inf
    means = step_means(buffer.between(start, end), edges)
    attitude, turned = IDENTITY, []
    for half, force in zip(
        exponentials((means[:, :3] - gyro_bias) * STEP / 2), means[:, 3:], strict=True
    ):
        turned.append(attitude @ half @ force)
        attitude = attitude @ half @ half
    sums = np.cumsum(turned, axis=0)
    smooth, up = (sums[SMOOTHING:] - sums[:-SMOOTHING]) / SMOOTHING, sums[-1]
    level = smooth - np.outer(smooth @ up, up) / (up @ up + 1e-9)
    ranges = np.maximum.accumulate(level) - np.minimum.accumulate(level)
    beyond = np.linalg.norm(ranges, axis=1) > limit
    return float(edges[SMOOTHING + 1 :][beyond].min(initial=math.inf))
