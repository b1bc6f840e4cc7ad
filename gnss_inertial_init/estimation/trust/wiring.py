"""Weighs the sound reading of the sensors against every miswired one, and names the winner."""

from __future__ import annotations

import math

import numpy as np

from ...config import Config
from ...geodesy import Array
from ..graph.expectations import usual_delay
from ..graph.variables import Column
from ..intake.journal import Journal
from .clock_offset import BIAS_SIGMA, NEAR, evidence, scan
from .evidence import Evidence
from .history import History
from .readings import ORDERS, UNLIKELINESS, describe
from .rigid_fit import Fit, rigid_fit

SPAN, MIRROR_SPAN = 6.0, 30.0  # s; a mirror shows only between manoeuvres in different planes
# Times between examinations, in s: when the fit is poor, once initialized, and before.
ALARMED, WATCHFUL, IDLE = 0.35, 1.0, 3.0
SCAN_PAUSE = 3.0  # s
# Log odds: to hold back a declaration, to name a fault, to count as a contender, to be ruled out.
SUSPECT, PROVEN, CLOSE, RULED_OUT = 2.0, 10.0, 3.0, 30.0
CHANCE = 4.0
GOOD_FIT, POOR_FIT = 1.5, 4.0  # chi-square over its degrees of freedom
SAME_UP = math.cos(math.radians(35))


class Wiring:
    """It outlives the attempts, and a fault stays named until the sound reading wins again."""

    def __init__(self, config: Config, journal: Journal, history: History) -> None:
        self._config, self._journal = config, journal
        self._settled = np.zeros((len(ORDERS), 2))  # evidence of the past, by order and mirror
        self._scores = UNLIKELINESS
        self._offset: float | None = None  # of the clocks, once found
        self._miswired: tuple[str, str] | None = None
        self._usual_delay = usual_delay(config.gnss.delay_sigma)
        self.new_timeline(history)

    def new_timeline(self, history: History) -> None:
        self.history = history
        self._examined = self._scanned = -math.inf
        self._scans = 0
        self.overturned = False  # another tilt fits far better than the graph's

    @property
    def fault(self) -> tuple[str, str] | None:
        """A short name, and a sentence with the cure."""
        if self._offset is None:
            return self._miswired
        return "clock_offset", (
            f"the motion shows fix stamps {abs(self._offset):.1f} s "
            f"{'ahead of' if self._offset > 0 else 'behind'} the IMU's clock: "
            f"set gnss.delay to {self._offset + self._config.gnss.delay:.1f}"
        )

    @property
    def suspicious(self) -> bool:
        return bool(self._scores[0, 0] > SUSPECT)

    def examine(self, smoother: Evidence, alarmed: bool, deciding: bool) -> None:
        time = smoother.graph.epochs[-1].fix.time
        alarmed = (alarmed or self.suspicious) and not self.fault
        pause = ALARMED if alarmed or deciding else WATCHFUL if smoother.tracking else IDLE
        open_orders = (self._scores - self._scores[0, 0] < RULED_OUT / 2).sum(axis=1) > 0
        closed = open_orders.sum() == 1 and self._scores[0, 1] >= RULED_OUT / 2
        if self._examined == -math.inf and not (alarmed or deciding):
            self._examined = time
        if time - self._examined < pause or smoother.at_rest:
            return
        if closed and not alarmed and smoother.tracking:
            return
        self.history.follow(time)
        doubted = alarmed and smoother.solution.misfit > GOOD_FIT
        orders = np.flatnonzero(open_orders | doubted | bool(self.fault))
        if (fit := self._fit(smoother, orders, SPAN)) is None:
            return
        share, self._examined = min((time - self._examined) / SPAN, 1), time
        self._weigh(smoother, orders, fit, share)
        misfit = fit.costs[0, 0] / fit.freedom
        unexplained = misfit > (POOR_FIT if self.suspicious else GOOD_FIT) and not smoother.tracking
        accusing = self._scores[0, 0] > PROVEN and not self._miswired
        due = time - self._scanned > SCAN_PAUSE
        if accusing or (due and (self._offset is not None or (unexplained and not self._miswired))):
            self._scanned = time
            self._check_clock(smoother, fit.costs.min() / fit.freedom)
        self._conclude()
        self.overturned = False
        if not smoother.tracking and not self.suspicious:
            alike = fit.ups @ smoother.graph.attitude(smoother.graph.epochs[-1])[2] > SAME_UP
            odds = evidence(fit.around[0, 0], fit.freedom)
            self.overturned = misfit < GOOD_FIT and odds[alike].min(initial=math.inf) > SUSPECT

    def _fit(self, smoother: Evidence, orders: Array, span: float) -> Fit | None:
        oldest, newest = self.history.span
        delay = smoother.graph.delay if smoother.tracking else self._usual_delay
        span = max(span, 8 * smoother.graph.epochs[-1].interval.duration)
        start = max(newest - span, oldest, self.history.spoilt)
        stretch = self.history.stretch(start, newest, delay, smoother.weights.noise)
        if stretch is None:
            return None
        track, start, length = stretch
        means = self.history.imu(start, length, np.zeros(1))
        rates = (means[0, :, :3] - self._bias(smoother)) @ ORDERS[orders].transpose(0, 2, 1)
        variance = smoother.solution.covariance.diagonal()[Column.GYRO_BIAS].max()
        sigma = BIAS_SIGMA if self.fault else min(2 * math.sqrt(variance) + 0.005, BIAS_SIGMA)
        return rigid_fit(rates, means[..., 3:], track, sigma)

    def _weigh(self, smoother: Evidence, orders: Array, fit: Fit, share: float) -> None:
        """Stretches overlap, so only the share of one that is new goes into the lasting score."""
        latest, before = np.zeros_like(self._settled), self._settled.copy()
        if fit.costs.min() < POOR_FIT * fit.freedom:  # the best of bad fits says nothing
            latest[orders] = evidence(fit.costs, fit.freedom)
            latest[orders] -= latest[0, 0]
        # Among so many readings some always fit a little better, and that must not add up.
        self._settled += share * np.where(latest < 0, np.minimum(latest + CHANCE, 0), latest)
        self._settled = np.minimum(self._settled - self._settled.min(), RULED_OUT)
        scores = before + latest + UNLIKELINESS
        undecided = abs(scores[0, 1] - scores[0, 0]) < RULED_OUT / 2
        if undecided and smoother.tracking:
            longer = self._fit(smoother, np.zeros(1, dtype=int), MIRROR_SPAN)
            if longer and longer.costs.min() < POOR_FIT * longer.freedom:
                sound, mirrored = evidence(longer.costs[0], longer.freedom)
                scores[0, 1] += mirrored - sound
                if abs(mirrored - sound) > PROVEN:
                    self._settled[0, 1] += mirrored - sound
        self._scores = scores - scores.min()

    def _check_clock(self, smoother: Evidence, wiring_misfit: float) -> None:
        oldest, newest = self.history.span
        # Fixes stamped early describe the IMU's future, so every other scan takes older ones.
        known = self._offset or 0.0
        self._scans += 1
        back = 2 - known if known < 0 else min(20, (newest - oldest) / 3) * (self._scans % 2 == 0)
        noise, bias = smoother.weights.noise, self._bias(smoother)
        found = scan(self.history, noise, bias, back) or scan(self.history, noise, bias, 0.0)
        if found is None or found.misfit > POOR_FIT / 2:
            return
        if found.score(known) - found.score(found.best) > PROVEN:
            better = not self.suspicious or found.misfit < wiring_misfit / 2
            if abs(found.best) < NEAR:
                self._offset = None
            elif better or found.unlikeliness[found.offsets == found.best] < PROVEN:
                self._offset = found.best

    def _conclude(self) -> None:
        if self._offset is not None:  # no other reading could be judged on the wrong clock
            self._settled[:], self._scores, self._miswired = 0.0, UNLIKELINESS, None
        elif self._scores[0, 0] > PROVEN:
            order, mirror = np.unravel_index(self._scores.argmin(), self._scores.shape)
            named = describe(self._scores < CLOSE, (int(order), int(mirror)), self._config.imu)
            if named[0] != "axes" or not self._miswired:
                self._miswired = named
        elif np.partition(self._scores.ravel(), 1)[1] - self._scores[0, 0] > PROVEN:
            self._miswired = None
        if (fault := self.fault) and fault[0] != "axes":
            self._journal.revise(*fault)

    def _bias(self, smoother: Evidence) -> Array:
        """Under a fault, the graph's estimate is only an excuse for it."""
        bias = smoother.solution.sensors[Column.GYRO_BIAS].clip(-0.1, 0.1)
        return bias * (not self.fault)
