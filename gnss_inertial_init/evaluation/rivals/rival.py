"""What the rivals share: the initializer's interface, and the IMU samples between two fixes."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections import deque
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from ...config import Config
from ...geodesy import Array, EnuFrame, normal_gravity
from ...measurements import NANOSECONDS, Fix, Heading, Measurement
from .inertial import Interval

_LONGEST_WAIT = 20_000  # IMU samples kept while no fix comes


@dataclass(frozen=True, eq=False)
class Alignment:
    stamp_ns: int
    orientation_xyzw: Array
    heading_sigma_deg: float
    gyro_bias: Array


@dataclass(frozen=True, eq=False)
class Epoch:
    """A fix, and what the IMU measured since the one before."""

    position: Array  # of the antenna, in ENU
    sigma: Array  # as reported, or the configured one
    velocity: Array  # the antenna's mean since the fix before
    imu: Interval


class Rival(ABC):
    """Declares once its heading sigma is below a threshold, and never takes that back."""

    def __init__(self, config: Config, threshold_deg: float) -> None:
        self.declaration: Alignment | None = None
        self.provisional: Alignment | None = None
        self.lever_arm = np.array(config.gnss.lever_arm)
        self.gravity = np.zeros(3)  # in ENU, from the first fix on
        self._config, self._threshold_deg = config, threshold_deg
        self._scales = np.repeat([config.imu.gyro_scale, config.imu.accel_scale], 3)
        self._stamps: deque[int] = deque(maxlen=_LONGEST_WAIT)
        self._readings: deque[tuple[float, ...]] = deque(maxlen=_LONGEST_WAIT)
        self._waiting: deque[tuple[int, Fix]] = deque()
        self._frame: EnuFrame | None = None
        self._last: tuple[int, Array] | None = None

    @abstractmethod
    def update(self, epoch: Epoch) -> tuple[Array, float, Array] | None:
        """The attitude matrix at the epoch, the heading sigma in radians and the gyro bias."""

    @property
    def initialized(self) -> bool:
        return self.declaration is not None

    def add(self, measurement: Measurement) -> bool:
        if isinstance(measurement, Fix):
            place = measurement.latitude + measurement.longitude + measurement.altitude
            if measurement.status != -1 and math.isfinite(place):
                delay_ns = round(self._config.gnss.delay * NANOSECONDS)
                self._waiting.append((measurement.stamp_ns - delay_ns, measurement))
        elif isinstance(measurement, Heading):
            return False
        elif not self._stamps or measurement.stamp_ns > self._stamps[-1]:
            reading = measurement.angular_velocity + measurement.acceleration
            if math.isfinite(sum(reading)):
                self._stamps.append(measurement.stamp_ns)
                self._readings.append(reading)
        updated = False
        while self._waiting and self._stamps and self._waiting[0][0] <= self._stamps[-1]:
            updated |= self._use(*self._waiting.popleft())
        return updated

    def _use(self, stamp_ns: int, fix: Fix) -> bool:
        spacing_ns = self._config.gnss.min_interval * NANOSECONDS
        if stamp_ns < self._stamps[0] or (self._last and stamp_ns - self._last[0] < spacing_ns):
            return False
        if self._frame is None:
            self._frame = EnuFrame((fix.latitude, fix.longitude, fix.altitude))
            self.gravity[2] = -normal_gravity(fix.latitude, fix.altitude)
        position = self._frame.to_enu(fix.latitude, fix.longitude, fix.altitude)
        last, self._last = self._last, (stamp_ns, position)
        if last is None:
            return False
        imu = self._interval(last[0], stamp_ns)
        reported = np.array(fix.sigma_enu or (0.0, 0.0, 0.0))
        sigma = np.where(reported > 0, reported, self._config.gnss.sigma)
        found = self.update(Epoch(position, sigma, (position - last[1]) / imu.duration, imu))
        if found is None:
            return False
        attitude, heading_sigma, gyro_bias = found
        orientation = Rotation.from_matrix(attitude).as_quat()
        self.provisional = Alignment(stamp_ns, orientation, math.degrees(heading_sigma), gyro_bias)
        if not self.declaration and math.degrees(heading_sigma) < self._threshold_deg:
            self.declaration = self.provisional
        return True

    def _interval(self, begin_ns: int, end_ns: int) -> Interval:
        times = (np.array(self._stamps) - begin_ns) / NANOSECONDS
        end = (end_ns - begin_ns) / NANOSECONDS
        edges = np.concatenate([[0.0], times[(times > 0) & (times < end)], [end]])
        middles = (edges[1:] + edges[:-1]) / 2
        columns = (np.array(self._readings) * self._scales).T
        readings = np.column_stack([np.interp(middles, times, column) for column in columns])
        while len(self._stamps) > 1 and self._stamps[1] <= end_ns:
            self._stamps.popleft()
            self._readings.popleft()
        return Interval(np.diff(edges), readings[:, :3], readings[:, 3:])
