"""Notices a receiver that repeats one position while the vehicle moves.

Sound receivers repeat too: in a static hold, with few digits, or behind a driver that sends each
fix several times. So a repeat counts only where the motion contradicts it.
"""

from __future__ import annotations

import math
import statistics
from collections import deque
from itertools import pairwise

import numpy as np

from ...geodesy import Array
from ..epochs.antenna_path import step_means
from ..epochs.rotations import IDENTITY, exponentials
from ..intake.fix_intake import LocalFix
from ..intake.imu_buffer import ImuBuffer
from ..supervisor import Finding, Verdict

GRACE = 0.95  # s: a 1 Hz receiver's period, and what a static hold takes to let go
DEAD_STOP = 2.5  # m/s; nothing that flies on stops from this speed between two fixes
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
            return Finding(Verdict.PASS, fix.time)
        began = self._distinct[-1].time
        if self.usable and self._speed() > DEAD_STOP + 2 * fix.rounding:
            self._contradicted = began + GRACE
        elif self.usable and gyro_bias is not None:
            felt = _acceleration_range(buffer, max(began, fix.time - SPAN), fix.time, gyro_bias)
            if felt > STIRRED + 2 * fix.rounding:
                self._contradicted = fix.time
        lasted = max(fix.time - self._contradicted, 0.0)
        if lasted < GRACE:
            return Finding(Verdict.PASS, fix.time, statistic=lasted, threshold=GRACE)
        message = (
            "the receiver is frozen: it repeats one position while the vehicle moves; "
            "restart it or its driver"
        )
        return Finding(Verdict.FAIL, fix.time, message, lasted, GRACE, "frozen")

    def _speed(self) -> float:
        """Before the repeats began. The median, since one fix may have been wild."""
        speeds = [
            math.dist(before.position[:2], after.position[:2]) / (after.time - before.time)
            for before, after in pairwise(self._distinct)
        ]
        return min(statistics.median(speeds), speeds[-1]) if len(speeds) > 2 else 0.0


def _acceleration_range(buffer: ImuBuffer, start: float, end: float, gyro_bias: Array) -> float:
    """Of the horizontal acceleration, in axes that the gyro holds still."""
    edges = np.arange(start, end, STEP, dtype=np.float64)
    if len(edges) <= SMOOTHING + 1:
        return 0.0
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
    return float(np.linalg.norm(np.ptp(level, axis=0)))
