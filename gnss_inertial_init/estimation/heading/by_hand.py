"""A heading given by hand: it holds while the vehicle stands, and then the gyro carries it."""

from __future__ import annotations

import math

import numpy as np

from ...config import Config
from ...geodesy import Array
from ...measurements import Heading
from ..detection.motion import Activity
from ..epochs.clipping import unmeasured
from ..epochs.preintegration import Interval
from ..epochs.rotations import mounting
from ..intake.imu_buffer import ImuBuffer
from ..intake.imu_intake import ImuIntake
from ..state.snapshot import Snapshot
from .angle import Angle
from .gyro_frame import MAX_AGE, GyroFrame
from .readings import Readings
from .source import Source

# A vehicle stands while it has turned by less than so many rad in about so many seconds, beyond its
# mean rate over twice that time. That mean follows a gyro's bias as it warms up.
STANDING_TURN, STANDING_TIME = math.radians(1), 10.0
# A gyro's bias about the vertical is rarely over so many times its level one, plus so many rad/s.
BIAS_RATIO, BIAS_MARGIN = 3.0, 0.01
MAY_HAVE_TURNED = "the vehicle has not been seen to stand still since it was given"


class ByHand(Source):
    name = "the heading given by hand"

    def __init__(self, config: Config, given: Heading) -> None:
        """With a stamp of zero, it is for a vehicle at rest only."""
        nose = mounting(tuple(config.imu.mounting_rpy_deg))[0]
        super().__init__(Readings(nose, least=1), verified=True)
        self._given, self._unread = given, bool(given.stamp_ns)
        self._expected = np.array(config.imu.gyro_bias)
        self._time, self._watched = -math.inf, 0.0
        self._rate, self._turned = np.zeros((2, 3))
        self._standing = True
        self._bias: Array | None = None  # the rate at rest, less a turn that no bias explains
        self._taken_for_bias = 0.0  # rad that the graph has removed beyond that
        self.problem = MAY_HAVE_TURNED

    def watch(self, buffer: ImuBuffer) -> None:
        """Tells a standstill from the IMU alone.

        The graph cannot: it needs fixes, and it takes a slow, steady turn for the gyro's error.
        """
        start = max(self._time, buffer.newest - MAX_AGE, float(buffer.samples[0, 0]))
        if not self._standing or buffer.newest <= start:
            return
        interval, self._time = Interval(buffer.between(start, buffer.newest)), buffer.newest
        rate, force, elapsed = interval.mean[:3], interval.mean[3:], interval.duration
        self._watched = min(self._watched + elapsed, 2 * STANDING_TIME)
        self._rate += (rate - self._rate) * elapsed / self._watched
        self._turned += (rate - self._rate - self._turned / STANDING_TIME) * elapsed
        up, beyond = force / (np.linalg.norm(force) + 1e-9), self._rate - self._expected
        most = BIAS_RATIO * float(np.linalg.norm(np.cross(up, beyond))) + BIAS_MARGIN
        turning = up @ beyond * (abs(up @ beyond) > most)
        hidden = math.sqrt(unmeasured(interval.samples, buffer).variance[:3].max())
        turned = np.linalg.norm(self._turned) + abs(turning) * self._watched + hidden
        self._standing, self._bias = bool(turned < STANDING_TURN), self._rate - turning * up

    def read(self, frame: GyroFrame, imu: ImuIntake, snapshot: Snapshot) -> None:
        age = frame.time - imu.time_of(self._given.stamp_ns)
        if self._unread and -MAX_AGE < age < 0:
            return  # it is for a later epoch
        if self._bias is not None and snapshot.activity > Activity.MOVING:
            beyond = frame.attitude[2] @ (snapshot.imu_error[3:] - self._bias)
            self._taken_for_bias += beyond * snapshot.epoch.interval.duration
        standing = self._standing and snapshot.at_rest
        if standing or (self._unread and 0 <= age < MAX_AGE):
            self._readings.forget()
            given = Angle(self._given.yaw, self._given.sigma)
            self._add(given, frame.time - (0.0 if standing else age), frame)
            self._unread, self._taken_for_bias, self.problem = False, 0.0, None

    def heading(self, frame: GyroFrame) -> Angle | None:
        heading = super().heading(frame)
        return heading and Angle(heading.value, math.hypot(heading.sigma, self._taken_for_bias))

    def interrupt(self, frame: GyroFrame | None, same_timeline: bool) -> None:
        super().interrupt(frame, same_timeline)
        if not same_timeline:
            self._standing = self._unread = False
        self.problem = MAY_HAVE_TURNED

    def _offset(self, motion: Angle, frame: GyroFrame) -> Angle | None:
        heading = self.heading(frame)
        return heading and heading.minus(motion)._replace(sigma=motion.sigma)
