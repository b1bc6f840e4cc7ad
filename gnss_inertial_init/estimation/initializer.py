"""The library's one object: measurements in, a status and an estimate out.

It hands values from one part to the next, and carries out what `supervisor.transition` decides.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..config import Config
from ..measurements import Fix, ImuSample, Measurement, Quaternion
from .advice import Advisor
from .attempt import Attempt
from .graph import paper_factors
from .graph.solver import is_numerical
from .intake.fix_intake import IMU_STOPPED, MAX_OFFSET, FixIntake, LocalFix
from .intake.imu_buffer import ImuBuffer
from .intake.imu_intake import CLOCK_STOPPED, ClockBreak, ImuIntake
from .intake.journal import Journal
from .intake.origin import Origin
from .output import Output, orientation
from .results import Estimate, Stage, Status
from .sensors.clipping import LEAST_RANGE
from .sensors.motion import Activity
from .sensors.vibration import SPAN
from .sensors.warm_start import WarmStart
from .state.propagation import Propagator
from .state.snapshot import Snapshot
from .supervision.explanation import Explanation
from .supervision.panel import Panel
from .supervision.scheduler import solve_interval
from .supervision.supervisor import PARAMETERS, Supervision, awaits_confirmation, transition

# How often the checks run on the IMU's clock, in s: usually, and at a rate that may be clipping.
# After a gap they run at once.
CHECK_PERIOD, FAST_CHECK_PERIOD = 0.15, 0.02
_FAST = float(LEAST_RANGE[0])

# Is told of each fix used: the snapshot if there is one, `initialized`, and the IMU's samples.
Observer = Callable[[Snapshot | None, bool, ImuBuffer], None]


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
        self._warm_start = WarmStart()
        self._panel = Panel(self.config, self._imu.buffer)
        self._supervision = Supervision()
        self._explanation = Explanation(self.config, self._journal)
        self._observer: Observer | None = None
        self._declaration: Estimate | None = None
        self._propagator: Propagator | None = None  # from the latest solve
        self._output: Output | None = None
        self._resets = 0
        self._checked, self._gaps = -math.inf, 0  # the time and the count of gaps at the last tick
        self._start_attempt()

    def add(self, measurement: Measurement) -> bool:
        """Takes either kind. Like the next two, it says whether the status is worth reading."""
        if isinstance(measurement, ImuSample):
            return self.add_imu(measurement)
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

    def reset(self) -> None:
        """Forgets the estimate and begins again. The origin stays."""
        if self._stopped:  # no samples were kept since the hand-over
            self._new_timeline(forget=True)
        self._resets += not self.initialized
        self._warm_start = WarmStart()
        self._panel.forget_faults()
        self._end_attempt(None, "reset on request")

    @property
    def initialized(self) -> bool:
        return self._declaration is not None

    @property
    def declaration(self) -> Estimate | None:
        """The estimate as it stood when `initialized` became true."""
        return self._declaration

    @property
    def estimate(self) -> Estimate | None:
        """The state at the newest IMU sample; None unless initialized."""
        return self._declaration if self._stopped or not self.initialized else self.propagated()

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
            self._at_epoch(smoother.snapshot(self._panel.model_error, place)) for place in places
        ]

    def propagated(self) -> Estimate | None:
        """The state at the newest IMU sample, trusted or not. Internal, like the next two."""
        if self._propagator is None:
            return None
        self._output = self._output or Output(self.config, self._propagator)
        return self._output.estimate(self._imu.buffer.newest, self._start_ns)

    def attitude_at_fix(self) -> tuple[int, Quaternion] | None:
        """The stamp and orientation of `provisional`, for a fraction of its cost."""
        if (snapshot := self._attempt.snapshot) is None:
            return None
        return self._start_ns + round(snapshot.epoch.time * 1e9), orientation(self.config, snapshot)

    def observe(self, observer: Observer) -> None:
        self._observer = observer

    @property
    def status(self) -> Status:
        supervision, findings = self._supervision, self._panel.findings
        cause = findings.get(supervision.cause) if supervision.cause else None
        status = Status(
            initialized=self.initialized,
            stage=self._stage(),
            reason=self._explanation.reason(supervision, findings, self._imu, self._fixes.problem),
            imu_rate=self._imu.meter.rate,
            fix_rate=self._fixes.meter.rate,
            resets=self._resets,
            origin=self._origin.confirmed,
            dropped=dict(self._journal.dropped),
            warnings=tuple(self._journal.warnings.values()),
            fault=cause.fault if cause else None,
            state=supervision.state,
        )
        smoother, snapshot = self._attempt.smoother, self._attempt.snapshot
        if smoother is None or snapshot is None:
            return status
        return replace(
            status,
            epochs=smoother.count,
            trigger_index=snapshot.trigger_index,
            switch_index=smoother.switch_index,
            rho_change=smoother.trigger.rho_change,
            heading_sigma_deg=math.degrees(snapshot.solution.heading_sigma),
            fix_delay=self.config.gnss.delay + snapshot.delay,
            gnss_white=float(smoother.weights.white(snapshot.epoch)[0]),
            gnss_wander=float(smoother.weights.wander_rate()[0]),
            at_rest=snapshot.activity >= Activity.STANDSTILL,
            reduced_chi2=snapshot.solution.reduced_chi2,
        )

    @property
    def _stopped(self) -> bool:
        return self._declaration is not None and not self.config.output.keep_tracking

    @property
    def _start_ns(self) -> int:
        return self._imu.start_ns or 0

    def _use_fixes(self) -> bool:
        used = False
        while not self._stopped and (fix := self._fixes.take(self._imu, self._attempt.lead)):
            used = True
            try:
                with np.errstate(divide="raise", over="raise", invalid="raise"):
                    self._use(fix)
            except (RuntimeError, ArithmeticError, np.linalg.LinAlgError) as cause:
                if not is_numerical(cause):
                    raise
                summary = " ".join(str(cause).split())[:60]
                self._end_attempt(
                    "solver", f"the solver failed ({type(cause).__name__}: {summary})"
                )
            if self._observer:
                self._observer(self._attempt.snapshot, self.initialized, self._imu.buffer)
        return used

    def _use(self, fix: LocalFix) -> None:
        """The steps of "One fix" in docs/method.md."""
        panel, buffer = self._panel, self._imu.buffer
        if fix.origin_moved:
            panel.new_timeline(buffer)
            self._end_attempt(
                "origin", f"the first fixes were {fix.origin_moved:.0f} m from those that follow"
            )
        if not panel.check_fix(fix, self._attempt.snapshot, self.initialized):
            self._supervise()
            return
        horizon = fix.time + self._attempt.lead
        interval = solve_interval(
            self.config, self._supervision, panel.findings, self._attempt.snapshot
        )
        epoch = self._attempt.add(fix, buffer, interval, panel.model_error)
        snapshot = self._attempt.snapshot
        panel.check_epoch(epoch, snapshot, self._supervision, self._fixes.first_time)
        if snapshot and snapshot.solved and not awaits_confirmation(panel.findings):
            self._propagator, self._output = Propagator(snapshot, buffer), None
            self._check_published()
        self._supervise(horizon)
        self._learn(epoch.clipping, self._attempt.snapshot)

    def _tick(self) -> bool:
        """Runs on the IMU's clock, for what no fix will come to tell. True if the state changed."""
        buffer, before = self._imu.buffer, self._supervision
        self._checked, self._gaps = buffer.newest, buffer.gap_count
        keep_from = buffer.newest - MAX_OFFSET
        if self._attempt.newest:
            keep_from = min(keep_from, self._attempt.newest.time)
        if self._propagator:
            keep_from = min(keep_from, self._propagator.needs_from)
        self._panel.check_streams(keep_from)
        buffer.forget_before(keep_from - SPAN)
        self._check_published()
        if not self._stopped:
            self._supervise()
        return self._supervision.state != before.state or self._supervision.restart

    def _check_published(self) -> None:
        if self._propagator:
            self._propagator.renew(self._imu.buffer.known)
            self._panel.check_published(self._propagator, self._supervision)

    def _supervise(self, horizon: float | None = None) -> None:
        """`horizon` is the time for a declaration, which must not depend on when its fix came."""
        before, findings, now = self._supervision, self._panel.findings, self._imu.buffer.newest
        after = self._supervision = transition(before, findings, now, self.config)
        self._explanation.note(before, after, findings, now)
        if after.initialized and not before.initialized and self._propagator:
            snapshot, time = self._propagator.snapshot, now if horizon is None else horizon
            self._declaration = self._at(snapshot, time)
            self._origin.confirm()
            self._advisor.at_declaration(snapshot)
        elif before.initialized and not after.initialized:
            self._declaration, self._resets = None, self._resets + 1
        if after.restart:
            if after.cause and after.cause.consistency:
                self._warm_start.diverged(unsound=before.initialized and after.cause is PARAMETERS)
            self._start_attempt()

    def _learn(self, clipping: dict[str, str], snapshot: Snapshot | None) -> None:
        for kind, text in clipping.items():
            self._journal.warn(kind, text)
        if not (snapshot and self._propagator and self._attempt.smoother):
            return
        if snapshot is not self._propagator.snapshot:
            return
        sigma = math.degrees(snapshot.solution.heading_sigma)
        if self.initialized:
            self._advisor.update(snapshot)
            if sigma <= self.config.gate.heading_sigma_deg:  # the paper's method declares sooner
                self._attempt.smoother.end_search()
        if self.initialized or snapshot.activity >= Activity.STANDSTILL:
            time = snapshot.epoch.time
            self._warm_start.note(time, snapshot.solution, snapshot.noise, self.initialized)

    def _end_attempt(self, kind: str | None, cause: str) -> None:
        self._panel.report_event(kind, cause, self._imu.buffer.newest)
        self._supervise()

    def _start_attempt(self) -> None:
        self._attempt = Attempt(self.config, self._warm_start)
        self._advisor = Advisor(self.config, self._journal)
        self._propagator = self._output = None
        self._panel.forget_estimate()

    def _new_timeline(self, forget: bool) -> None:
        self._warm_start = (
            WarmStart() if forget else self._warm_start.rebased(self._imu.buffer.newest)
        )
        self._imu = ImuIntake(self.config.imu, self._journal)
        self._fixes = FixIntake(self.config.gnss, self._journal, self._origin)
        self._panel.new_timeline(self._imu.buffer)
        if forget:
            self._panel.forget_faults()
        self._checked = -math.inf

    def _at_epoch(self, snapshot: Snapshot) -> Estimate:
        return self._at(snapshot, snapshot.epoch.time)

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
