"""Weighs the sound reading of the sensors against every miswired one."""

from __future__ import annotations

import math
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ...config import Config
from ...geodesy import Array
from ..graph.mixture_priors import usual_delay
from ..graph.variables import Column
from ..intake.journal import Journal
from ..isolation.clock_offset import ClockWatch
from ..isolation.history import History
from ..isolation.hypotheses import NEG_LOG_PRIOR, ORDERS
from ..isolation.rigid_fit import (
    CHANCE,
    GOOD_FIT,
    PROVEN,
    STEP,
    UNKNOWN_BIAS,
    Fit,
    log_ratios,
    rigid_fit,
)
from ..snapshot import Snapshot
from .accusation import CLOSE, NAMED, Accusation
from .twist import TwistWatch

SPAN, MIRROR_SPAN = 6.0, 30.0  # s; a mirror shows only between manoeuvres in different planes
# Times between examinations, in s: when much is at stake, once initialized, and before.
ALARMED, WATCHFUL, IDLE = 0.35, 1.0, 3.0
# Log odds: to withhold `initialized`, and the most that is remembered.
SUSPECT, RULED_OUT = 0.2, 30.0
AT_STAKE = math.radians(25)  # a rival that has turned this far from us needs only to lead
STRIKING = 2.5  # times the best misfit, at least once; a smoothing receiver reaches about 2
TURNING = 0.1  # rad/s, at which a reading that is still in the running soon parts from ours
VAGUE_DELAY = 0.05  # s; with such a sigma, the graph's delay is no better than the usual one
LOOSER = (0.15, 0.5)  # m/s^2/sqrt(Hz)
SAME_UP = math.cos(math.radians(35))
_SOUND = np.zeros(1, dtype=int)
_IS_SOUND = np.arange(len(ORDERS)) == 0
# These are always tried; the rest only where the sound reading fits worse than DOUBTFUL_FIT.
_LIKELY, DOUBTFUL_FIT = NEG_LOG_PRIOR.min(axis=1) < 7, 1.1


class Wiring:
    """It outlives the attempts, and a fault stays named until the sound reading wins again."""

    def __init__(self, config: Config, journal: Journal, history: History) -> None:
        self._config, self._journal = config, journal
        self._settled = np.zeros((len(ORDERS), 2))  # evidence of the past, by order and mirror
        self._scores = NEG_LOG_PRIOR  # minus the log odds against the best
        self._accusation = Accusation(config.imu)
        self._twist = TwistWatch()
        self._usual_delay = usual_delay(config.gnss.delay_sigma)
        self._bias = np.zeros(3), UNKNOWN_BIAS  # under a fault the graph's is only an excuse
        self.suspicious = False  # the sound reading is in enough doubt to withhold `initialized`
        self.new_timeline(history)

    def new_timeline(self, history: History) -> None:
        self.history = history
        self._clock = ClockWatch(history, self._config.gnss.delay)
        self._examined: float | None = None
        self.overturned = False  # another tilt fits far better than the graph's

    @property
    def fault(self) -> tuple[str, str] | None:
        """A short name, and a sentence with the cure."""
        return self._clock.fault or self._accusation.fault

    @property
    def undecided(self) -> bool:
        return self._nearest_rival < RULED_OUT / 2

    @property
    def _nearest_rival(self) -> float:
        return float(self._watched().ravel()[1:].min())

    def _watched(self) -> Array:
        """The scores of the likely readings, and of those that have gained on the sound one."""
        gained = self._scores < NEG_LOG_PRIOR - CLOSE
        return np.where(_LIKELY[:, None] | gained, self._scores, np.inf)

    def examine(self, snapshot: Snapshot, alarmed: bool, deciding: bool) -> None:
        """`alarmed` if the graph fits poorly; `deciding` if only this check stands in the way."""
        time = snapshot.epoch.fix.time
        if self._examined is None:
            self._examined = time - ALARMED * deciding
        rivals = self._nearest_rival
        waited = time - self._examined >= self._pause(snapshot, alarmed or deciding, rivals)
        if not waited or (snapshot.at_rest and not deciding):
            return
        self.history.follow(time)
        orders = np.flatnonzero((self._watched() < RULED_OUT / 2).any(axis=1) | _IS_SOUND)
        if (fit := self._fit(snapshot, orders, SPAN)) is None:
            return
        if self.suspicious or self.fault or fit.costs[0, 0] > DOUBTFUL_FIT * fit.dof:
            afresh = (
                self.suspicious or not snapshot.aligned or snapshot.solution.reduced_chi2 > GOOD_FIT
            )
            orders = np.flatnonzero((self._scores < RULED_OUT).any(axis=1) | afresh)
            fit = self._fit(snapshot, orders, SPAN) or fit
        share, self._examined = min((time - self._examined) / SPAN, 1), time
        if _puzzling(fit) and snapshot.aligned:  # perhaps these sensors are just that noisy
            fit = self._fit(snapshot, orders, SPAN, LOOSER[0]) or fit
        force = np.sum([epoch.interval.mean[3:] for epoch in snapshot.epochs], axis=0)
        self._twist.update(self.history.span, force, partial(self._fit, snapshot))
        striking = self._weigh(snapshot, orders, fit, share)
        self._check_clock(snapshot, fit, alarmed, deciding)
        striking |= bool(fit.costs[0, 0] > STRIKING * fit.costs.min())
        self._accusation.note(time, self.suspicious, striking)
        self._conclude()
        self._learn(snapshot, fit)

    def _check_clock(self, snapshot: Snapshot, fit: Fit, alarmed: bool, deciding: bool) -> None:
        accusing = self._scores[0, 0] > NAMED and not self._accusation.fault
        unexplained = fit.costs[0, 0] > GOOD_FIT * fit.dof and (_puzzling(fit) or deciding)
        hinted = self._clock.hint and (deciding or alarmed)
        if accusing or self._clock.fault or ((unexplained or hinted) and not snapshot.aligned):
            rival = fit.costs.min() / fit.dof
            self._clock.check(snapshot.noise, self._bias[0], rival, accusing or deciding)
            self.suspicious |= self._clock.doubtful

    def _pause(self, snapshot: Snapshot, urgent: bool, rivals: float) -> float:
        if self.fault:
            return IDLE / 2
        if urgent or self.suspicious:
            return (
                ALARMED
                if rivals < RULED_OUT / 2 or snapshot.solution.reduced_chi2 > GOOD_FIT
                else IDLE
            )
        if not snapshot.aligned:
            return IDLE
        turning = np.abs(snapshot.epoch.load[3:]).max() > TURNING
        if rivals < PROVEN and turning:
            return ALARMED
        return WATCHFUL if rivals < RULED_OUT / 2 else SPAN / 1.5

    def _fit(
        self, snapshot: Snapshot, orders: NDArray[np.intp], span: float, looser: float = 0.0
    ) -> Fit | None:
        oldest, newest = self.history.span
        known = snapshot.aligned / (1 + (snapshot.solution.delay_sigma / VAGUE_DELAY) ** 2)
        delay = self._usual_delay + known * (snapshot.delay - self._usual_delay)
        span = max(span, 8 * snapshot.epoch.interval.duration)
        start = max(newest - span, oldest, self.history.spoilt)
        stretch = self.history.stretch(start, newest, delay, snapshot.noise, looser)
        if stretch is None:
            return None
        track, start, length = stretch
        means = self.history.imu(start, length, np.zeros(1))
        rates = (means[0, :, :3] - self._bias[0]) @ ORDERS[orders].transpose(0, 2, 1)
        return rigid_fit(rates, means[..., 3:], track, self._bias[1])

    def _weigh(self, snapshot: Snapshot, orders: NDArray[np.intp], fit: Fit, share: float) -> bool:
        """Says whether a rival fitted a long stretch strikingly well.

        Stretches overlap, so only the share of one that is new goes into the lasting score.
        """
        mirrored, latest = 0.0, np.zeros_like(self._settled)
        latest[orders] = self._evidence(snapshot, fit, SPAN, ~_LIKELY[orders])
        scores = self._settled + latest + NEG_LOG_PRIOR
        scores[:, 0] += self._twist.evidence
        self._settled += share * np.where(latest < 0, np.minimum(latest + CHANCE, 0), latest)
        undecided = abs(scores[0, 1] - scores[0, 0]) < RULED_OUT / 2
        # What the short stretch already objects to is not for the mirror alone to explain.
        if undecided and snapshot.aligned and latest.min() > -CLOSE:
            longer = self._fit(snapshot, _SOUND, MIRROR_SPAN)
            mirrored = self._evidence(snapshot, longer, MIRROR_SPAN)[0, 1] if longer else 0.0
            scores[0, 1] += mirrored
            self._settled[0, 1] += mirrored * (abs(mirrored) > PROVEN)
        self._settled = np.minimum(self._settled - self._settled.min(), RULED_OUT)
        self._scores = scores - scores.min()
        order, mirror = divmod(int(scores.argmin()), 2)
        grave = self._scores[0, 0] > SUSPECT and not mirror and self._at_stake(order) > AT_STAKE
        grave |= not snapshot.aligned and latest.min() < -PROVEN / 2  # whatever went before
        # It takes more to withdraw than to wait, except for a mirror, which is wrong at once.
        grave |= self._scores[0, 0] - self._scores[0, 1] > CLOSE / 2
        needed = PROVEN if snapshot.aligned else CLOSE
        self.suspicious = bool(grave or self._scores[0, 0] > needed)
        return bool(min(mirrored, self._twist.evidence.min()) < -PROVEN / 2)

    def _evidence(
        self,
        snapshot: Snapshot,
        fit: Fit,
        span: float,
        far_fetched: NDArray[np.bool_] | bool = False,
    ) -> Array:
        """Against each reading, beside the sound one, which may also plead noisier sensors."""
        costs = fit.costs.copy()
        for accel in LOOSER:
            beaten = costs[0, 0] > min(costs.min() + CLOSE, GOOD_FIT * fit.dof)
            if beaten and (loose := self._fit(snapshot, _SOUND, span, accel)):
                costs[0] = np.minimum(
                    costs[0], loose.costs[0] + loose.looseness - fit.looseness + CLOSE
                )
        fits = costs < 1.5 * GOOD_FIT * fit.dof  # the best of bad fits says nothing
        if fits[0, 0]:  # among so many, some fit a smoothing receiver better than noise allows
            costs = np.maximum(costs.T, far_fetched * min(costs[0, 0], fit.dof)).T
        scores = log_ratios(costs, fit.dof)
        scores -= scores[0, 0]
        return np.where(fits, scores, np.maximum(scores, 0)) * fits.any()

    def _conclude(self) -> None:
        before = self._accusation.fault
        if self._clock.fault:  # no other reading could be judged on the wrong clock
            self._settled[:], self._scores = 0.0, NEG_LOG_PRIOR
            self._accusation, self._twist = Accusation(self._config.imu), TwistWatch()
            self.suspicious = False
        else:
            self._accusation.conclude(self._scores, self._clock.doubtful or self._clock.untried)
        if before and not self._accusation.fault:
            self._journal.retract(before[0])
            if not self.fault:  # wiring does not mend itself, so it was a passing disturbance
                self._journal.warn(
                    "inconsistent", "the estimate diverged, but the sensors fit again"
                )
        if (fault := self.fault) and fault[0] != "axes":
            self._journal.revise(*fault)

    def _learn(self, snapshot: Snapshot, fit: Fit) -> None:
        """What the sound reading's fit says of the graph's estimate."""
        self.overturned = False
        if self.suspicious or self.fault:
            return
        misfit = fit.costs[0, 0] / fit.dof
        sigma = math.sqrt(snapshot.solution.covariance.diagonal()[Column.GYRO_BIAS].max())
        if misfit < GOOD_FIT and (snapshot.aligned or sigma < UNKNOWN_BIAS / 10):
            bias = snapshot.solution.sensors[Column.GYRO_BIAS]
            self._bias = bias, min(2 * sigma + UNKNOWN_BIAS / 8, UNKNOWN_BIAS)
        if not snapshot.aligned:
            # The graph searches about the vertical; in a dive the doubt is about another axis.
            alike = fit.ups @ snapshot.attitude[2] > SAME_UP
            odds = log_ratios(fit.around[0, 0], fit.dof)[alike].min(initial=math.inf)
            self.overturned = bool(
                odds > CLOSE * max(misfit, 1) and (misfit < GOOD_FIT or odds < math.inf)
            )

    def _at_stake(self, order: int) -> float:
        """How far, in rad, that reading of the gyro has turned from the sound one lately."""
        oldest, newest = self.history.span
        length = round(min(SPAN / 2, newest - oldest) / STEP)
        rates = self.history.imu(newest - length * STEP, length, np.zeros(1))[0, :, :3]
        apart = ((rates - self._bias[0]) @ (ORDERS[order] - ORDERS[0]).T).cumsum(axis=0)
        return float(STEP * np.linalg.norm(apart, axis=1).max())


def _puzzling(fit: Fit) -> bool:
    return bool(fit.costs.min() > GOOD_FIT * fit.dof)
