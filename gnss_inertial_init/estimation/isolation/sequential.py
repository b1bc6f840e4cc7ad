"""One sequential likelihood-ratio test over all fault hypotheses (Wald, 1947).

Each hypothesis is tested in a window of the length that it needs. The windows slide and overlap,
so the latest one of each kind counts in full, and each earlier one by the share of it that was new.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...geodesy import Array
from .rigid_fit import CHANCE, GOOD_FIT

RULED_OUT = 30.0  # log odds: the most that is remembered, so that a hypothesis can come back
FIT_MEMORY = 10.0  # s: longer than a manoeuvre, since a model's error shows in only part of one
# Seconds, as that memory counts them, for which a hypothesis must have fitted: one for each unit of
# its negative log prior, between a second window's worth of data and a third's.
LEAST_TESTED = (5.0, 8.0)
STALE = 4.5  # s; twice the time between tests of the costly windows
FIRST_TEST = 0.3  # of its span, that a hypothesis's first window counts for: it is seldom full
CHI2_RANGE = (0.5, 8.0)  # so that neither a calm spell nor one wild moment decides the mean


@dataclass(frozen=True)
class Window:
    name: str
    span: float  # s


class WindowResult(NamedTuple):
    """Of one window, by hypothesis."""

    log_ratios: Array  # against each, beside the nominal one; zero where untested
    chi2: Array  # reduced; NaN where untested
    age: float = 0.0  # s by which the window ends before the newest data


class SequentialTest:
    """Hypothesis 0 is the nominal one."""

    def __init__(self, neg_log_prior: Array) -> None:
        self._prior = neg_log_prior
        self._past = np.zeros(len(neg_log_prior))
        self._latest: dict[Window, tuple[float, WindowResult]] = {}
        self._tested = np.zeros(len(neg_log_prior))  # s of data, fading
        self._log_chi2 = np.zeros(len(neg_log_prior))  # summed likewise
        self.beaten = 0.0  # s for which the nominal hypothesis has been behind
        self.scores = neg_log_prior  # minus the log posterior odds against the best

    def since(self, window: Window, time: float) -> float:
        """Seconds since that window was last tested."""
        return time - self._latest[window][0] if window in self._latest else math.inf

    def add(self, window: Window, time: float, result: WindowResult) -> None:
        new = 0.0
        if window in self._latest:
            before, _, age = self._latest[window][1]
            new = min(max(self.since(window, time) + age - result.age, 0.0), window.span)
            # Among so many hypotheses some always lead by a little, which must not add up.
            gains = np.where(before < 0, np.minimum(before + CHANCE, 0), before)
            self._past += new / window.span * gains
            self._past = np.minimum(self._past - self._past.min(), RULED_OUT)
        elapsed = time - max((then for then, _ in self._latest.values()), default=time)
        self.beaten = self.beaten + elapsed if self.scores[0] > CHANCE else 0.0
        self._latest[window] = time, result
        scores = self._prior + self._past + self._recent()
        self.scores = scores - scores.min()

        tested, keep = np.isfinite(result.chi2), math.exp(-new / FIT_MEMORY)
        logs = np.log(result.chi2[tested].clip(*CHI2_RANGE))
        weights = np.where(self._tested[tested] > 0, new, FIRST_TEST * window.span)
        self._tested[tested] = keep * self._tested[tested] + weights
        self._log_chi2[tested] = keep * self._log_chi2[tested] + weights * logs

    def chi2(self, hypothesis: int) -> float:
        """The geometric mean of its recent reduced chi-squares; zero until it has been tested."""
        tested = self._tested[hypothesis]
        return math.exp(self._log_chi2[hypothesis] / tested) if tested else 0.0

    def eligible_scores(self) -> Array:
        """As `scores`, but infinite for each fault hypothesis that was tested and did not fit."""
        rejected = self._log_chi2 > self._tested * math.log(GOOD_FIT)
        rejected[0] = False
        scores: Array = np.where(rejected, np.inf, self.scores)
        return scores - scores.min()

    def explains(self, hypothesis: int) -> bool:
        """Whether it has fitted well for long enough. A wrong hypothesis can fit one window."""
        needed = np.clip(self._prior[hypothesis], *LEAST_TESTED)
        return bool(self._tested[hypothesis] >= needed and self.chi2(hypothesis) < GOOD_FIT)

    def gains(self, hypothesis: int) -> bool:
        """Whether it leads in the latest windows too, and not only by the past."""
        return bool(self._recent()[hypothesis] < -CHANCE)

    def fade_leads(self, seconds: float) -> None:
        """A passing disturbance can give a lead that no later data refutes."""
        leads = np.maximum(self._past[0] - self._past, 0)
        self._past += leads * -math.expm1(-seconds / FIT_MEMORY)

    def _recent(self) -> Array:
        """The latest windows' ratios. A lead lapses if its window is no longer being tested."""
        newest = max(time for time, _ in self._latest.values())
        total = np.zeros(len(self._prior))
        for time, result in self._latest.values():
            total += np.maximum(result.log_ratios, 0 if newest - time > STALE else -np.inf)
        return total

    def forget_windows(self) -> None:
        """Also forgets how well the nominal hypothesis has fitted. The log odds stay."""
        self._latest.clear()
        self._tested[0] = self._log_chi2[0] = 0.0
