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
from ..epochs.strapdown import stabilized
from ..intake.fix_intake import LocalFix
from ..intake.imu_buffer import ImuBuffer
from .supervisor import Finding, Limits

GRACE = 0.95  # s: a 1 Hz receiver's period, and the time that a static hold takes to release
LIMITS = Limits(GRACE, GRACE)  # of the time for which motion has contradicted the repeats
DEAD_STOP = 1.5  # m/s; no flying vehicle stops from this speed between two fixes
ACCELERATING = 1.5  # m/s^2 from peak to peak; a hover and an unknown gyro bias stay under it
SPAN, STEP, SMOOTHING = 2.5, 0.1, 4  # s of IMU samples, s, and steps that average out vibration


class FrozenMonitor:
    def __init__(self) -> None:
        self._distinct: deque[LocalFix] = deque(maxlen=6)
        self._contradicted = math.inf  # since when
        self.usable = True  # the latest fix is a measurement

    def update(self, fix: LocalFix, buffer: ImuBuffer, gyro_bias: Array | None) -> Finding:
        if not (fix.repeated and self._distinct):
            self._distinct.append(fix)
            self._contradicted, self.usable = math.inf, True
            return Finding("pass", fix.time, statistic=0.0)
        # The speed before the repeats and the acceleration since, as shares of their limits.
        began, slack = self._distinct[-1].time, 2 * fix.rounding
        times, shares = np.array([began]), np.array([self._speed() / (DEAD_STOP + slack)])
        if gyro_bias is not None:
            ends, ranges = _acceleration_range(
                buffer, max(began, fix.time - SPAN), fix.time, gyro_bias
            )
            times, shares = (
                np.append(times, ends),
                np.append(shares, ranges / (ACCELERATING + slack)),
            )
        first = max(float(times[shares > 1].min(initial=math.inf)), began + GRACE)
        self._contradicted = min(self._contradicted, first)
        self.usable = self._contradicted == math.inf
        lasted = max(fix.time - self._contradicted, 0.0)
        if lasted < GRACE:
            return Finding("pass", fix.time, statistic=lasted, limits=LIMITS)
        message = (
            "the receiver is frozen: it repeats one position while the vehicle moves; "
            "restart it or its driver"
        )
        return Finding("fail", fix.time, message, lasted, LIMITS, "frozen")

    def _speed(self) -> float:
        """Before the repeats began: the least over several spans, as noise spoils some.

        In a cruise the IMU shows nothing, so only this speed tells that the vehicle moves.
        """
        *earlier, last = self._distinct
        speeds = [
            math.dist(each.position[:2], last.position[:2]) / (last.time - each.time)
            for each in earlier
        ]
        return min(speeds) if len(speeds) > 2 else 0.0


def _acceleration_range(
    buffer: ImuBuffer, start: float, end: float, gyro_bias: Array
) -> tuple[Array, Array]:
    """Times, and the horizontal acceleration's range up to each, in gyro-stabilized axes."""
    edges = np.arange(start, end, STEP, dtype=np.float64)
    if len(edges) <= SMOOTHING + 1:
        return edges[:0], edges[:0]
    means = step_means(buffer.between(start, end), edges)
    turned = stabilized((means[None, :, :3] - gyro_bias) * STEP, means[:, 3:])[0]
    sums = np.cumsum(turned, axis=0)
    smooth, up = (sums[SMOOTHING:] - sums[:-SMOOTHING]) / SMOOTHING, sums[-1]
    level = smooth - np.outer(smooth @ up, up) / (up @ up + 1e-9)
    ranges = np.maximum.accumulate(level) - np.minimum.accumulate(level)
    return edges[SMOOTHING + 1 :], np.linalg.norm(ranges, axis=1)
