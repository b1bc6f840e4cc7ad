"""Fault detection and isolation: tests the nominal hypothesis against wrong axes, units and clocks.

A fault is named only if it leads by far, and explains the motion in absolute terms.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from ...config import Config
from ..graph.variables import Column
from ..isolation import clock_offset
from ..isolation.history import History
from ..isolation.hypotheses import NEG_LOG_PRIOR, WRONG_RANGES, describe
from ..isolation.likelihoods import (
    AXES,
    CLOCK,
    EARLIER_CLOCK,
    LEAST_CONTRAST,
    LONG,
    SHORT,
    Likelihoods,
    ShortTest,
)
from ..isolation.rigid_fit import GOOD_FIT, PROVEN, UNKNOWN_BIAS
from ..isolation.sequential import RULED_OUT, SequentialTest
from ..sensors.motion import Activity
from ..snapshot import Snapshot
from ..supervisor import EVENT, ISOLATION, TILT, Check, Finding, Supervision

# Seconds between tests: while one may change `initialized`, while a likely fault is not ruled out,
# and otherwise. The last is well within the check's `max_age`.
URGENT, UNDECIDED, ROUTINE = 0.45, 1.0, 4.0
LONG_PERIOD, CLOCK_PERIOD = 1.9, 2.0  # s; these windows cost several times as much
TURNING = 0.1  # rad/s, at which a hypothesis that is still in the running soon parts from ours
CLOSE = 3.0  # log odds within which a hypothesis counts as close to the best
NAMED = math.log(1000)  # a message says only what holds at these odds
OPEN = RULED_OUT / 2  # log odds within which it is worth the work of testing


class IsolationMonitor:
    """It outlives the attempts, and a fault stays named until the nominal hypothesis wins again."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._test: SequentialTest | None = None
        self._bias = np.zeros(3), UNKNOWN_BIAS  # under a fault the graph's is only an excuse
        self._offsets = clock_offset.OFFSETS
        self._fault: tuple[str, str] | None = None
        self.chi2 = math.nan

    @property
    def model_error(self) -> float:
        """The factor by which the sensors have lately fitted worse than sound ones do."""
        return max(self._test.chi2(0), 1.0) if self._test else 1.0

    def start_afresh(self) -> None:
        """After a break in the data. How the sensors fitted before it may be what led to it."""
        if self._test:
            self._test.forget_windows()
            self._test.forget_fit(0)

    def update(
        self,
        snapshot: Snapshot,
        history: History,
        first_fix: float,
        supervision: Supervision,
        deciding: bool,
    ) -> dict[Check, Finding]:
        """Empty unless a test was due and could run. `deciding` if all other checks pass."""
        test = self._test = self._test or SequentialTest(
            np.concatenate((NEG_LOG_PRIOR.ravel(), clock_offset.neg_log_prior(first_fix)))
        )
        time = snapshot.epoch.fix.time
        since = test.since(SHORT, time)
        if since < URGENT or since <= self._period(test, snapshot, deciding):
            return {}
        history.follow(time)
        likelihoods = Likelihoods(self._config, snapshot, history, *self._bias)
        if (short := likelihoods.short(self._open(test))) is None:
            return {}
        test.add(SHORT, time, short.evidence)
        self.chi2 = short.evidence.chi2[0]
        if (
            test.since(LONG, time) >= (LONG_PERIOD if test.scores[1] > PROVEN else URGENT)
            and (
                ratios := likelihoods.long(
                    test.scores[AXES].reshape(-1, 2) < OPEN, self._open(test)
                )
            )
            is not None
        ):
            test.add(LONG, time, ratios)
        unexplained = self.chi2 > GOOD_FIT and not snapshot.aligned
        hinted = deciding and clock_offset.hinted(first_fix)
        if unexplained or hinted or test.scores[0] > CLOSE:
            self._scan(test, likelihoods, time)
        self._name(test, history, first_fix)
        if not self._fault:
            test.fade_leads(min(since, SHORT.span))
        odds = float(test.scores[0])
        if self._fault:
            name, message = self._fault
            return {ISOLATION: Finding("fail", time, message, odds, NAMED, name)}
        if not odds and self.chi2 < GOOD_FIT:
            self._learn_bias(snapshot)
        message = "a wiring or clock fault fits better than sound sensors: fly on to tell"
        tilt = TILT.judge(short.against_tilt, time, "another tilt fits far better", supervision)
        if tilt.verdict == "suspect" and not snapshot.aligned and odds < CLOSE:
            tilt = tilt._replace(verdict="fail", kind="")
        found = {ISOLATION: ISOLATION.judge(odds, time, message, supervision), TILT: tilt}
        if self._recovered(test, short, supervision):
            test.forget_fit(0)
            found[EVENT] = Finding("fail", time, "the sensors fit again", kind="")
        return found

    def _recovered(self, test: SequentialTest, short: ShortTest, supervision: Supervision) -> bool:
        """Whether a poor fit has ended. What was marginalized during it would mislead for long."""
        poor = test.rejected()[0] and not supervision.initialized
        return bool(poor and short.contrast > LEAST_CONTRAST and self.chi2 < test.chi2(0) / 3)

    def _period(self, test: SequentialTest, snapshot: Snapshot, deciding: bool) -> float:
        if self._fault:
            return UNDECIDED
        nearest = test.scores[1 : AXES.stop][self._open(test).ravel()[1:]].min(initial=math.inf)
        turning = np.abs(snapshot.epoch.load[3:]).max() > TURNING
        if deciding or test.scores[0] or (snapshot.aligned and nearest < PROVEN and turning):
            return URGENT
        if snapshot.activity >= Activity.STANDSTILL:  # it shows nothing, but a pass must stay fresh
            return ROUTINE if snapshot.aligned else math.inf
        if snapshot.innovations.unfit or snapshot.innovations.outlier:
            return URGENT
        undecided = self.model_error > 1 or (snapshot.aligned and nearest < OPEN)
        return UNDECIDED if undecided else ROUTINE

    def _open(self, test: SequentialTest) -> NDArray[np.bool_]:
        """By order and mirror: the likely hypotheses still in the running, and any that gained."""
        scores = test.scores[AXES].reshape(-1, 2)
        likely = NEG_LOG_PRIOR.min(axis=1, keepdims=True) < 7
        return (scores < OPEN) & (likely | (scores < NEG_LOG_PRIOR - CLOSE))

    def _scan(self, test: SequentialTest, likelihoods: Likelihoods, time: float) -> None:
        for window in (CLOCK, EARLIER_CLOCK):
            if test.since(window, time) >= CLOCK_PERIOD and (found := likelihoods.clock(window)):
                test.add(window, time, found[0])
                self._offsets = np.where(
                    found[0].log_ratios[AXES.stop :] < 0, found[1], self._offsets
                )

    def _name(self, test: SequentialTest, history: History, first_fix: float) -> None:
        nominal = test.scores[0]
        if self._cleared(test):
            self._fault = None
        scores = np.where(test.rejected(), np.inf, test.scores)
        scores[0], best = np.inf, int(scores[1:].argmin()) + 1
        if nominal - scores[best] <= NAMED or not (test.explains(best) and test.gains(best)):
            return
        oldest, newest = history.span
        if clock_offset.hinted(first_fix) and newest - oldest - CLOCK.span < -first_fix:
            return  # the likeliest offset cannot be tested yet
        scores -= scores[best]
        axes, clocks = scores[AXES].reshape(-1, 2) < NAMED, scores[AXES.stop :] < CLOSE
        if axes[WRONG_RANGES].any():
            return
        if not clocks.any():
            fault = describe(axes, divmod(best, 2), self._config.imu)
            if fault[0] != "axes" or not self._fault:  # the vaguest name gives way to any other
                self._fault = fault
        elif not axes.any() and np.ptp(self._offsets[clocks]) < 2 * clock_offset.NEAR:
            offset = float(self._offsets[best - AXES.stop])
            self._fault = "clock_offset", clock_offset.describe(offset, self._config.gnss.delay)

    def _cleared(self, test: SequentialTest) -> bool:
        return bool(not test.scores[0] and test.scores[1:].min() > CLOSE and test.explains(0))

    def _learn_bias(self, snapshot: Snapshot) -> None:
        solution = snapshot.solution
        sigma = math.sqrt(solution.covariance.diagonal()[Column.GYRO_BIAS].max())
        if snapshot.aligned or sigma < UNKNOWN_BIAS / 10:
            bias = solution.sensors[Column.GYRO_BIAS]
            self._bias = bias, min(2 * sigma + UNKNOWN_BIAS / 8, UNKNOWN_BIAS)
