"""When each costly step runs. Work is put off only while it cannot change `initialized`."""

from __future__ import annotations

import math
from typing import NamedTuple

from ...config import Config
from ..detection.motion import Activity
from ..intake.fix_intake import LocalFix
from ..isolation.likelihoods import OPEN
from ..state.snapshot import Snapshot
from .supervisor import (
    ATTITUDE,
    ISOLATION,
    LINEARITY,
    MANOEUVRE,
    MOTION,
    OF_A_SOLVE,
    PUBLISHED,
    SEPARATION,
    Findings,
    Supervision,
    failing,
    unmet,
)

# Attitude sigmas, as shares of the limit that applies.
NEAR = 2.5  # from here one more fix may bring it under the limit for declaring
EDGE = 0.92  # from here propagation alone may take it over the limit for withdrawing
CALM = 0.46  # up to here a second of fixes cannot
CALM_STRETCH, RESTING_STRETCH = 5 / 3, 3.0  # of `method.solve_interval`

# For so many seconds after a declaration every fix gets a state, since the sensors' errors are
# still being learned. A lever arm that is not the stated one is the slowest to learn.
SETTLING, LEVER_ARM_SETTLING = 20.0, 60.0
# The fixes' wander over the accelerometer's noise is the time in which dead reckoning drifts as far
# as they do. States are at most this share of it apart, unless solves are further apart anyway.
BRIDGED_SHARE = 0.5
NOISY_IMU = 0.1  # m/s^2/sqrt(Hz); beyond this the velocity needs every fix
WHITE_SHARE = 0.25  # of the variance of a step of 1 s; more needs every fix to average it out

BATCH = 3  # epochs; marginalizing them together costs little more than one
NOISE_PERIOD, NOISE_GROWTH = 1.0, 0.25  # s, or sooner once the data has grown by this share
ADVICE_PERIOD = 2.0  # s
# Seconds between tests of the fault hypotheses: while one may change `initialized`, while a likely
# fault is not ruled out, and otherwise. The last is well within the check's `max_age`.
URGENT, UNDECIDED, ROUTINE = 0.45, 1.0, 4.0
# These run with fault isolation, or after it.
_AFTER_ISOLATION = {ISOLATION, MANOEUVRE, PUBLISHED, SEPARATION, LINEARITY}
_AWAITING_MOTION = {ATTITUDE, PUBLISHED}


class Plan(NamedTuple):
    """What the smoother is to do with one fix. It also solves on an innovation outlier."""

    aligned: bool = False
    settled: bool = False  # the past would gain nothing from being linearized again
    marginalize: int = 0  # so many of the oldest epochs
    learn_noise: bool = True
    solve: bool = True
    resume_search: bool = False  # the graph is to forget its heading


class Scheduler:
    """For one attempt."""

    def __init__(self, config: Config) -> None:
        self._config = config
        # The paper declares at an epoch, so it solves and marginalizes one at a time.
        self._batched = bool(config.method.solve_interval and not config.gate.declare_at_trigger)
        self._last: dict[str, float] = {}
        self._isolation_period = URGENT
        self._untrusted = math.inf  # the last time without a declaration on the motion's heading

    def plan(
        self, fix: LocalFix, supervision: Supervision, findings: Findings, snapshot: Snapshot | None
    ) -> Plan:
        """For this fix, given the snapshot of the one before."""
        if snapshot is None:
            return Plan()
        time = fix.time
        if not (supervision.initialized and supervision.aligned):
            self._untrusted = time
        slack = 0.5 * (time - snapshot.epoch.fix.time)  # a step runs at the fix nearest its time
        idle = snapshot.activity is Activity.LONG_STANDSTILL or bool(fix.skipped)
        noise_period = min(NOISE_GROWTH * snapshot.span, NOISE_PERIOD * (RESTING_STRETCH**idle))
        settled = supervision.aligned or (snapshot.at_rest and snapshot.epochs[2].at_rest)
        waited = time - snapshot.solved_epoch.fix.time + slack
        resume = bool(failing(findings, (MOTION,)))
        return Plan(
            supervision.aligned,
            settled,
            self._leaving(snapshot, settled),
            self._due("noise", time, noise_period - slack),
            resume or waited >= self._solve_period(supervision, findings, snapshot),
            resume,
        )

    def spacing(self, supervision: Supervision, findings: Findings, snapshot: Snapshot) -> float:
        """Seconds from this solve to the next epoch, or zero if every fix should get one."""
        if not (self._batched and snapshot.solved and _may_thin(snapshot)):
            return 0.0
        interval, noise = self._config.method.solve_interval, snapshot.noise
        doubts = {check for check, finding in findings.items() if finding.verdict != "pass"}
        if snapshot.activity is Activity.LONG_STANDSTILL and doubts <= _AWAITING_MOTION:
            return self._solve_period(supervision, findings, snapshot)
        settling = SETTLING if snapshot.prior_weights["lever_arm"] > 0.5 else LEVER_ARM_SETTLING
        learning = snapshot.epoch.fix.time < self._untrusted + settling
        if doubts or learning or not (supervision.initialized and _calm(supervision, findings)):
            return 0.0
        bridged = BRIDGED_SHARE * min((noise.wander / noise.accel).tolist())
        longest = min(bridged, RESTING_STRETCH * interval, self._isolation_period)
        return max(longest, CALM_STRETCH * interval)

    def advice_due(self, time: float) -> bool:
        return self._due("advice", time, ADVICE_PERIOD)

    def isolation_period(
        self, supervision: Supervision, findings: Findings, snapshot: Snapshot, margin: float
    ) -> float:
        """`margin` is the log odds of sound sensors against the likeliest wrong axes."""
        period = self._isolation_period = self._urgency(supervision, findings, snapshot, margin)
        # With epochs far apart, the first one after that time would be late.
        return period - snapshot.epoch.interval.duration * bool(snapshot.epoch.fix.skipped)

    def _urgency(
        self, supervision: Supervision, findings: Findings, snapshot: Snapshot, margin: float
    ) -> float:
        if supervision.cause is ISOLATION and supervision.state == "fault":
            return UNDECIDED
        waiting = set(unmet(supervision, findings, snapshot.epoch.time, self._config))
        deciding = not supervision.initialized and waiting <= _AFTER_ISOLATION
        if deciding or margin < 0:
            return URGENT
        if snapshot.at_rest:  # rest shows no fault, but a pass must stay fresh
            return ROUTINE if supervision.initialized else math.inf
        undecided = snapshot.model_error > 1 or (snapshot.aligned and margin < OPEN)
        return UNDECIDED if undecided else ROUTINE

    def _due(self, task: str, time: float, period: float) -> bool:
        if due := time - self._last.get(task, -math.inf) >= period:
            self._last[task] = time
        return due

    def _solve_period(
        self, supervision: Supervision, findings: Findings, snapshot: Snapshot
    ) -> float:
        if not self._batched or ATTITUDE not in findings:
            return 0.0
        sigma, limits = findings[ATTITUDE].statistic, findings[ATTITUDE].limits
        gate = self._config.gate.heading_sigma_deg
        if supervision.initialized:
            urgent = sigma > EDGE * limits.withdraw or bool(failing(findings, OF_A_SOLVE))
        else:
            urgent = sigma < NEAR * gate and supervision.state != "fault"
        urgent |= bool(snapshot.epoch.clipping)  # the velocity's error then grows fast
        period = 0.0 if urgent else self._config.method.solve_interval
        if snapshot.activity is Activity.LONG_STANDSTILL:
            return RESTING_STRETCH * period
        calm = supervision.initialized and _calm(supervision, findings)
        return CALM_STRETCH * period if calm or snapshot.at_rest else period

    def _leaving(self, snapshot: Snapshot, settled: bool) -> int:
        """The window is cut to the short one after a solve if settled, and else once it is full."""
        method, epochs = self._config.method, snapshot.epochs
        batch = BATCH if self._batched else 1
        if len(epochs) >= method.window:
            solved = snapshot.solved_epoch.index - epochs[0].index  # those after it should stay
            return max(min(batch, solved), 1)
        # With one epoch for each solve, it takes a few solves to gather a batch.
        gathering = bool(snapshot.epoch.fix.skipped) and len(epochs) < method.short_window
        if settled and snapshot.solved and not gathering:
            return min(max(len(epochs) - method.short_window + batch, 0), 3 * batch)
        return 0


def _may_thin(snapshot: Snapshot) -> bool:
    """Whether the latest data is sound, and the sensors are such that fewer fixes cost little."""
    epoch, noise = snapshot.epoch, snapshot.baseline_noise
    if snapshot.innovations.outlier or epoch.jump or epoch.displaced or epoch.clipping:
        return False
    white_share = noise.white[0] / noise.variance(1.0, 1.0)[0]
    return bool(white_share < WHITE_SHARE and snapshot.peak_accel_noise.max() < NOISY_IMU)


def _calm(supervision: Supervision, findings: Findings) -> bool:
    attitude = findings[ATTITUDE]
    return supervision.aligned and attitude.statistic < CALM * attitude.limits.withdraw
