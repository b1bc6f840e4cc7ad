"""The log-likelihood ratio of each fault hypothesis, in the window that can tell it."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ...config import Config
from ...geodesy import Array
from ..graph.mixture_priors import usual_delay
from ..state.snapshot import Snapshot
from . import clock_offset
from .history import History
from .hypotheses import IN_DEGREES, NEG_LOG_PRIOR, ORDERS
from .rigid_fit import CHANCE, GOOD_FIT, Fit, log_ratios, rigid_fit
from .sequential import RULED_OUT, SequentialTest, Window, WindowResult

# The hypotheses are the gyro's orders, each without and with a mirror, and then the clock offsets.
AXES = slice(0, 2 * len(ORDERS))
COUNT = AXES.stop + len(clock_offset.OFFSETS)

SHORT = Window("short", 6.0)
# For what a few seconds cannot show. A mirror needs manoeuvres in two planes. A multirotor's gyro
# that is misaligned about the thrust axis fits at another heading, and only drag tells.
LONG = Window("long", 24.0)
CLOCK = Window("clock", 10.0)
# Fixes that are stamped early describe the IMU's future, so older ones must be taken.
EARLIER_CLOCK = Window("earlier clock", 10.0)

OPEN = RULED_OUT / 2  # log odds within which a hypothesis is worth the work of testing
ROUGH_FIT = 1.5 * GOOD_FIT  # the reduced chi-square up to which it can gain in one window
LEAST_LONG, LEAST_CLOCK = 9.0, 7.0  # s of fixes that those windows need
LEAST_CONTRAST = 25.0  # chi-square: the fixes show the IMU's motion at five sigmas
DOUBTFUL_FIT = 1.1  # the reduced chi-square beyond which all hypotheses are tried
INFLATED = 0.2  # m/s^2/sqrt(Hz): the most accelerometer noise that the graph will learn
VAGUE_DELAY = 0.05  # s; with such a sigma, the graph's delay is no better than the usual one
_NOMINAL = np.zeros(1, dtype=np.intp)
_UNLIKELY = (NEG_LOG_PRIOR.min(axis=1) >= 7) | (np.arange(len(ORDERS)) >= IN_DEGREES)
# By axis, the orders that turn about it. The nominal one comes first.
_ABOUT = [np.flatnonzero((ORDERS[:, i, i] == 1) & (np.linalg.det(ORDERS) > 0)) for i in range(3)]


def open_axes(scores: Array) -> NDArray[np.bool_]:
    """By order and mirror: the likely hypotheses not yet ruled out, and any that have gained."""
    scores = scores[AXES].reshape(-1, 2)
    return (scores < OPEN) & (~_UNLIKELY[:, None] | (scores < NEG_LOG_PRIOR - CHANCE))


class Likelihoods:
    """Of the data up to one snapshot. Each method gives None where there is too little."""

    def __init__(
        self, config: Config, snapshot: Snapshot, history: History, bias: Array, bias_sigma: float
    ) -> None:
        self._snapshot, self._history = snapshot, history
        self._bias, self._bias_sigma = bias, bias_sigma
        usual = usual_delay(config.gnss.delay_sigma)
        known = snapshot.aligned / (1 + (snapshot.solution.delay_sigma / VAGUE_DELAY) ** 2)
        self._jitter = snapshot.jitter_share
        self._delay = usual + known * (snapshot.delay - usual)

    def short(self, scores: Array) -> WindowResult | None:
        """Of the open hypotheses, and of all if the nominal one fits poorly."""
        wanted = open_axes(scores)
        orders = np.union1d(_NOMINAL, np.flatnonzero(wanted.any(axis=1)))
        if (fit := self._fit(orders, SHORT)) is None:
            return None
        if fit.costs[0, 0] / fit.dof > DOUBTFUL_FIT or not wanted[0, 0]:
            orders = np.arange(len(ORDERS))
            fit = self._fit(orders, SHORT) or fit
        return self._axes(orders, fit, SHORT)

    def long(self, scores: Array) -> WindowResult | None:
        """Runs only while a mirror or a misalignment about the thrust axis is still possible."""
        force = np.sum([epoch.interval.mean[3:] for epoch in self._snapshot.epochs], axis=0)
        own = _ABOUT[int(np.abs(force).argmax())]
        unbroken = self._history.span[1] - self._history.unbroken
        if unbroken < LEAST_LONG or scores[AXES].reshape(-1, 2)[own].ravel()[1:].min() >= OPEN:
            return None
        orders = np.union1d(own, np.flatnonzero(open_axes(scores).any(axis=1)))
        if (fit := self._fit(orders, LONG)) is None:
            return None
        ratios, chi2, _ = self._axes(orders, fit, LONG)
        by_order = ratios[AXES].reshape(-1, 2)
        by_order[orders] *= (fit.contrasts > LEAST_CONTRAST) | (by_order[orders] > 0)
        # This window is for its own hypotheses, so no other may gain more than the best of those.
        np.maximum(ratios, by_order[own].min(), out=ratios)
        # A real receiver's errors outgrow the model over so long, so a poor fit is not recorded.
        return WindowResult(ratios, np.where((chi2 < GOOD_FIT) & (ratios < -CHANCE), chi2, np.nan))

    def clock(self, window: Window, test: SequentialTest) -> tuple[WindowResult, Array] | None:
        """Also gives the offsets as the fit has refined them."""
        oldest, newest = self._history.unbroken, self._history.span[1]
        span, back = min(window.span, 0.6 * (newest - self._history.span[0])), 0.0
        if window is EARLIER_CLOCK:
            back = min(clock_offset.FURTHEST, newest - oldest - LEAST_CLOCK)
            if (best := int(test.eligible_scores().argmin()) - AXES.stop) >= 0:
                leading = -clock_offset.OFFSETS[best]  # the newest fixes that can test it
                back = min(back, leading + 1) if leading > 0 else back
            if back < clock_offset.NEAR:
                return None
        start, end = max(newest - back - span, oldest), newest - back
        scan = clock_offset.scan(self._history, self._snapshot.noise, self._bias, start, end)
        if scan is None:
            return None
        tested = np.isfinite(scan.costs)
        if window is EARLIER_CLOCK:
            tested &= clock_offset.OFFSETS < 0
        nominal, ratios = scan.costs[clock_offset.NOMINAL].min(), np.zeros(COUNT)
        # A calm stretch of the IMU fits any calm stretch of fixes, and explains nothing.
        tested &= (scan.contrasts > LEAST_CONTRAST) | (scan.costs > nominal)
        costs = scan.costs[tested]
        ratios[AXES.stop :][tested] = _against(nominal, costs, scan.dof)
        chi2 = np.full(COUNT, np.nan)
        chi2[AXES.stop :][tested] = costs / scan.dof
        return WindowResult(ratios, chi2, back), scan.refined

    def _axes(self, orders: NDArray[np.intp], fit: Fit, window: Window) -> WindowResult:
        costs = fit.costs.copy()
        against = _against(costs[0, 0], costs, fit.dof)
        if costs[0, 0] > min(costs.min() + CHANCE, GOOD_FIT * fit.dof):
            costs[0] = self._sound_costs(fit, window)
            # Faults get no looser model, so it may cancel their lead but not count against them.
            against = np.minimum(_against(costs[0, 0], costs, fit.dof), np.maximum(against, 0))
        if fit.imu_misses_motion:  # wrong axes would not cancel gravity so well
            against = np.maximum(against, 0)
        ratios = np.zeros(COUNT)
        by_order = ratios[AXES].reshape(-1, 2)
        by_order[orders] = against
        chi2 = np.full(COUNT, np.nan)
        telling = (fit.contrasts > LEAST_CONTRAST) | (fit.costs >= fit.costs[0, 0])
        chi2[AXES].reshape(-1, 2)[orders] = np.where(telling, fit.costs / fit.dof, np.nan)
        return WindowResult(ratios, chi2)

    def _sound_costs(self, fit: Fit, window: Window) -> Array:
        """The nominal hypothesis's costs, without and with a mirror, under two looser models.

        Sound sensors may be noisier than assumed, as cheap ones are. Or a raw gyro's bias may turn
        the long window too far for a linear model. Each cost includes a penalty for its freedom.
        """
        fits = [self._fit(_NOMINAL, window, INFLATED)]
        if window is LONG:
            fits.append(self._fit(_NOMINAL, window, further_bias=fit.gyro_bias))
        costs = [
            each.costs[0] + each.log_determinant - fit.log_determinant + CHANCE
            for each in fits
            if each
        ]
        least: Array = np.min([fit.costs[0], *costs], axis=0)
        return least

    def _fit(
        self,
        orders: NDArray[np.intp],
        window: Window,
        accel: float = 0.0,
        further_bias: Array | float = 0.0,
    ) -> Fit | None:
        history = self._history
        start, end = history.window(window.span)
        if window is LONG:
            start = max(start, history.unbroken)
        stretch = history.stretch(
            start, end, self._delay, self._snapshot.noise, accel, self._jitter
        )
        if stretch is None:
            return None
        track, start, length = stretch
        means = history.imu(start, length, np.zeros(1))
        rates = (means[0, :, :3] - self._bias - further_bias) @ ORDERS[orders].transpose(0, 2, 1)
        return rigid_fit(rates, means[..., 3:], track, self._bias_sigma)


def _against(nominal: float, costs: Array, dof: int) -> Array:
    """Log-likelihood ratios against each hypothesis. Only one that fits can gain."""
    scores = log_ratios(np.append(costs, nominal), dof)
    ratios = (scores[:-1] - scores[-1]).reshape(costs.shape)
    fits = costs < ROUGH_FIT * dof
    if not (fits.any() or nominal < ROUGH_FIT * dof):
        return 0 * ratios
    return np.where(fits, ratios, np.maximum(ratios, 0))
