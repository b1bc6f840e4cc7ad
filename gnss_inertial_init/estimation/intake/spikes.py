"""Finds single IMU samples that their neighbours contradict, as after a bus error."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...geodesy import Array

Readings = tuple[float, ...]  # the gyro's three, then the accelerometer's
_Sensors = tuple[Readings, Readings]  # the same, apart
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
        self._last: _Sensors | None = None
        # They start high, so that vibration is learned before anything is a suspect.
        self._gyro_power, self._accel_power = GYRO_FLOOR**2, ACCEL_FLOOR**2

    def passes(self, readings: Readings, anyway: bool = False) -> bool:
        """Takes the sample as the latest, unless only the next can tell whether it is sound."""
        sensors = readings[:3], readings[3:]
        gyro, accel = self._steps(sensors)
        if (
            not anyway
            and (gyro > GYRO_FLOOR or accel > ACCEL_FLOOR)
            and any(self._excess(gyro, accel))
        ):
            return False
        self._gyro_power += (gyro * gyro - self._gyro_power) / MEMORY
        self._accel_power += (accel * accel - self._accel_power) / MEMORY
        self._last = sensors
        return True

    def judge(self, suspect: Readings, following: Readings, period: float) -> Judgement:
        """One sample cannot prove an impact or rule it out, so a variance lets the fixes tell."""
        leap, after = (self._steps((each[:3], each[3:])) for each in (suspect, following))
        if any(self._excess(*after)):  # the change has lasted
            return Judgement(False, np.zeros(6))
        excursion = np.subtract(suspect, np.ravel(self._last or suspect))
        # An impact turns the vehicle too, where a bus error spoils one sensor.
        if self._excess(*leap)[1] and leap[0] > GYRO_FLOOR:
            return Judgement(False, (excursion * period) ** 2)
        excursion[:3] *= np.abs(excursion[:3]) < HARDEST_TURN * period
        sensor = self._excess(*leap).index(True)
        spurious = after[sensor] < RETURNED * leap[sensor]
        return Judgement(spurious, spurious * (excursion * period) ** 2)

    def _excess(self, gyro: float, accel: float) -> tuple[bool, bool]:
        return (
            gyro > GYRO_FLOOR + STEPS * self._gyro_power**0.5,
            accel > ACCEL_FLOOR + STEPS * self._accel_power**0.5,
        )

    def _steps(self, sensors: _Sensors) -> tuple[float, float]:
        gyro, accel = self._last or sensors
        return math.dist(sensors[0], gyro), math.dist(sensors[1], accel)
