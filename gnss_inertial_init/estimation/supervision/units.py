"""Checks that the samples can be rad/s and specific force in m/s^2."""

from __future__ import annotations

import math

import numpy as np

from ...config import ImuConfig
from ...measurements import STANDARD_GRAVITY
from ..intake.imu_buffer import ACCEL, GYRO, ImuBuffer
from .supervisor import Finding, Limits

LIMITS = Limits(0.5, 0.5)  # of the count of problems
SPAN = 2.0  # s; no flight spends so long in free fall, or at 8 g
MAX_SUSTAINED_RATE = 12.0  # rad/s: two turns a second, which even a wrong gyro range seldom reads
CALIBRATE = ", or run `calibrate`"


class UnitsMonitor:
    def __init__(self, config: ImuConfig) -> None:
        self._config = config
        self._least_force = math.inf  # of any span judged

    def update(self, buffer: ImuBuffer, time: float) -> Finding:
        samples = buffer.within(time - SPAN, time)
        if time < SPAN / 2 or len(samples) < 5:
            return Finding("untested", time, "checking the IMU's units")
        force = np.linalg.norm(samples[:, ACCEL], axis=1)
        typical = float(np.partition(force, len(force) // 2)[len(force) // 2])
        steady = np.linalg.norm(samples[:, ACCEL].sum(axis=0)) > 0.7 * typical * len(force)
        rates, third = np.linalg.norm(samples[:, GYRO], axis=1), len(force) // 3
        rate = float(np.partition(rates, third)[third])  # a flip is over sooner
        self._least_force = min(self._least_force, typical)
        if problem := self._problem(typical, rate, bool(steady)):
            return Finding("fail", time, problem, 1.0, LIMITS, "units")
        return Finding("pass", time, statistic=0.0)

    def _problem(self, force: float, rate: float, steady: bool) -> str | None:
        # Without `_least_force`, `test_removed_gravity_is_named` calls a manoeuvre an IMU in g.
        if 0.85 < force < 1.5 and steady and self._least_force > 0.5:
            return (
                f"acceleration has magnitude {force:.2f}, so it seems to be in g: "
                f"set imu.accel_scale to {STANDARD_GRAVITY * self._config.accel_scale:g}{CALIBRATE}"
            )
        if force < 0.35 * STANDARD_GRAVITY:
            return (
                f"acceleration has magnitude {force:.2f} m/s^2, so gravity seems to be removed: "
                "use the IMU's raw topic"
            )
        if force > 8 * STANDARD_GRAVITY:
            return (
                f"acceleration has magnitude {force:.0f}, too much for m/s^2: "
                f"set imu.accel_scale{CALIBRATE}"
            )
        if rate > MAX_SUSTAINED_RATE:
            return (
                f"angular rate has magnitude {rate:.0f}, so it seems to be in deg/s: "
                f"set imu.gyro_scale to {math.radians(self._config.gyro_scale):.6g}{CALIBRATE}"
            )
        return None
