"""The library's one object: measurements in, a status and an estimate out."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..config import Config
from ..measurements import Fix, ImuSample, Measurement, Quaternion
from .attempt import Attempt
from .graph import paper_factors
from .intake.fix_intake import IMU_STOPPED, MAX_OFFSET, FixIntake, LocalFix
from .intake.imu_intake import ClockBreak, ImuIntake
from .intake.journal import Journal
from .isolation.history import History
from .propagation import Propagator, attitude_at
from .results import Estimate, Stage, Status
from .sensors.memory import Memory
from .sensors.vibration import SPAN
from .trust.gate import Gate
from .trust.stuck import StuckWatch
from .trust.wiring import Wiring

# GTSAM reports a singular system as RuntimeError.
SOLVER_FAILURES = (RuntimeError, ValueError, ArithmeticError, IndexError, np.linalg.LinAlgError)
SATURATED = "clipping on the gyro has hidden part of a turn: choose a wider range"
SETBACK_SHOWN = 10.0  # s for which the status says why it began again


class Initializer:
    """Give it measurements as they arrive. Bad ones are counted and explained; none raises."""

    def __init__(self, config: Config | None = None) -> None:
        self.config = config or Config()
        if self.config.method.paper_terms:
            paper_factors.require_support()
        self._journal = Journal()
        self._imu = ImuIntake(self.config.imu, self._journal)
        self._fixes = FixIntake(self.config.gnss, self._journal, None)
        self._gate = Gate(self.config)
        self._memory = Memory()
        self._wiring = Wiring(self.config, self._journal, History(self._imu.buffer))
        self._stuck = StuckWatch()
        self._attempt = self._new_attempt()
        self._propagator: Propagator | None = None
        self._declaration: Estimate | None = None
        self._unit_problem: str | None = None
        self._setback = ("", -math.inf)
        self._resets = 0
        self._lead = 0.0
        self._next_check = 0.0

    def add(self, measurement: Measurement) -> bool:
        """Takes either kind. Like the next two, it says whether the status is worth reading."""
        if isinstance(measurement, ImuSample):
            return self.add_imu(measurement)
        return self.add_fix(measurement)

    def add_imu(self, sample: ImuSample) -> bool:
        if self._stopped:
            return False
        try:
            self._imu.add(sample)
        except ClockBreak as cause:
            if sample.stamp_ns < self._imu.meter.stamps_ns[-1]:  # perhaps another recording
                self._forget_sensors()
            self._new_timeline()
            self._imu.add(sample)
            self._restart("imu_clock", str(cause))
            return True
        changed = bool(self._fixes.pending) and self._use_fixes()
        if self._imu.saturation.until == self._imu.buffer.newest and self.initialized:
            self._attempt.suspend(SATURATED)
            self._journal.warn("clipping_0", SATURATED)
            self._withdraw()
            return True
        return (self._imu.buffer.newest >= self._next_check and self._check_streams()) or changed

    def add_fix(self, fix: Fix) -> bool:
        if self._stopped:
            return False
        self._fixes.add(fix, self._imu)
        if self._fixes.problem == IMU_STOPPED and self.initialized:
            self._restart("imu_stopped", IMU_STOPPED)
            return True
        return self._use_fixes()

    def reset(self) -> None:
        """Forgets the estimate and begins again. The origin stays."""
        if self._stopped:  # no samples were kept since the hand-over
            self._new_timeline()
        self._resets += not self.initialized
        self._forget_sensors()
        self._restart(None, "reset on request")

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
        if self._stopped or self._propagator is None or not self.initialized:
            return self._declaration
        self._propagator.advance(self._imu.buffer, self._imu.buffer.newest)
        return self._propagator.estimate()

    @property
    def provisional(self) -> Estimate | None:
        """The state at the newest fix, trusted or not. It is for plots: never fly on it."""
        estimates = self._smoothed(slice(-1, None))
        return estimates[0] if estimates else None

    def attitude_at_fix(self) -> tuple[int, Quaternion] | None:
        """The stamp and orientation of `provisional`, for a fraction of its cost. Internal."""
        if (smoother := self._attempt.smoother) is None:
            return None
        return attitude_at(self.config, smoother, self._imu.start_ns or 0)

    def trajectory(self) -> list[Estimate]:
        """The smoothed states in the window. All carry the newest one's uncertainty."""
        return self._smoothed(slice(None))

    @property
    def status(self) -> Status:
        status = Status(
            initialized=self.initialized,
            stage=self._stage(),
            reason=self._reason(),
            imu_rate=self._imu.meter.rate,
            fix_rate=self._fixes.meter.rate,
            resets=self._resets,
            origin=self._fixes.frame.origin if self._fixes.frame else None,
            dropped=dict(self._journal.dropped),
            warnings=tuple(self._journal.warnings.values()),
            fault=fault[0] if (fault := self._fault()) else None,
        )
        if (smoother := self._attempt.smoother) is None:
            return status
        return replace(
            status,
            epochs=smoother.count,
            trigger_index=smoother.trigger.index,
            switch_index=smoother.switch_index,
            rho_change=smoother.trigger.rho_change,
            heading_sigma_deg=math.degrees(smoother.solution.heading_sigma),
            fix_delay=self.config.gnss.delay + smoother.graph.delay,
            gnss_white=float(smoother.weights.white(smoother.graph.epochs[-1])[0]),
            gnss_wander=float(smoother.weights.wander_rate()[0]),
            at_rest=smoother.at_rest,
        )

    @property
    def _stopped(self) -> bool:
        return self._declaration is not None and not self.config.output.keep_tracking

    def _use_fixes(self) -> bool:
        used = False
        while not self._stopped and (fix := self._fixes.take(self._imu, self._lead)):
            used = True
            try:
                with np.errstate(divide="raise", over="raise", invalid="raise"):
                    self._use(fix)
            except SOLVER_FAILURES as cause:
                summary = " ".join(str(cause).split())[:60]
                self._restart("solver", f"the solver failed ({type(cause).__name__}: {summary})")
        return used

    def _use(self, fix: LocalFix) -> None:
        self._check_outage(fix.time)
        if self._stuck.problem:
            return
        if not self.initialized and not (self._attempt.smoother and self._attempt.smoother.at_rest):
            self._unit_problem = self._imu.unit_problem(fix.time)
            if self._unit_problem:
                self._forget_sensors()
                self._attempt = self._new_attempt()
                return
        attempt, horizon = self._attempt, fix.time + self._lead
        self._wiring.history.first_fix = self._fixes.first_time
        attempt.add(fix, self._imu.buffer)
        self._lead = attempt.lead
        if attempt.newest and attempt.newest.time < self._imu.saturation.until:
            attempt.suspend(SATURATED)  # the graph has yet to see it
        if self.initialized and not attempt.declared:
            self._withdraw()
            if not (attempt.setback or self._wiring.fault):
                self._journal.warn("withdrawn", f"no longer initialized: {attempt.reason}")
        if attempt.setback:
            if not self._wiring.fault:
                self._stuck.blame()
                self._note_setback("inconsistent", attempt.setback)
            attempt.setback = None
            self._check_stuck()
        smoother = attempt.smoother
        if attempt.declared and smoother and smoother.solved is attempt.newest:
            start_ns = self._imu.start_ns or 0
            self._propagator = Propagator(self.config, smoother, smoother.solved, start_ns)
            if self._declaration is None:
                self._propagator.advance(self._imu.buffer, horizon)
                self._declaration = self._propagator.estimate()

    def _check_streams(self) -> bool:
        """Runs by the IMU's clock, for what no fix will come to tell."""
        buffer = self._imu.buffer
        self._next_check = buffer.newest + 0.15
        keep_from = buffer.newest - MAX_OFFSET
        if self._attempt.newest is not None:
            keep_from = min(keep_from, self._attempt.newest.time)
        if self._wiring.history.span[1] < keep_from:
            self._wiring.history.follow(buffer.newest - SPAN)
        buffer.forget_before(keep_from - SPAN)
        self._stuck.update(buffer)
        return self._check_stuck() or self._check_outage(buffer.newest)

    def _check_stuck(self) -> bool:
        if (problem := self._stuck.problem) is None:
            return False
        self._journal.revise("stuck", problem)
        self._wiring.history.spoilt = self._imu.buffer.newest
        if self._attempt.newest is None:
            return False
        self._restart(None, problem)
        return True

    def _check_outage(self, time: float) -> bool:
        limit = self.config.gnss.max_outage
        if time - self._attempt.good_time <= limit:
            return False
        self._restart("outage", f"no usable fix for over {limit:g} s (gnss.max_outage)")
        return True

    def _new_attempt(self) -> Attempt:
        return Attempt(self.config, self._journal, self._gate, self._memory, self._wiring)

    def _new_timeline(self) -> None:
        self._memory.restart_clock(self._imu.buffer.newest)
        self._imu = ImuIntake(self.config.imu, self._journal)
        self._fixes = FixIntake(self.config.gnss, self._journal, self._fixes.frame)
        self._gate = Gate(self.config)
        self._wiring.new_timeline(History(self._imu.buffer))
        self._next_check = 0.0

    def _forget_sensors(self) -> None:
        self._memory = Memory()
        self._wiring = Wiring(self.config, self._journal, self._wiring.history)

    def _withdraw(self) -> None:
        self._resets += self.initialized
        self._propagator = self._declaration = None

    def _restart(self, kind: str | None, cause: str) -> None:
        self._withdraw()
        self._attempt = self._new_attempt()
        self._lead = 0.0
        self._note_setback(kind, cause)

    def _note_setback(self, kind: str | None, cause: str) -> None:
        self._setback = (cause, self._imu.buffer.newest + SETBACK_SHOWN)
        if kind:
            self._journal.warn(kind, f"starting again: {cause}")

    def _smoothed(self, which: slice) -> list[Estimate]:
        if (smoother := self._attempt.smoother) is None:
            return []
        return [
            Propagator(self.config, smoother, epoch, self._imu.start_ns or 0).estimate()
            for epoch in smoother.graph.epochs[which]
        ]

    def _stage(self) -> Stage:
        if self.initialized:
            return "stopped" if self._stopped else "tracking"
        if self._attempt.smoother is None:
            return "waiting"
        return "absolute" if self._attempt.smoother.weights.absolute else "baseline"

    def _fault(self) -> tuple[str, str] | None:
        if problem := self._stuck.problem:
            return "stuck", problem
        return ("units", self._unit_problem) if self._unit_problem else self._wiring.fault

    def _reason(self) -> str:
        if self.initialized:
            return "initialized"
        if self._imu.start_ns is None:
            return "waiting for IMU samples"
        if fault := self._fault():
            return fault[1]
        reason = self._fixes.problem or self._attempt.reason
        cause, shown_until = self._setback
        if self._imu.buffer.newest < shown_until and cause != reason:
            return f"{reason} (started again: {cause})"
        return reason
