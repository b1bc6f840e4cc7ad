"""One sequential likelihood-ratio test over all fault hypotheses (Wald, 1945).

Each hypothesis is tested in a window of the length that it needs. The windows slide and overlap,
so the latest one of each kind counts in full, and each earlier one by the share of it that was new.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...geodesy import Array
from .rigid_fit import CHANCE

RULED_OUT = 30.0  # log odds: the most that is remembered, so that a hypothesis can come back


@dataclass(frozen=True)
class Window:
    name: str
    span: float  # s
    max_chi2: float  # the reduced chi-square up to which a hypothesis explains the data


class SequentialTest:
    """Hypothesis 0 is the nominal one."""

    def __init__(self, neg_log_prior: Array) -> None:
        self._prior = neg_log_prior
        self._past = np.zeros(len(neg_log_prior))
        self._latest: dict[Window, tuple[float, Array]] = {}
        self.scores = neg_log_prior  # minus the log posterior odds against the best

    def since(self, window: Window, time: float) -> float:
        """Seconds since that window was last tested."""
        return time - self._latest[window][0] if window in self._latest else math.inf

    def add(self, window: Window, time: float, log_ratios: Array) -> None:
        """`log_ratios` are against each hypothesis, beside the nominal; zero where untested."""
        if window in self._latest:
            share, before = min(self.since(window, time) / window.span, 1), self._latest[window][1]
            # Among so many hypotheses some always lead by a little, which must not add up.
            self._past += share * np.where(before < 0, np.minimum(before + CHANCE, 0), before)
            self._past = np.minimum(self._past - self._past.min(), RULED_OUT)
        self._latest[window] = time, log_ratios
        scores = self._prior + self._past + sum(ratios for _, ratios in self._latest.values())
        self.scores = scores - scores.min()

    def explains(self, hypothesis: int) -> bool:
        """Whether it explained the latest data, and better than the nominal hypothesis did."""
        return bool(sum(ratios[hypothesis] for _, ratios in self._latest.values()) < 0)

    def restart_clock(self) -> None:
        self._latest.clear()
