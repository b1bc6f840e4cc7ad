"""What the sensors gave, whether or not the estimator could use it."""

from __future__ import annotations

import math
from copy import copy

import numpy as np

from ..config import GnssConfig
from ..estimation.epochs.clipping import unmeasured
from ..estimation.intake.imu_buffer import ACCEL, TIME
from ..estimation.intake.imu_intake import ImuIntake
from ..estimation.observer import Observer
from ..geodesy import Array, EnuFrame
from ..measurements import NANOSECONDS, Fix, Vector3
from ..recordings.common.clock import Clock

PLACE = ("latitude", "longitude", "altitude")
PERIOD = 0.5  # s of samples in each figure of vibration


class Fixes:
    """By row, as they came. What a fix lacks is NaN."""

    def __init__(self, config: GnssConfig) -> None:
        self._signs = [-1 if config.negate == name else 1 for name in PLACE]
        self.listed: list[Fix] = []
        self.elapsed_ns: list[int] = []  # by the IMU, when each came

    def add(self, elapsed_ns: int, fix: Fix) -> None:
        self.listed.append(fix)
        self.elapsed_ns.append(elapsed_ns)

    @property
    def times(self) -> Array:
        return np.array(self.elapsed_ns, float) / NANOSECONDS

    def places(self) -> Array:
        rows = np.array([[getattr(fix, name) for name in PLACE] for fix in self.listed], float)
        rows = rows.reshape(-1, 3) * self._signs
        rows[[fix.status == -1 or not _has_place(fix) for fix in self.listed]] = math.nan
        return rows

    def positions(self, origin: Vector3 | None) -> Array:
        places = self.places()
        if origin is None:
            return math.nan * places
        frame, no_altitude = EnuFrame(origin), ~np.isfinite(places[:, 2])
        places[no_altitude, 2] = origin[2]
        positions = frame.to_enu(*places.T).T
        positions[no_altitude, 2] = math.nan
        return np.where(np.isfinite(positions), positions, math.nan)

    def sigmas(self) -> Array:
        rows = np.array([fix.sigma_enu or (0.0, 0.0, 0.0) for fix in self.listed]).reshape(-1, 3)
        return np.where((rows > 0) & np.isfinite(rows), rows, math.nan)


def _has_place(fix: Fix) -> bool:
    return abs(fix.latitude) <= 90 and bool(fix.latitude or fix.longitude)


class Vibration(Observer):
    """The accelerometer's scatter from sample to sample, which leaves manoeuvres out."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._imu: ImuIntake | None = None
        self._done = -math.inf
        self.rows: list[tuple[float, float, bool]] = []  # time, m/s^2 RMS, whether it clipped

    def before_forgetting(self, imu: ImuIntake) -> None:
        if imu is not self._imu:
            self._imu, self._done = imu, -math.inf
        buffer = imu.buffer
        if buffer.settled > self._done + PERIOD:
            samples, self._done = buffer.within(self._done, buffer.settled), buffer.settled
            if len(samples) > 1:
                scatter = math.sqrt(np.diff(samples[:, ACCEL], axis=0).var(axis=0).sum() / 2)
                # The search revises the buffer's peaks, and a report must not change the estimate.
                clipped = bool(unmeasured(samples, copy(buffer)).warnings)
                age = buffer.newest - samples[:, TIME].mean()
                self.rows.append((self._clock.elapsed_ns / NANOSECONDS - age, scatter, clipped))
