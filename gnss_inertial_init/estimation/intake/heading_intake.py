"""Screens a heading source's readings, and gives each epoch the newest one, carried to its time."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass, replace

import gtsam
import numpy as np

from ...config import Config
from ...geodesy import Array
from ...measurements import Heading, compass_to_yaw
from .fix_intake import MAX_OFFSET
from .imu_buffer import GYRO, ImuBuffer
from .imu_intake import ImuIntake
from .journal import Journal

MAX_PENDING = 512
MAX_AGE = 2.5  # s over which the gyro carries a reading to an epoch: more than any fix period
MAX_YAW = 2 * math.tau  # rad; more is an angle in degrees
TURNING = 0.12  # rad/s; more is no gyro's bias
_FORWARD = np.array((1.0, 0.0, 0.0))


@dataclass(frozen=True, eq=False)
class Reading:
    """A heading as an epoch has it."""

    yaw: float  # rad in ENU, of `direction`
    direction: Array  # in the IMU's axes at the epoch's time
    sigma: float  # rad, as stated
    carried: float  # s between its stamp and the epoch
    since: float  # s since the reading before
    manual: bool


class HeadingIntake:
    """It outlives restarts, since a heading given by hand holds until the vehicle moves."""

    def __init__(self, config: Config, journal: Journal) -> None:
        self._journal, self._delay = journal, config.heading.delay
        to_imu = gtsam.Rot3.RzRyRx(*np.radians(config.imu.mounting_rpy_deg)).inverse()
        turned = gtsam.Rot3.Yaw(math.radians(config.heading.offset_deg))
        baseline = np.array(config.heading.baseline) / math.hypot(*config.heading.baseline)
        self._baseline, self._nose = (to_imu * turned).rotate(baseline), to_imu.rotate(_FORWARD)
        self.pending: deque[Heading] = deque(maxlen=MAX_PENDING)
        self._last: Heading | None = None  # that was taken
        self.standing: Heading | None = None  # given by hand, and the vehicle has not moved since
        if (degrees := config.heading.initial_deg) >= 0:
            sigma = math.radians(config.heading.manual_sigma_deg)
            self.standing = Heading(0, compass_to_yaw(degrees), sigma, manual=True)

    def add(self, heading: Heading, imu: ImuIntake) -> bool:
        """Says whether it is usable."""
        if not (abs(heading.yaw) <= MAX_YAW and 0 < heading.sigma < math.pi):  # NaN fails too
            text = f"dropping headings with a yaw of {heading.yaw:g}, sigma {heading.sigma:g} rad"
            self._journal.drop("heading_invalid", text)
            return False
        stamp_ns = self._journal.stamp("heading", heading.stamp_ns, heading.arrival_ns)
        if heading.manual:
            self.standing = heading
            self.pending.clear()
        else:
            stamp_ns -= round(self._delay * 1e9)
            if MAX_OFFSET < abs(ahead := imu.time_of(stamp_ns) - imu.buffer.newest) < math.inf:
                cure = f"set heading.delay to {ahead + self._delay:.1f}"
                text = f"headings are stamped {ahead:+.1f} s from the IMU's clock: {cure}"
                self._journal.drop("heading_off_clock", text)
                return False
        self.pending.append(replace(heading, stamp_ns=stamp_ns))
        return True

    def watch(self, buffer: ImuBuffer, since: float, moving: bool) -> None:
        """Forgets a standing heading once the vehicle turns, or is otherwise `moving`."""
        rates = buffer.within(since, buffer.newest)[:, GYRO]
        if moving or math.hypot(*rates.sum(axis=0)) > TURNING * len(rates):
            self.standing = None

    def take(
        self, time: float, imu: ImuIntake, gyro_bias: Array, at_rest: bool, has_source: bool
    ) -> Reading | None:
        """For an epoch at `time`. `has_source` if the estimate has had a reading before."""
        heading = self._newest(time, imu, at_rest)
        if heading is None:
            if self.standing is None or has_source or not at_rest:
                return None
            return Reading(self.standing.yaw, self._nose, self.standing.sigma, 0, math.inf, True)
        stamped = imu.time_of(heading.stamp_ns)
        since = abs(stamped - imu.time_of(self._last.stamp_ns)) if self._last else math.inf
        self._last = heading
        rate = imu.buffer.between(stamped, time)[:, GYRO].mean(axis=0) - gyro_bias
        direction = self._nose if heading.manual else self._baseline
        direction = gtsam.Rot3.Expmap(rate * (time - stamped)).unrotate(direction)
        return Reading(heading.yaw, direction, heading.sigma, time - stamped, since, heading.manual)

    def _newest(self, time: float, imu: ImuIntake, at_rest: bool) -> Heading | None:
        newest = None
        while self.pending:
            age = time - imu.time_of(self.pending[0].stamp_ns)
            if -2 * MAX_AGE < age < 0:
                break  # it is for a later epoch
            heading = self.pending.popleft()
            if not 0 <= age < MAX_AGE:
                self._journal.drop("heading_without_fix")
            elif self._last and heading.yaw == self._last.yaw and not (at_rest or heading.manual):
                self._journal.drop("heading_repeated")  # a source that is frozen repeats its value
            elif not (newest and newest.manual):
                newest = heading
        return newest
