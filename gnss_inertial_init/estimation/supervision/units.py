"""Checks what the IMU's samples show directly: their rate, their units and the size of gravity.

While one of these is wrong no fix is used, so that no fit can blame something else.
"""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from ...config import ImuConfig
from ...geodesy import Array
from ...measurements import STANDARD_GRAVITY
from ...parameters import LEAST_IMU_RATE, RATE_TOLERANCE
from ..intake.fix_intake import LocalFix
from ..intake.imu_buffer import ACCEL, GYRO, TIME, ImuBuffer
from .supervisor import Finding, Limits

LIMITS = Limits(0.5, 0.5)  # of the count of problems
SPAN = 2.0  # s; no flight spends so long in free fall, or at 8 g
LONGEST_PERIOD = 1 / (RATE_TOLERANCE * LEAST_IMU_RATE)
MAX_SUSTAINED_RATE = 12.0  # rad/s: two turns a second, which even a wrong gyro range seldom reads
OFF = 1.5  # the factor on gravity from which the range is wrong; ranges are a factor of 2 apart
CALIBRATE = ", or run `calibrate`"


class UnitsMonitor:
    def __init__(self, config: ImuConfig) -> None:
        self._config = config
        self._fixes: deque[LocalFix] = deque(maxlen=10)
        # A wrong scale shows in every span, and a manoeuvre only in some. So these are extremes of
        # all spans: of the specific force in g, and of that over what the turn explains.
        self._least, self._most, self._least_unexplained = math.inf, 0.0, math.inf
        self._began = math.inf
        # Whether each recent span looked like increments. The majority outlasts a manoeuvre.
        self._like_increments: deque[bool] = deque(maxlen=100)

    def update(self, buffer: ImuBuffer, fix: LocalFix) -> Finding:
        time, steps = fix.time, np.sort(np.diff(buffer.samples[-6:, TIME]))
        if len(steps) > 2 and (period := steps[len(steps) // 2]) > LONGEST_PERIOD:
            cure = f"raise that to {LEAST_IMU_RATE:g} at least"
            message = f"the IMU comes at {1 / period:.1f} Hz: {cure}"
            return Finding("fail", time, message, 1.0, LIMITS, "imu_rate")
        self._fixes.append(fix)
        samples = buffer.within(time - SPAN, time)
        untested = Finding("untested", time, "checking the IMU's units")
        if time < SPAN / 2 or len(samples) < 5:
            return untested
        forces = np.linalg.norm(samples[:, ACCEL], axis=1) / STANDARD_GRAVITY
        force = float(np.partition(forces, len(forces) // 2)[len(forces) // 2])
        rates, third = np.linalg.norm(samples[:, GYRO], axis=1), len(forces) // 3
        rate = float(np.partition(rates, third)[third])  # a flip is over sooner
        load = math.hypot(1, self._speed() * rates.mean() / STANDARD_GRAVITY)
        self._least, self._most = min(self._least, force), max(self._most, force)
        self._least_unexplained = min(self._least_unexplained, force / load)
        self._began = min(self._began, time)
        if problem := self._acceleration(samples, force) or self._degrees(rate):
            if time - self._began < SPAN:  # one manoeuvre can look like any scale
                return untested
            return Finding("fail", time, problem, 1.0, LIMITS, "units")
        return Finding("pass", time, statistic=0.0)

    def _speed(self) -> float:
        """By the length of the path, which an orbit does not shorten."""
        path = np.diff([fix.position for fix in self._fixes], axis=0)
        span = self._fixes[-1].time - self._fixes[0].time
        return float(np.linalg.norm(path, axis=1).sum()) / (span + 1e-9)

    def _acceleration(self, samples: Array, force: float) -> str | None:
        """`force` is the median of `samples`, in g."""
        said = f"acceleration has magnitude {STANDARD_GRAVITY * force:.3g}"
        increments = self._increments(samples, force) if force < 1 / OFF else None
        # From a slow IMU, increments are as large as readings in g or in a wrong range.
        if causes := "; or else ".join(filter(None, (increments, self._scale(force)))):
            return f"{said}, so {causes}{CALIBRATE * (not increments)}"
        if force < 0.35:
            return f"{said} m/s^2, so gravity seems to be removed: use the IMU's raw topic"
        return None

    def _increments(self, samples: Array, force: float) -> str | None:
        """An increment of velocity is about gravity times the period, and keeps its direction."""
        steps = np.diff(samples[:, TIME])
        rate = 1 / max(steps[steps <= 1.7 * np.median(steps)].mean(), 1e-6)  # gaps do not count
        steady = np.linalg.norm(samples[:, ACCEL].mean(axis=0)) / STANDARD_GRAVITY
        self._like_increments.append(bool(steady * rate > 0.8 and force * rate < OFF))
        if 2 * sum(self._like_increments) <= len(self._like_increments):
            return None
        accel, gyro = (
            float(f"{rate:.3g}") * scale
            for scale in (self._config.accel_scale, self._config.gyro_scale)
        )
        return (
            "the samples seem to be increments of velocity and angle: "
            f"set imu.accel_scale to {accel:g} and imu.gyro_scale to {gyro:g}"
        )

    def _scale(self, force: float) -> str | None:
        scale = self._config.accel_scale
        if force > 8:
            return "it is too much for m/s^2: set imu.accel_scale"
        # With gravity removed the force comes and goes; under a wrong scale it is steady.
        low = self._most < 1 / OFF and self._most < 2 * self._least
        if low and 0.85 < STANDARD_GRAVITY * self._least < 1.5:
            return f"it seems to be in g: set imu.accel_scale to {STANDARD_GRAVITY * scale:g}"
        if self._least_unexplained > OFF or (low and self._least > 0.2):
            factor = 2.0 ** round(math.log2(self._least))
            cure = f"set imu.accel_scale to {scale / factor:g}"
            return f"the driver seems to have the wrong range: {cure}"
        return None

    def _degrees(self, rate: float) -> str | None:
        if rate <= MAX_SUSTAINED_RATE:
            return None
        return (
            f"angular rate has magnitude {rate:.0f}, so it seems to be in deg/s: "
            f"set imu.gyro_scale to {math.radians(self._config.gyro_scale):.6g}{CALIBRATE}"
        )
