"""Finds single IMU samples that their neighbours contradict, as after a bus error."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...geodesy import Array

Readings = tuple[float, ...]  # the gyro's three, then the accelerometer's
# A suspect differs from the sample before by a floor, in rad/s or m/s^2, plus so many times the RMS
# step of the vehicle's own vibration. The floors are well under the narrowest full scales.
GYRO_FLOOR, ACCEL_FLOOR, STEPS = 1.0, 8.0, 6.0
MEMORY = 20  # samples
RETURNED = 0.25  # of that difference: the next sample is so close to the one before
HARDEST_TURN = 50.0  # rad/s^2; a flick that needs less may be real, if samples are far apart


class Judgement(NamedTuple):
    spurious: bool
    variance: Array  # of the angle and the velocity gained, by channel, should that be wrong


class SpikeTest:
    def __init__(self) -> None:
        self._last: Readings | None = None
        # They start high, so that vibration is learned before anything is a suspect.
        self._gyro_power, self._accel_power = GYRO_FLOOR**2, ACCEL_FLOOR**2

    def suspects(self, readings: Readings) -> bool:
        """Whether only the next sample can tell."""
        return any(self._excess(readings))

    def accept(self, readings: Readings) -> None:
        gyro, accel = self._steps(readings)
        self._gyro_power += (gyro * gyro - self._gyro_power) / MEMORY
        self._accel_power += (accel * accel - self._accel_power) / MEMORY
        self._last = readings

    def judge(self, suspect: Readings, following: Readings, period: float) -> Judgement:
        """One sample cannot prove an impact or rule it out, so a variance lets the fixes tell."""
        if self.suspects(following):  # the change has lasted
            return Judgement(False, np.zeros(6))
        excursion = np.subtract(suspect, self._last or suspect)
        # An impact turns the vehicle too, where a bus error spoils one sensor.
        if self._excess(suspect)[1] and self._steps(suspect)[0] > GYRO_FLOOR:
            return Judgement(False, (excursion * period) ** 2)
        excursion[:3] *= np.abs(excursion[:3]) < HARDEST_TURN * period
        sensor = self._excess(suspect).index(True)
        spurious = self._steps(following)[sensor] < RETURNED * self._steps(suspect)[sensor]
        return Judgement(spurious, spurious * (excursion * period) ** 2)

    def _excess(self, readings: Readings) -> tuple[bool, bool]:
        gyro, accel = self._steps(readings)
        return (
            gyro > GYRO_FLOOR + STEPS * self._gyro_power**0.5,
            accel > ACCEL_FLOOR + STEPS * self._accel_power**0.5,
        )

    def _steps(self, readings: Readings) -> tuple[float, float]:
        last = self._last or readings
        return math.dist(readings[:3], last[:3]), math.dist(readings[3:], last[3:])
