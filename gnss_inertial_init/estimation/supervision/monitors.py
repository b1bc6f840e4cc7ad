"""Runs the monitors, and keeps the latest finding of each check."""

from __future__ import annotations

import math

from ...config import Config
from ..detection.motion import Activity
from ..epochs.epoch import Epoch
from ..epochs.vibration import SPAN
from ..intake.fix_intake import LocalFix
from ..intake.imu_buffer import ImuBuffer
from ..isolation.history import History
from ..state.propagation import Propagator
from ..state.snapshot import Snapshot
from .estimate import EstimateMonitor, linearity
from .frozen import FrozenMonitor
from .isolation import IsolationMonitor
from .manoeuvre import ManoeuvreMonitor
from .scheduler import Scheduler
from .stuck import StuckMonitor
from .supervisor import (
    EVENT,
    FROZEN,
    ISOLATION,
    LINEARITY,
    MANOEUVRE,
    MOTION,
    OUTAGE,
    PUBLISHED,
    SENSORS,
    SEPARATION,
    STUCK,
    UNITS,
    Check,
    Finding,
    Findings,
    Limits,
    Supervision,
    failing,
    judge,
)
from .units import UnitsMonitor


class Monitors:
    def __init__(self, config: Config, buffer: ImuBuffer) -> None:
        self._config = config
        self.findings: dict[Check, Finding] = {}
        self._isolation = IsolationMonitor(config)
        self.new_timeline(buffer)

    @property
    def model_error(self) -> float:
        return self._isolation.model_error

    def new_timeline(self, buffer: ImuBuffer) -> None:
        """For when the earlier data cannot be joined to what follows."""
        self._buffer, self._history = buffer, History(buffer)
        self._stuck, self._frozen = StuckMonitor(), FrozenMonitor()
        self._units = UnitsMonitor(self._config.imu)
        self._estimate = EstimateMonitor(self._config)
        self._isolation.start_afresh()
        for check in SENSORS:
            self.findings.pop(check, None)

    def forget_estimate(self) -> None:
        """What was found of the sensors stays."""
        self._manoeuvre = ManoeuvreMonitor()
        self.findings = {
            check: each for check, each in self.findings.items() if check in SENSORS or each.fault
        }

    def forget_faults(self) -> None:
        self._isolation = IsolationMonitor(self._config)
        self.findings.pop(ISOLATION, None)

    def report_event(self, cause: str) -> None:
        self.findings[EVENT] = Finding("fail", self._buffer.newest, cause)

    def check_streams(self, keep_from: float) -> None:
        """On the IMU's clock. The buffer is about to forget what is older than `keep_from`."""
        buffer = self._buffer
        if self._history.span[1] < keep_from:
            self._history.follow(buffer.newest - SPAN)
        if finding := self._stuck.update(buffer):
            self.findings[STUCK] = finding
        self._check_outage(buffer.newest)

    def check_published(self, propagator: Propagator) -> None:
        last_fix = self.findings[OUTAGE].time
        self.findings[PUBLISHED] = self._estimate.published(
            propagator, self._buffer.newest, last_fix
        )
        self.findings[LINEARITY] = linearity(self.findings[PUBLISHED], propagator.snapshot.aligned)

    def check_separation(self, published: Propagator, latest: Propagator) -> None:
        now, degrees = self._buffer.newest, 0.0
        if latest is not published:
            turn = published.attitude(now).logmap(latest.attitude(now))
            degrees = math.degrees(math.hypot(*turn))
        self.findings[SEPARATION] = self._estimate.separation(degrees, now)

    def check_fix(self, fix: LocalFix, snapshot: Snapshot | None, initialized: bool) -> bool:
        """Says whether the smoother may use it."""
        findings = self.findings
        gyro_bias = snapshot.imu_error[3:] if snapshot else None
        findings[FROZEN] = self._frozen.update(fix, self._buffer, gyro_bias)
        resting = snapshot and snapshot.activity is Activity.LONG_STANDSTILL
        if not (initialized or resting):
            findings[UNITS] = self._units.update(self._buffer, fix)
        self._check_outage(fix.time)
        return self._frozen.usable and not failing(findings, (*SENSORS, OUTAGE))

    def accept_fix(self, time: float) -> None:
        self.findings[OUTAGE] = self._outage(time, time)

    def check_epoch(self, epoch: Epoch, snapshot: Snapshot | None) -> None:
        if not (epoch.jump or epoch.spike):
            self.accept_fix(epoch.time)
        if snapshot:
            self._history.add(snapshot.epochs, snapshot.stress)

    def check_estimate(self, snapshot: Snapshot, aided: Snapshot, audit: Findings) -> None:
        """`aided` is the snapshot with a heading source applied, and `audit` that of the source."""
        self.findings.pop(MOTION, None)
        self.findings |= audit
        if snapshot.solved:
            self.findings |= self._estimate.update(snapshot, aided)

    def isolate_faults(
        self, snapshot: Snapshot, supervision: Supervision, scheduler: Scheduler, first_fix: float
    ) -> None:
        """`first_fix` is that fix's time on the IMU's clock, which hints at a clock offset."""
        monitor, history = self._isolation, self._history
        period = scheduler.isolation_period(supervision, self.findings, snapshot, monitor.margin)
        if due := monitor.since(snapshot.epoch.fix.time) > period:
            self.findings |= monitor.update(snapshot, history, first_fix)
        if self._manoeuvre.due(snapshot) or due:
            history.follow(snapshot.epoch.fix.time)
            initialized = supervision.initialized
            self.findings[MANOEUVRE] = self._manoeuvre.update(snapshot, history, initialized)

    def watching(self, time: float) -> bool:
        """Whether a manoeuvre is under test."""
        return self._manoeuvre.watching(time)

    def ratios(self, checks: tuple[Check, ...], initialized: bool) -> dict[str, float]:
        """Each statistic over the limit that applies; NaN where there is none."""
        ratios = dict.fromkeys((check.name for check in checks), math.nan)
        for check, (_, _, _, statistic, limits, _) in self.findings.items():
            if check in checks:
                ratios[check.name] = statistic / (
                    limits.withdraw if initialized else limits.declare
                )
        return ratios

    def _check_outage(self, now: float) -> None:
        if OUTAGE in self.findings:
            self.findings[OUTAGE] = self._outage(self.findings[OUTAGE].time, now)

    def _outage(self, last_fix: float, now: float) -> Finding:
        limit = self._config.gnss.max_outage
        message = f"no usable fix for over {limit:g} s (gnss.max_outage)"
        return judge(now - last_fix, Limits(limit, limit), last_fix, message)
