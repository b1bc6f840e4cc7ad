"""A source that streams its readings: two antennas, a compass, another filter."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import replace

import gtsam

from ...config import Config
from ...measurements import Heading
from ..epochs.rotations import mounting
from ..intake.imu_intake import ImuIntake
from ..intake.journal import Journal
from .angle import Angle
from .gyro_frame import MAX_AGE, GyroFrame
from .readings import Readings
from .source import Source

MAX_PENDING = 512
LEAST_READINGS = 3


class Stream(Source):
    name = "the heading source"

    def __init__(self, config: Config, journal: Journal) -> None:
        heading = config.heading
        line = gtsam.Rot3.Yaw(math.radians(heading.offset_deg)).rotate(heading.baseline)
        direction = line @ mounting(tuple(config.imu.mounting_rpy_deg)) / math.hypot(*line)
        super().__init__(Readings(direction, LEAST_READINGS), heading.verified)
        self._journal, self._delay = journal, heading.delay
        self._pending: deque[Heading] = deque(maxlen=MAX_PENDING)
        self._off_clock_at: float | None = None  # the IMU's time at the last reading, if it was
        self._last_yaw, self._frozen = math.nan, False

    def queue(self, heading: Heading, imu: ImuIntake) -> None:
        stamp_ns, now = heading.stamp_ns - round(self._delay * 1e9), imu.buffer.newest
        before, self._off_clock_at = self._off_clock_at, None
        if not MAX_AGE < abs(ahead := imu.time_of(stamp_ns) - now) < math.inf:
            self._pending.append(replace(heading, stamp_ns=stamp_ns))
            return
        self._off_clock_at = now
        if before not in (None, now):  # else it may be the IMU that has stalled
            cure = f"set heading.delay to {ahead + self._delay:.1f}"
            self.problem = f"headings are stamped {ahead:+.1f} s from the IMU's clock: {cure}"
            self._journal.warn("heading_off_clock", self.problem)
        self._journal.drop("heading_off_clock")

    def read(self, frame: GyroFrame, imu: ImuIntake, moving: bool) -> None:
        """The newest stamped up to the frame's time, so the order of arrival changes nothing."""
        newest = None
        while self._pending:
            if -3 * MAX_AGE < (age := frame.time - imu.time_of(self._pending[0].stamp_ns)) < 0:
                break
            heading = self._pending.popleft()
            if 0 <= age < MAX_AGE:
                newest = heading
            else:
                self._journal.drop("heading_without_fix")
        if newest is None:
            return
        # At rest a sound source may repeat its value, but not once the vehicle may have turned.
        self._frozen = newest.yaw == self._last_yaw and (self._frozen or moving)
        self._last_yaw, self.problem = newest.yaw, None
        if self._frozen:
            self._journal.drop("heading_repeated")
            self.problem = "it repeats one value, though the vehicle may have turned"
        elif not self._add(Angle(newest.yaw, newest.sigma), imu.time_of(newest.stamp_ns), frame):
            self._journal.drop("heading_near_vertical")
            self.problem = "heading.baseline points within 30 deg of the vertical"

    def interrupt(self, frame: GyroFrame | None, same_timeline: bool) -> None:
        super().interrupt(frame, same_timeline)
        self._frozen |= not same_timeline
