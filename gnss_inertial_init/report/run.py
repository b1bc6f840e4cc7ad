"""Runs a recording through the initializer and keeps what a report needs."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..config import Config
from ..estimation.initializer import Initializer
from ..estimation.results import Estimate, Status
from ..measurements import NANOSECONDS, Fix, ImuSample, Measurement, Quaternion
from ..recordings.common.clock import Clock, stamp_of
from ..recordings.common.recording import Reference
from .tracking import HeadingErrors

Pose = tuple[int, tuple[float, ...]]  # stamp; position and then orientation


@dataclass(frozen=True)
class Moment:
    time: float  # s since the first IMU sample
    status: Status
    estimate: Estimate | None  # trusted only if the status says so


class Run:
    """With `detailed` it also keeps the fixes, the estimate at each, and the odometry."""

    def __init__(
        self, config: Config, detailed: bool = False, reference: Reference | None = None
    ) -> None:
        self.config, self._detailed = config, detailed
        self._core = Initializer(config)
        self.imu_samples = self.fix_count = 0
        self.declarations: list[Moment] = []
        self.losses: list[Moment] = []
        self.closest: Moment | None = None  # the smallest heading sigma before any declaration
        self.heading_errors: HeadingErrors | None = None  # of the epochs after one
        if reference is not None and np.isfinite(reference.orientation_xyzw).any():
            self.heading_errors = HeadingErrors(reference, config.imu.mounting_rpy_deg)
        self.history: list[Moment] = []
        self.fixes: list[Fix] = []
        self.poses: list[Pose] = []
        self.clock, self._next_pose_ns = Clock(), 0
        self._scored_ns: int | None = None
        self._kept_until = -math.inf

    def feed(self, measurements: Iterable[Measurement], stop_when_initialized: bool) -> None:
        core, stop = self._core, stop_when_initialized or not self.config.output.keep_tracking
        add_imu, advance, detailed = core.add_imu, self.clock.advance, self._detailed
        for measurement in measurements:
            if isinstance(measurement, ImuSample):
                changed = add_imu(measurement)
                advance(measurement.stamp_ns or stamp_of(measurement))
                self.imu_samples += 1
            else:
                changed = core.add_fix(measurement)
                self.fix_count += 1
                if detailed and measurement.status != -1:
                    self.fixes.append(measurement)
            if changed:
                self._note()
                if stop and self.declarations:
                    return
            if detailed and self.clock.now_ns >= self._next_pose_ns and core.initialized:
                self._add_pose(core.estimate)

    @property
    def status(self) -> Status:
        return self._core.status

    @property
    def duration(self) -> float:
        return self.clock.elapsed_ns / NANOSECONDS

    def _note(self) -> None:
        """A status and an estimate take time to build, so each is asked for only if it is kept."""
        core, tracking = self._core, len(self.declarations) > len(self.losses)
        declaration = core.declaration
        if tracking and declaration is not self.declarations[-1].estimate:
            self.losses.append(self._moment(None))
            tracking = False
        if declaration and not tracking:
            self.declarations.append(self._moment(declaration))
            self._score(declaration.stamp_ns, declaration.orientation_xyzw)
            if self._detailed:
                window = [old for old in core.trajectory() if old.stamp_ns < declaration.stamp_ns]
                for state in (*window, declaration):
                    self._add_pose(state)
        if not self.declarations and _sigma(now := self._moment(None)) < _sigma(self.closest):
            self.closest = now
        if self._detailed:
            self._keep(self._moment(core.provisional))
        if tracking and self.heading_errors and (attitude := core.attitude_at_fix()):
            self._score(*attitude)

    def _keep(self, moment: Moment) -> None:
        """While no fix comes, the state at the newest one is not news."""
        if moment.estimate is None or moment.time > self._kept_until:
            self.history.append(moment)
            self._kept_until = moment.time if moment.estimate else -math.inf

    def _score(self, stamp_ns: int, orientation: Quaternion) -> None:
        if self.heading_errors and stamp_ns != self._scored_ns:
            self._scored_ns = stamp_ns
            time = (stamp_ns - self.clock.start_ns) / NANOSECONDS
            self.heading_errors.add(time, stamp_ns, orientation)

    def _moment(self, estimate: Estimate | None) -> Moment:
        time = self._time_of(estimate) if estimate else self.duration
        return Moment(time, self._core.status, estimate)

    def _time_of(self, estimate: Estimate) -> float:
        return (estimate.stamp_ns - self.clock.start_ns) / NANOSECONDS

    def _add_pose(self, estimate: Estimate | None) -> None:
        if estimate and (not self.poses or estimate.stamp_ns > self.poses[-1][0]):
            self.poses.append(
                (estimate.stamp_ns, estimate.position_enu + estimate.orientation_xyzw)
            )
            period = NANOSECONDS / self.config.output.odometry_rate
            self._next_pose_ns = estimate.stamp_ns + round(0.95 * period)


def _sigma(moment: Moment | None) -> float:
    return (moment.status.heading_sigma_deg if moment else None) or math.inf
