"""Runs a recording through the initializer and keeps what a report needs."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import TYPE_CHECKING

import numpy as np

from ..config import Config
from ..estimation.initializer import Initializer
from ..estimation.observer import Observer
from ..estimation.results import Estimate, Status
from ..measurements import NANOSECONDS, Heading, ImuSample, Measurement, Quaternion
from ..recordings.common.clock import Clock, stamp_of
from ..recordings.common.recording import Reference
from ..recordings.common.stamps import LONGEST_BATCH_NS
from .coasting import Coasting
from .events import Events
from .sensors import Fixes, Vibration
from .time_series import TimeSeries
from .tracking import TrackingErrors
from .verdict import HeadingTest

if TYPE_CHECKING:
    from ..smoothing.trajectory import Smoothed

Pose = tuple[int, tuple[float, ...]]  # stamp; position and then orientation
# What is published is scored at each epoch, and at this period while a fix is late. The picture
# has it at this period throughout.
SAMPLE_PERIOD_NS = NANOSECONDS // 5
ROW_PERIOD_NS = NANOSECONDS // 10  # of the time series
LATE = 1.6  # times the interval between the last two fixes, of which at most a second counts


@dataclass(frozen=True)
class Moment:
    time: float  # s since the first IMU sample
    status: Status
    estimate: Estimate | None  # trusted only if the status says so


class Run(Observer):
    """With `detailed` it also keeps what the files and the picture show."""

    def __init__(
        self, config: Config, detailed: bool = False, reference: Reference | None = None
    ) -> None:
        self.config, self._detailed = config, detailed
        self._core = Initializer(config)
        self.imu_samples = self.fix_count = self.heading_count = 0
        self.declarations: list[Moment] = []
        self.losses: list[Moment] = []
        self.closest: Moment | None = None  # the smallest heading sigma before any declaration
        self.confirmed_at: float | None = None  # s at which motion first confirmed the heading
        mounting = config.imu.mounting_rpy_deg
        self.errors = TrackingErrors(reference, mounting) if reference else None
        self.coasting = Coasting()
        self.history: list[Moment] = []
        self.triggers: list[Moment] = []  # the epoch k* of each attempt, with its change of rho
        self.fixes = Fixes(config.gnss)
        self.poses: list[Pose] = []
        self.smoothed: Smoothed | None = None
        self.clock, self._next_pose_ns = Clock(), 0
        self._epoch_ns = self._fix_ns = self._epochs = 0
        self._late_ns, self._next_sample_ns = 0.0, math.inf
        self._kept_until = -math.inf
        self.events, self.vibration = Events(), Vibration(self.clock)
        self.table = TimeSeries(self._core.checks(), self.fixes, reference, mounting)
        self._next_row_ns = 0
        self._restart: Status | None = None
        self._core.observe(self)
        if detailed:
            self.observe(self.vibration)
        self.heading_test: HeadingTest | None = None
        if reference and np.isfinite(reference.orientation_xyzw).any():
            self.heading_test = HeadingTest(reference, mounting, self._core.attitude_at_fix)
            self.observe(self.heading_test)

    def observe(self, observer: Observer) -> None:
        self._core.observe(observer)

    def feed(self, measurements: Iterable[Measurement], stop_when_initialized: bool) -> None:
        core, stop = self._core, stop_when_initialized or not self.config.output.keep_tracking
        clock, detailed = self.clock, self._detailed
        add_imu, advance = core.add_imu, clock.advance
        for measurement in measurements:
            if isinstance(measurement, ImuSample):
                changed = add_imu(measurement)
                advance(measurement.stamp_ns or stamp_of(measurement))
                self.imu_samples += 1
            elif isinstance(measurement, Heading):
                changed = core.add(measurement)
                self.heading_count += 1
            else:
                changed = core.add_fix(measurement)
                self.fix_count += 1
                if measurement.status != -1:
                    self._note_fix(stamp_of(measurement))
                if detailed:
                    self.fixes.add(clock.elapsed_ns, measurement)
            if changed:
                self._note()
                if stop and self.declarations:
                    return
            if clock.now_ns >= self._next_sample_ns:
                self._sample_published()
            if detailed and self.imu_samples:
                self._add_what_is_due()
        self.coasting.extend(self.duration)

    @property
    def status(self) -> Status:
        return self._core.status

    @property
    def duration(self) -> float:
        return self.clock.elapsed_ns / NANOSECONDS

    def after_fix(self, snapshot: object, initialized: bool, imu: object) -> None:
        """The status names a restart's cause only until the next step, which may follow at once."""
        if snapshot is None and (status := self._core.status).cause:
            self._restart = status

    def _note(self) -> None:
        """An estimate takes time to build, so it is asked for only if it is kept."""
        core, tracking = self._core, len(self.declarations) > len(self.losses)
        declaration, status = core.declaration, core.status
        decided, self._restart = self._restart or status, None
        fresh, self._epochs = status.epochs != self._epochs, status.epochs
        time = self._time_of(declaration) if declaration and not tracking else self._time_of_loss()
        self.events.note(time, decided, core.checks)
        if self._detailed and self.table.is_news(decided):
            self._add_row(decided, core.propagated())
        if tracking and declaration is not self.declarations[-1].estimate:
            self.losses.append(Moment(time, decided, None))
            self.coasting.end(self.losses[-1].time)
            tracking = False
        if declaration and not tracking:
            self.declarations.append(self._moment(declaration, status))
            self._note_epoch(declaration.stamp_ns, declaration.orientation_xyzw)
            if self._detailed:
                window = [old for old in core.trajectory() if old.stamp_ns < declaration.stamp_ns]
                for state in (*window, declaration):
                    self._add_pose(state.stamp_ns, state.position_enu + state.orientation_xyzw)
        now = Moment(self.duration, status, None)
        if status.initialized and status.heading_confirmed and self.confirmed_at is None:
            self.confirmed_at = now.time if tracking else self.declarations[-1].time
        if not self.declarations and _sigma(now) < _sigma(self.closest):
            self.closest = now
        if tracking and status.state == "coasting":
            if not self.coasting.going_on:
                self._sample_published()
            return
        if self.coasting.going_on:
            self.coasting.end(self.duration)
            self._expect_fix()
        if self._detailed and not tracking:
            self._keep(self._moment(core.provisional, status))
        if tracking and self.errors and fresh and (attitude := core.attitude_at_fix()):
            self._note_epoch(*attitude)

    def _note_fix(self, stamp_ns: int) -> None:
        """Lateness goes by the fixes, since not each becomes an epoch."""
        interval, self._fix_ns = min(abs(stamp_ns - self._fix_ns), NANOSECONDS), stamp_ns
        self._late_ns = LATE * max(interval, SAMPLE_PERIOD_NS)
        self._expect_fix()

    def _expect_fix(self) -> None:
        if not self.coasting.going_on:  # else the fixes that come are not being used
            self._next_sample_ns = self.clock.now_ns + self._late_ns

    def _time_of_loss(self) -> float:
        """A gap in the IMU is noticed just after it, but the odometry ended where it began."""
        before, after = self.clock.gap_ns
        just_after = 0 <= self.clock.elapsed_ns - after <= LONGEST_BATCH_NS
        return before / NANOSECONDS if just_after else self.duration

    def _keep(self, moment: Moment) -> None:
        """While no fix comes, the state at the newest one is not news."""
        if moment.estimate is None or moment.time > self._kept_until:
            fired_before = self.history and self.history[-1].status.trigger_index
            self.history.append(moment)
            self._kept_until = moment.time if moment.estimate else -math.inf
            if (index := moment.status.trigger_index) and not fired_before:
                self._keep_trigger(index)

    def _keep_trigger(self, index: int) -> None:
        """A solve may cover several epochs, and the status has only the last one's rho."""
        solved = self.history[-1]
        *_, fired = takewhile(lambda at: at.status.epochs >= index, reversed(self.history))
        status = replace(solved.status, rho_change=solved.status.rho_change_at_trigger)
        self.triggers.append(Moment(fired.time, status, None))

    def _note_epoch(self, stamp_ns: int, orientation: Quaternion) -> None:
        if self.errors and stamp_ns != self._epoch_ns:
            self._epoch_ns = stamp_ns
            self.errors.add((stamp_ns - self.clock.start_ns) / NANOSECONDS, stamp_ns, orientation)

    def _sample_published(self) -> None:
        self._next_sample_ns = self.clock.now_ns + SAMPLE_PERIOD_NS
        if (estimate := self._core.estimate) is None:
            return
        moment = self._moment(estimate, self._core.status)
        if moment.status.state == "coasting":
            self.coasting.add(moment.time, estimate)
        if self.errors:
            self.errors.add_propagated(moment.time, estimate, moment.status.origin)

    def _moment(self, estimate: Estimate | None, status: Status) -> Moment:
        time = self._time_of(estimate) if estimate else self.duration
        return Moment(time, status, estimate)

    def _time_of(self, estimate: Estimate) -> float:
        return (estimate.stamp_ns - self.clock.start_ns) / NANOSECONDS

    def _add_what_is_due(self) -> None:
        clock, core = self.clock, self._core
        if clock.now_ns >= self._next_pose_ns and (stamp_ns := core.estimate_stamp()) is not None:
            self._add_pose(stamp_ns, core.pose())
        if clock.elapsed_ns >= self._next_row_ns:
            self._add_row(status := core.status, estimate := core.propagated())
            if status.initialized and self._next_row_ns % SAMPLE_PERIOD_NS == 0:
                self._keep(self._moment(estimate, status))

    def _add_row(self, status: Status, estimate: Estimate | None) -> None:
        clock = self.clock
        self.table.add(clock.elapsed_ns, clock.now_ns, status, estimate, self._core.checks())
        self._next_row_ns = (clock.elapsed_ns // ROW_PERIOD_NS + 1) * ROW_PERIOD_NS

    def _add_pose(self, stamp_ns: int, pose: tuple[float, ...] | None) -> None:
        if pose and (not self.poses or stamp_ns > self.poses[-1][0]):
            self.poses.append((stamp_ns, pose))
            period = NANOSECONDS / self.config.output.odometry_rate
            self._next_pose_ns = stamp_ns + round(0.95 * period)


def _sigma(moment: Moment | None) -> float:
    return (moment.status.heading_sigma_deg if moment else None) or math.inf
