"""Fault detection and isolation: tests sound sensors against wrong axes, units and clocks.

The hypothesis of sound sensors is called the nominal one. Its fit does not use the graph, so it
also measures how well the model holds.
"""

from __future__ import annotations

import math

import numpy as np

from ...config import Config
from ..epochs.rotations import mounting
from ..graph.variables import Column
from ..isolation import clock_offset
from ..isolation.history import History
from ..isolation.hypotheses import NEG_LOG_PRIOR
from ..isolation.likelihoods import AXES, CLOCK, EARLIER_CLOCK, LONG, SHORT, Likelihoods, open_axes
from ..isolation.naming import Fault, isolated
from ..isolation.rigid_fit import CHANCE, GOOD_FIT, PROVEN, UNKNOWN_BIAS
from ..isolation.sequential import SequentialTest
from ..state.snapshot import Snapshot
from .supervisor import ISOLATION, Check, Finding, Limits, judge

ODDS_LIMITS = Limits(1.0, 3.0)  # log odds of the likeliest fault against the nominal hypothesis
LONG_WINDOW_STEP = 1.9  # s of new data that make the long or a clock window worth fitting again
LASTING = 2.5  # s for which a lead must hold before its fault is named
MIRROR_OPEN = (
    "the body is upside down, which a negated accelerometer looks like too: manoeuvre in a second "
    "direction, or set imu.mounting_rpy_deg if the IMU is mounted so"
)


def upside_down(config: Config, snapshot: Snapshot) -> bool:
    """By its configured mounting and the specific force, which no estimate has touched."""
    force = np.sum([epoch.interval.mean[3:] for epoch in snapshot.epochs], axis=0)
    up = mounting(tuple(config.imu.mounting_rpy_deg))[2] @ force
    return bool(up < -0.5 * np.linalg.norm(force))


class IsolationMonitor:
    """It outlives restarts, and a fault stays named until the nominal hypothesis wins again."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._test: SequentialTest | None = None
        # The graph's gyro bias absorbs a faulty sensor's error, so the test keeps its own.
        self._bias = np.zeros(3), UNKNOWN_BIAS
        self._offsets = clock_offset.OFFSETS  # as the fits have refined them
        self._fault: Fault | None = None
        self._peak = (-math.inf, 0.0)  # a time, and the log odds then
        # Log odds of the nominal hypothesis against the likeliest wrong axes; negative if any
        # fault hypothesis leads.
        self.margin = 0.0

    @property
    def model_error(self) -> float:
        """The nominal hypothesis's recent reduced chi-square, or 1 if that is more."""
        return max(self._test.chi2(0), 1.0) if self._test else 1.0

    def since(self, time: float) -> float:
        """Seconds since the last test."""
        return self._test.since(SHORT, time) if self._test else math.inf

    def start_afresh(self) -> None:
        """For a new timeline, on which the earlier windows have no place."""
        if self._test:
            self._test.forget_windows()

    def update(
        self, snapshot: Snapshot, history: History, first_fix: float
    ) -> dict[Check, Finding]:
        """Empty if there is too little data for a test."""
        test = self._test = self._test or SequentialTest(
            np.concatenate((NEG_LOG_PRIOR.ravel(), clock_offset.neg_log_prior(first_fix)))
        )
        time = snapshot.epoch.fix.time
        history.follow(time)
        likelihoods = Likelihoods(self._config, snapshot, history, *self._bias)
        if (short := likelihoods.short(test.scores)) is None:
            return {}
        if not self._fault:
            test.fade_leads(min(test.since(SHORT, time), SHORT.span))
        test.add(SHORT, time, short)

        # While a mirror is possible the long window runs at each test: one that shows is urgent.
        due = test.scores[1] <= PROVEN or test.since(LONG, time) >= LONG_WINDOW_STEP
        if due and (result := likelihoods.long(test.scores)):
            test.add(LONG, time, result)
        chi2 = float(short.chi2[0])
        doubted = not snapshot.aligned and (chi2 > GOOD_FIT or clock_offset.hinted(first_fix))
        self._scan_clock(test, likelihoods, time, doubted)

        alternatives = test.scores[1 : AXES.stop][open_axes(test.scores).ravel()[1:]]
        self.margin = -test.scores[0] or float(alternatives.min(initial=math.inf))
        self._update_fault(test, snapshot.aligned)
        odds = float(test.eligible_scores()[0])
        if not (odds or self._fault) and chi2 < GOOD_FIT:
            self._learn_bias(snapshot)
        finding = self._finding(odds, time, snapshot.aligned)
        mirror = test.scores[AXES][1::2].min() < PROVEN
        if finding.verdict == "pass" and mirror and upside_down(self._config, snapshot):
            finding = finding._replace(verdict="suspect", message=MIRROR_OPEN)
        return {ISOLATION: finding}

    def _finding(self, odds: float, time: float, aligned: bool) -> Finding:
        # After a slip in the mount the lead comes and goes, so the last peak is held for a while.
        if not aligned or odds >= self._peak[1] or time - self._peak[0] > LASTING:
            self._peak = time, odds
        odds = self._peak[1]
        if self._fault:
            return Finding("fail", time, self._fault.message, odds, ODDS_LIMITS, self._fault.name)
        message = f"wrong axes or a clock offset fit better, at log odds of {odds:.0f}: fly on"
        return judge(odds, ODDS_LIMITS, time, message)

    def _scan_clock(
        self, test: SequentialTest, likelihoods: Likelihoods, time: float, doubted: bool
    ) -> None:
        """It is costly, so it runs only if the clock is `doubted`, or another fault leads."""
        if not doubted and test.eligible_scores()[0] <= CHANCE:
            return
        for window in (CLOCK, EARLIER_CLOCK):
            due = test.since(window, time) >= LONG_WINDOW_STEP
            if due and (found := likelihoods.clock(window, test)):
                result, refined = found
                test.add(window, time, result)
                gained = result.log_ratios[AXES.stop :] < 0
                self._offsets = np.where(gained, refined, self._offsets)

    def _update_fault(self, test: SequentialTest, aligned: bool) -> None:
        if test.eligible_scores()[1:].min() > CHANCE and test.explains(0):
            self._fault = None
        fault = isolated(test, self._offsets, self._config)
        # An IMU that slips in its mount fits wrong axes for a moment, and the lead already
        # withholds `initialized`. But a mirror that a turn has just shown is named at once.
        if fault and (test.beaten >= LASTING or (aligned and fault.name == "mirrored")):
            self._fault = fault

    def _learn_bias(self, snapshot: Snapshot) -> None:
        """Takes the graph's gyro bias, while the nominal hypothesis leads and fits.

        A known bias leaves less freedom to hide a fault, which then shows sooner.
        """
        solution = snapshot.solution
        sigma = math.sqrt(solution.covariance.diagonal()[Column.GYRO_BIAS].max())
        if snapshot.aligned or sigma < UNKNOWN_BIAS / 10:
            bias = solution.sensors[Column.GYRO_BIAS]
            self._bias = bias, min(2 * sigma + UNKNOWN_BIAS / 8, UNKNOWN_BIAS)
