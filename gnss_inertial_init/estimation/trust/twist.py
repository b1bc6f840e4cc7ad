"""Looks for a gyro that is turned about the thrust, against the accelerometer.

A multirotor's accelerometer reads little but thrust. Such a gyro therefore fits the motion of a few
seconds at a heading that is 90 or 180 degrees off. Only drag tells, and only over a long stretch.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ...geodesy import Array
from ..isolation.hypotheses import ORDERS
from ..isolation.rigid_fit import CHANCE, GOOD_FIT, PROVEN, Fit, log_ratios

SHORTEST, SPAN, PAUSE = 9.0, 20.0, 1.9  # s
# By axis, the orders that turn about it. The sound one comes first.
_ABOUT = [np.flatnonzero((ORDERS[:, i, i] == 1) & (np.linalg.det(ORDERS) > 0)) for i in range(3)]


class TwistWatch:
    def __init__(self) -> None:
        self.evidence = np.zeros(len(ORDERS))  # against each order, beside the sound one
        self._tried = -math.inf

    def update(
        self,
        span: tuple[float, float],
        force: Array,
        fit_to: Callable[[NDArray[np.intp], float], Fit | None],
    ) -> None:
        """`span` is the history's, and `fit_to` takes orders and the length of the stretch."""
        (oldest, newest), orders = span, _ABOUT[int(np.abs(force).argmax())]
        ruled_out = self.evidence[orders[1:]].min() > PROVEN
        if ruled_out or newest - oldest < SHORTEST or 0 <= newest - self._tried < PAUSE:
            return
        self._tried = newest
        if (fit := fit_to(orders, SPAN)) is None:
            return
        misfits = fit.costs[:, 0] / fit.dof
        scores = log_ratios(fit.costs[:, 0], fit.dof)
        scores -= scores[0]
        # A real receiver's errors outgrow the model over so long, and some twist may suit them.
        gains = np.minimum(scores / np.maximum(misfits, 1) + CHANCE, 0) * (misfits < GOOD_FIT)
        if misfits[0] > GOOD_FIT:  # only a good fit of the sound reading clears it
            gains = np.minimum(gains, self.evidence[orders])
        self.evidence[orders] = np.where(gains < 0, gains, np.maximum(scores, 0))
