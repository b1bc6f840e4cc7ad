"""The library's one object: measurements in, a status and an estimate out.

It hands values from one part to the next, and carries out what `supervisor.transition` decides.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..config import Config
from ..measurements import Fix, Heading, ImuSample, Measurement, Quaternion
from .advice import Advisor
from .attempt import Attempt
from .epochs.clipping import LEAST_RANGE
from .epochs.epoch import Epoch
from .epochs.vibration import SPAN
from .graph import paper_factors
from .graph.belief import Biases
from .graph.solver import NUMERICAL, is_numerical
from .heading.audit import HeadingAudit
from .intake.fix_intake import IMU_STOPPED, MAX_OFFSET, FixIntake, LocalFix
from .intake.imu_intake import CLOCK_STOPPED, ClockBreak, ImuIntake
from .intake.journal import Journal
from .intake.origin import Origin
from .observer import Observer
from .output import Output, orientation
from .results import Estimate, Stage, Status
from .state.propagation import Propagator
from .state.snapshot import Snapshot
from .supervision.explanation import Explanation
from .supervision.monitors import Monitors
from .supervision.scheduler import Scheduler
from .supervision.supervisor import (
    ATTITUDE,
    CHECKS,
    EVENT,
    OF_A_SOLVE,
    SOURCE,
    Supervision,
    failing,
    transition,
)
from .supervision.thinning import Thinning

# How often the checks run on the IMU's clock, in s: usually, and at a rate that may be clipping.
# After a gap they run at once.
CHECK_PERIOD, FAST_CHECK_PERIOD = 0.15, 0.02
_FAST = float(LEAST_RANGE[0])


class Initializer:
    """Give it measurements as they arrive. Bad ones are counted and explained; none raises."""

    def __init__(self, config: Config | None = None) -> None:
        self.config = config or Config()
        if self.config.method.paper_terms:
            paper_factors.require_support()
        self._journal = Journal()
        self._imu = ImuIntake(self.config.imu, self._journal)
        self._origin = Origin(self.config.gnss.origin)
        self._fixes = FixIntake(self.config.gnss, self._journal, self._origin)
        self._headings = HeadingAudit(self.config, self._journal)
        self._monitors = Monitors(self.config, self._imu.buffer)
        self._supervision = Supervision()
        self._explanation = Explanation(self._journal)
        self._observers: list[Observer] = []
        self._declaration: Estimate | None = None
        self._propagator: Propagator | None = None  # from the latest solve
        self._output: Output | None = None
        self._thinning: Thinning | None = None  # likewise, while not every fix needs a state
        self._resets = 0
        self._checked, self._gaps = -math.inf, 0  # the time and the count of gaps at the last tick
        self._start_attempt(None)

    def add(self, measurement: Measurement) -> bool:
        """Takes any kind. Like the next three, it says whether the status is worth reading."""
        if isinstance(measurement, ImuSample):
            return self.add_imu(measurement)
        if isinstance(measurement, Heading):
            return self.add_heading(measurement)
        return self.add_fix(measurement)

    def add_imu(self, sample: ImuSample) -> bool:
        if self._stopped:
            return False
        imu = self._imu
        try:
            imu.add(sample)
        except ClockBreak as cause:
            self._new_timeline(forget=cause.backward)  # which may be another recording
            self._end_attempt("imu_clock", str(cause))
            for each in cause.samples:
                self.add_imu(each)
            return True
        if imu.clock_stopped and self._attempt.newest:
            self._end_attempt("imu_clock_stopped", CLOCK_STOPPED)
            return True
        used = bool(self._fixes.pending) and self._use_fixes()
        period = FAST_CHECK_PERIOD if imu.rate > _FAST else CHECK_PERIOD
        due = imu.buffer.newest >= self._checked + period or imu.buffer.gap_count != self._gaps
        return (due and self._tick()) or used

    def add_fix(self, fix: Fix) -> bool:
        if self._stopped:
            return False
        self._fixes.add(fix, self._imu)
        if self._fixes.problem == IMU_STOPPED and self.initialized:
            self._end_attempt("imu_stopped", IMU_STOPPED)
            return True
        return self._use_fixes()

    def add_heading(self, heading: Heading) -> bool:
        if not self._stopped:
            self._headings.add(heading, self._imu)
        return False  # it takes effect at the next fix

    def reset(self) -> None:
        """Forgets the estimate and begins again. The origin stays."""
        if self._stopped:  # no samples were kept since the hand-over
            self._new_timeline(forget=True)
        self._resets += not self.initialized
        self._monitors.forget_faults()
        self._end_attempt(None, "reset on request")
        self._headings.reset()

    @property
    def initialized(self) -> bool:
        return self._supervision.initialized

    @property
    def declaration(self) -> Estimate | None:
        """The estimate as it stood when `initialized` became true."""
        return self._declaration if self.initialized else None

    @property
    def estimate(self) -> Estimate | None:
        """The state at the newest IMU sample; None unless initialized."""
        return self.declaration if self._stopped or not self.initialized else self.propagated()

    @property
    def provisional(self) -> Estimate | None:
        """The state at the newest fix, trusted or not. It is for plots: never fly on it."""
        snapshot = self._attempt.snapshot
        return self._at_epoch(snapshot) if snapshot else None

    def trajectory(self) -> list[Estimate]:
        """The smoothed states in the window. All carry the newest one's uncertainty."""
        if (smoother := self._attempt.smoother) is None:
            return []
        places = range(len(smoother.graph.epochs))
        return [
            self._at_epoch(smoother.snapshot(self._monitors.model_error, place)) for place in places
        ]

    def propagated(self) -> Estimate | None:
        """The state at the newest IMU sample, trusted or not. Internal, like the next five."""
        output = self._published()
        return output.estimate(self._imu.buffer.newest, self._start_ns) if output else None

    def pose(self) -> tuple[float, ...] | None:
        """The position and then the orientation of `propagated`."""
        output = self._published()
        return output.pose(self._imu.buffer.newest) if output else None

    def estimate_stamp(self) -> int | None:
        """The stamp of `estimate`, for a fraction of its cost."""
        if self._stopped or not self.initialized:
            return self.declaration.stamp_ns if self.declaration else None
        return self._start_ns + round(self._imu.buffer.newest * 1e9)

    def attitude_at_fix(self) -> tuple[int, Quaternion] | None:
        """The stamp and orientation of `provisional`, for a fraction of its cost."""
        if (snapshot := self._attempt.snapshot) is None:
            return None
        stamp_ns = self._start_ns + round(snapshot.epoch.time * 1e9)
        return stamp_ns, orientation(self.config, self._headings.applied(snapshot))

    def checks(self) -> dict[str, float]:
        """By name, each check's latest statistic over the limit that applies; NaN if untested."""
        return self._monitors.ratios(CHECKS, self.initialized)

    def observe(self, observer: Observer) -> None:
        self._observers.append(observer)

    @property
    def status(self) -> Status:
        supervision, findings = self._supervision, self._monitors.findings
        cause = findings.get(supervision.cause) if supervision.cause else None
        reason = self._explanation.reason(supervision, findings, self._imu, self._fixes.problem)
        status = Status(
            initialized=self.initialized,
            stage=self._stage(),
            reason=reason,
            restart_reason=self._explanation.restart_reason(self._imu.buffer.newest),
            imu_rate=self._imu.meter.rate,
            fix_rate=self._fixes.meter.rate,
            resets=self._resets,
            origin=self._origin.confirmed,
            dropped=dict(self._journal.dropped),
            warnings=tuple(self._journal.warnings.values()),
            fault=cause.fault if cause else None,
            state=supervision.state,
            cause=supervision.cause.name if supervision.cause else None,
            heading_confirmed=supervision.aligned,
            **self._smoother_status(),
        )
        return self._with_source(status) if self._headings.sources else status

    def _smoother_status(self) -> dict[str, Any]:
        smoother, snapshot = self._attempt.smoother, self._attempt.snapshot
        if smoother is None or snapshot is None:
            return {}
        return {
            "epochs": smoother.method.count,
            "trigger_index": snapshot.trigger_index,
            "switch_index": smoother.method.switch_index,
            "rho_change": smoother.method.trigger.rho_change,
            "rho_change_at_trigger": smoother.method.trigger.change_at_index,
            "heading_sigma_deg": math.degrees(self._headings.sigma(snapshot)),
            "fix_delay": self.config.gnss.delay + snapshot.delay,
            "gnss_white": float(smoother.weights.white(snapshot.epoch)[0]),
            "gnss_wander": float(smoother.weights.wander_rate()[0]),
            "at_rest": snapshot.at_rest,
            "reduced_chi2": snapshot.solution.reduced_chi2,
        }

    def _with_source(self, status: Status) -> Status:
        stream, unused = self._headings.stream, self._headings.unused
        offset, standing = self._headings.sources[0].offset, stream.standing if stream else None
        status = replace(status, heading_standing=standing, heading_unused=unused)
        if unused and self._supervision.cause in (ATTITUDE, SOURCE):
            status = replace(status, reason=f"{unused}; {status.reason}")
        if offset is None:
            return status
        stated = self.config.heading.offset_deg if stream else 0.0
        return replace(
            status,
            heading_offset_deg=math.remainder(stated + math.degrees(offset.value), 360),
            heading_offset_sigma_deg=math.degrees(offset.sigma),
        )

    @property
    def _stopped(self) -> bool:
        return not self.config.output.keep_tracking and self.initialized

    @property
    def _start_ns(self) -> int:
        return self._imu.start_ns or 0

    def _published(self) -> Output | None:
        if self._output is None and self._propagator:
            self._output = Output(self.config, self._propagator)
        return self._output

    def _use_fixes(self) -> bool:
        used = False
        while not self._stopped and (fix := self._fixes.take(self._imu, self._attempt.lead)):
            used = True
            for each in self._admitted(fix):
                self._use_or_restart(each)
        return used

    def _admitted(self, fix: LocalFix) -> list[LocalFix]:
        """Tests the fix, and returns those that now become epochs."""
        monitors = self._monitors
        if fix.origin_moved:
            monitors.new_timeline(self._imu.buffer)
            self._end_attempt(
                "origin", f"the first fixes were {fix.origin_moved:.0f} m from those that follow"
            )
        if not monitors.check_fix(fix, self._attempt.snapshot, self.initialized):
            self._supervise()
            return []
        if (thinning := self._thinning) is None:
            return [fix]
        if not (admitted := thinning.admit(fix, self._supervision.state)):
            monitors.accept_fix(thinning.time)
        return admitted

    def _use_or_restart(self, fix: LocalFix) -> None:
        try:
            with np.errstate(divide="raise", over="raise", invalid="raise"):
                self._use(fix)
        except NUMERICAL as cause:
            if not is_numerical(cause):
                raise
            summary = " ".join(str(cause).split())[:60]
            self._end_attempt("solver", f"the solver failed ({type(cause).__name__}: {summary})")
        for observer in self._observers:
            observer.after_fix(self._attempt.snapshot, self.initialized, self._imu)

    def _use(self, fix: LocalFix) -> None:
        """The steps of "One fix" in docs/method.md. The paper's method is in two_stage.py."""
        monitors, buffer = self._monitors, self._imu.buffer
        attempt, supervision = self._attempt, self._supervision
        complete_at = fix.time + attempt.lead
        plan = self._scheduler.plan(fix, supervision, monitors.findings, attempt.snapshot)
        epoch = attempt.add(fix, buffer, plan, monitors.model_error)
        monitors.check_epoch(epoch, snapshot := attempt.snapshot)
        if snapshot:
            audit = self._headings.update(snapshot, self._imu, supervision.initialized)
            aided = self._headings.applied(snapshot) if snapshot.solved else snapshot
            monitors.check_estimate(snapshot, aided, audit)
            if not self.config.gate.declare_at_trigger:
                first_fix = self._fixes.first_time
                monitors.isolate_faults(snapshot, supervision, self._scheduler, first_fix)
            if snapshot.solved:
                self._publish(aided)
        self._supervise(complete_at)
        self._advise(epoch)
        self._thinning = self._thinning_from(self._attempt.snapshot)

    def _thinning_from(self, snapshot: Snapshot | None) -> Thinning | None:
        if snapshot is None or self._needs_every_epoch(snapshot.epoch.time):
            return None
        spacing = self._scheduler.spacing(self._supervision, self._monitors.findings, snapshot)
        state = self._supervision.state
        return Thinning(snapshot, self._imu.buffer, spacing, state) if spacing else None

    def _needs_every_epoch(self, time: float) -> bool:
        """Whether an observer does, or a heading stream's audit, or the test of a manoeuvre."""
        observed = any(observer.needs_every_epoch for observer in self._observers)
        return observed or bool(self._headings.stream) or self._monitors.watching(time)

    def _publish(self, snapshot: Snapshot) -> None:
        """Makes this solve the source of the estimate, unless it would withdraw `initialized`."""
        latest, published = Propagator(snapshot, self._imu.buffer), self._propagator
        checked = self.initialized and not self.config.gate.declare_at_trigger
        if not (checked and failing(self._monitors.findings, OF_A_SOLVE)):
            published = self._propagator = latest
            self._output = None
            self._check_published()
        assert published is not None  # since it is initialized
        self._monitors.check_separation(published, latest)

    def _advise(self, epoch: Epoch) -> None:
        for kind, text in epoch.clipping.items():
            self._journal.warn(kind, text)
        if self._propagator is None:
            return
        self._advisor.check_receiver(snapshot := self._propagator.snapshot)
        if self.initialized and self._supervision.aligned:
            self._advisor.update(snapshot, self._scheduler.advice_due(epoch.time))

    def _tick(self) -> bool:
        """Runs the checks that must not wait for a fix. True if the state changed."""
        buffer, before = self._imu.buffer, self._supervision
        self._headings.tick(self._imu)
        self._checked, self._gaps = buffer.newest, buffer.gap_count
        keep_from = buffer.newest - MAX_OFFSET
        if self._attempt.newest:
            keep_from = min(keep_from, self._attempt.newest.time)
        if self._propagator:
            keep_from = min(keep_from, self._propagator.needs_from)
        self._monitors.check_streams(keep_from)
        for observer in self._observers:
            observer.before_forgetting(self._imu)
        buffer.forget_before(keep_from - SPAN)
        self._check_published()
        if not self._stopped:
            self._supervise()
        return self._supervision.state != before.state or self._supervision.restart

    def _check_published(self) -> None:
        if self._propagator:
            self._propagator.renew(self._imu.buffer.known)
            self._monitors.check_published(self._propagator)

    def _supervise(self, as_of: float | None = None) -> None:
        """A declaration is stamped `as_of`, so that it does not depend on when its fix arrived."""
        before, findings, now = self._supervision, self._monitors.findings, self._imu.buffer.newest
        after = self._supervision = transition(before, findings, now, self.config)
        self._explanation.note(before, after, findings, now)
        if after.initialized and not before.initialized:
            assert self._propagator is not None
            snapshot = self._propagator.snapshot
            self._declaration = self._at(snapshot, now if as_of is None else as_of)
            self._origin.confirm()
            self._advisor.at_declaration(snapshot)
        elif before.initialized and not after.initialized:
            self._resets += 1
        if after.restart:
            for observer in self._observers:
                observer.at_restart(before, after, findings[after.cause] if after.cause else None)
            # After a reset or a broken clock, even the IMU may be another one.
            self._start_attempt(None if EVENT in findings else self._attempt.biases())

    def _end_attempt(self, kind: str | None, cause: str) -> None:
        """`kind` is that of the warning, if the cause is worth one."""
        if kind:
            self._journal.warn(kind, f"starting again: {cause}")
        self._monitors.report_event(cause)
        self._supervise()

    def _start_attempt(self, earlier: Biases | None) -> None:
        self._attempt = Attempt(self.config, earlier)
        self._headings.interrupt(same_timeline=True)
        self._scheduler = Scheduler(self.config)
        self._advisor = Advisor(self.config, self._journal)
        self._propagator = self._output = self._thinning = None
        self._monitors.forget_estimate()

    def _new_timeline(self, forget: bool) -> None:
        for observer in self._observers:
            observer.before_forgetting(self._imu)
        self._imu = ImuIntake(self.config.imu, self._journal)
        self._fixes = FixIntake(self.config.gnss, self._journal, self._origin)
        self._monitors.new_timeline(self._imu.buffer)
        self._headings.interrupt(same_timeline=False)
        if forget:
            self._monitors.forget_faults()
        self._checked = -math.inf

    def _at_epoch(self, snapshot: Snapshot) -> Estimate:
        return self._at(self._headings.applied(snapshot), snapshot.epoch.time)

    def _at(self, snapshot: Snapshot, time: float) -> Estimate:
        propagator = Propagator(snapshot, self._imu.buffer)
        propagator.renew(time)
        return Output(self.config, propagator).estimate(time, self._start_ns)

    def _stage(self) -> Stage:
        if self.initialized:
            return "stopped" if self._stopped else "tracking"
        if self._attempt.smoother is None:
            return "waiting"
        return "absolute" if self._attempt.smoother.weights.absolute else "baseline"
