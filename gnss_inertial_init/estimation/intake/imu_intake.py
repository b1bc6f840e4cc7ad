"""Screens IMU samples and keeps the clock that everything else is put on."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...config import ImuConfig
from ...measurements import STANDARD_GRAVITY, ImuSample
from .axes import channels
from .imu_buffer import ACCEL, GYRO, ImuBuffer
from .journal import Journal, RateMeter
from .saturation import LEAST_RANGE, Saturation

MAX_RATE = 5000.0  # leaves room for deg/s, so that it can be recognized
MAX_ACCELERATION = 1e5  # likewise for milli-g
# Beyond the widest full scales, 4000 deg/s and 40 g, a tenfold leap is a glitch and not a unit.
WIDEST_RATE, WIDEST_ACCELERATION = 70.0, 400.0
MAX_STEP_BACK = 1.0  # s; less is a stray sample, more is a new timeline
CLOCK_SET = 86_400.0  # s; a longer step is no gap
UNIT_SPAN = 2.0  # s of data by which units are judged
MAX_SUSTAINED_RATE = 6.0  # rad/s
_INVALID = "dropping IMU samples with NaN or impossible values"


class ClockBreak(Exception):
    """The sample does not continue the timeline."""


class ImuIntake:
    def __init__(self, config: ImuConfig, journal: Journal) -> None:
        self._config = config
        self._journal = journal
        self._channels = channels(config) if channels(config) != channels(ImuConfig()) else None
        self._calibration: int | None = None
        self.buffer = ImuBuffer()
        self.saturation = Saturation()
        self.meter = RateMeter(200)
        self.start_ns: int | None = None
        self._rate = self._force = math.inf  # of the last sample kept
        self._least_force = math.inf  # of any span judged

    def add(self, sample: ImuSample) -> None:
        stamp_ns = sample.stamp_ns or self._journal.stamp("IMU", 0, sample.arrival_ns)
        row: Sequence[float] = (*sample.angular_velocity, *sample.acceleration)
        if self._channels:
            row = [row[index] * factor for index, factor in self._channels]
        wx, wy, wz, ax, ay, az = row
        rate, force = math.hypot(wx, wy, wz), math.hypot(ax, ay, az)
        if not (rate < MAX_RATE and force < MAX_ACCELERATION):  # written so that NaN fails too
            self._journal.drop("imu_invalid", _INVALID)
            return
        if self.start_ns is None:
            self.start_ns = stamp_ns
        time = (stamp_ns - self.start_ns) * 1e-9
        step = time - self.buffer.newest
        if step < -MAX_STEP_BACK:
            raise ClockBreak(f"IMU time jumped back by {-step:.1f} s")
        if step <= 0:
            self._journal.drop(
                "imu_out_of_order", "dropping IMU samples with repeated or backward stamps"
            )
            return
        if CLOCK_SET < step < math.inf:
            raise ClockBreak(f"the IMU's clock was set forward, by {step:.0f} s")
        if self._config.max_gap < step < math.inf:
            raise ClockBreak(f"IMU gap of {step:.2f} s, over imu.max_gap")
        if (rate > WIDEST_RATE and rate > 10 * self._rate) or (
            force > WIDEST_ACCELERATION and force > 10 * self._force
        ):
            self._journal.drop("imu_invalid", _INVALID)
            return
        self._rate, self._force = rate, force
        self.buffer.append((time, wx, wy, wz, ax, ay, az))
        self.meter.stamps_ns.append(stamp_ns)
        if rate > LEAST_RANGE:
            self.saturation.add(time, (wx, wy, wz), bool(sample.clipped & 7))
        if sample.clipped or sample.calibration != self._calibration:
            self._note_flags(sample, time)

    def _note_flags(self, sample: ImuSample, time: float) -> None:
        if sample.clipped:
            sources = enumerate(channels(self._config))
            mask = sum((sample.clipped >> index & 1) << i for i, (index, _) in sources)
            self.buffer.clipped.append((time, mask))
        if self._calibration not in (None, sample.calibration):
            self.buffer.recalibrated = time
        self._calibration = sample.calibration

    def unit_problem(self, time: float) -> str | None:
        """Why the samples before `time` cannot be rad/s and specific force in m/s^2."""
        samples = self.buffer.within(time - UNIT_SPAN, time)
        if time < UNIT_SPAN / 2 or len(samples) < 5:
            return None
        force = np.linalg.norm(samples[:, ACCEL], axis=1)
        typical = float(np.partition(force, len(force) // 2)[len(force) // 2])
        steady = np.linalg.norm(samples[:, ACCEL].sum(axis=0)) > 0.7 * typical * len(force)
        rate = math.sqrt((samples[:, GYRO] ** 2).sum() / len(force))
        self._least_force = min(self._least_force, typical)
        if 0.85 < typical < 1.5 and steady and self._least_force > 0.5:
            return self._report(
                "accel_in_g",
                f"acceleration has magnitude {typical:.2f}, so it seems to be in g: "
                f"set imu.accel_scale to {STANDARD_GRAVITY * self._config.accel_scale:g}",
            )
        if typical < 0.35 * STANDARD_GRAVITY:
            return self._report(
                "no_gravity",
                f"acceleration has magnitude {typical:.2f} m/s^2, so gravity seems to be removed: "
                "use the IMU's raw topic",
            )
        if typical > 8 * STANDARD_GRAVITY:
            return self._report(
                "accel_scale",
                f"acceleration has magnitude {typical:.0f}, too much for m/s^2: "
                "set imu.accel_scale",
            )
        if rate > MAX_SUSTAINED_RATE * (1 if steady else 5):  # a tumble turns the force too
            return self._report(
                "gyro_in_degrees",
                f"angular rate has magnitude {rate:.0f}, so it seems to be in deg/s: "
                f"set imu.gyro_scale to {math.radians(self._config.gyro_scale):.6g}",
            )
        return None

    def _report(self, kind: str, text: str) -> str:
        self._journal.warn(kind, text)
        return text
