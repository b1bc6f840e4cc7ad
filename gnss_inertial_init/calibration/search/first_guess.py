"""Finds a flight's clock offset, and its evidence on the wiring, by the estimator's rigid fit."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ...estimation.isolation.rigid_fit import GOOD_FIT, UNKNOWN_BIAS, rigid_fit
from ...geodesy import Array
from . import stretches
from .evidence import UNFIT, Evidence, against
from .flight import Flight, Progress
from .hypotheses import Hypotheses
from .lags import shortlist

# Spans in s, and how many stretches of each. An unknown gyro bias spoils the long ones, but only
# they show a mirror between manoeuvres, or the sign of a slow yaw.
SHORT, LONG = 8.0, 24.0
TO_COMPARE, TO_DECIDE, TO_REVIEW = 4, 16, 8
ROUGH_BIAS = 0.015  # rad/s; the sigma of one that was found with a hypothesis still in doubt
RULED_OUT = 45.0  # log odds
# Log odds against a lag, for each factor of e in a stretch's chi-square and in the share left out.
FIT_WEIGHT, COVER_WEIGHT = 8.0, 15.0
LEAST_CHI2 = 0.05  # lags that fit better than this fit alike
# Long stretches that no hypothesis fits better were spoilt by the gyro's bias.
POOR_FIT = 3 * GOOD_FIT


@dataclass(frozen=True, eq=False)
class Guess:
    lag: float
    evidence: Evidence
    chi2: float  # the best hypothesis's usual chi-square over its degrees of freedom


def first_guess(flight: Flight, hypotheses: Hypotheses, progress: Progress) -> Guess | None:
    """None if the vehicle never accelerated while both streams ran."""
    if not (lively := stretches.lively(flight, SHORT)):
        return None
    readings = hypotheses.as_given(flight.means)
    lags = shortlist(flight, readings, hypotheses.matrices)
    shares = {lag: len(stretches.covered(flight, lively, lag)) / len(lively) for lag in lags}

    def trial(
        lag: float, among: list[slice], count: int, to_beat: float = math.inf
    ) -> tuple[float, float, float]:
        """How unlikely the lag is, the lag, and a better one close by."""
        # A lag that leaves few stretches to fit has had little chance to fail.
        prior, weight = lags[lag] - COVER_WEIGHT * math.log(shares[lag]), count * FIT_WEIGHT
        tie = math.exp((to_beat - prior) / weight) - LEAST_CHI2
        some = stretches.covered(flight, among, lag)[:count]
        guess = _weigh(flight, readings, hypotheses, some, lag, most_chi2=max(tie, 2 * LEAST_CHI2))
        wiring = hypotheses.neg_log_prior.flat[
            (guess.evidence.scores + hypotheses.neg_log_prior).argmin()
        ]
        return weight * math.log(guess.chi2 + LEAST_CHI2) + prior + wiring, lag, guess.lag

    trials: list[tuple[float, float, float]] = []
    ordered = stretches.spread(lively, TO_DECIDE)
    # The likeliest first, since a good fit cuts the trials of the others short.
    for done, lag in enumerate(sorted((lag for lag in lags if shares[lag]), key=lags.__getitem__)):
        progress(done / (len(lags) + 2))
        trials.append(trial(lag, ordered, TO_COMPARE, min(trials)[0] if trials else math.inf))
    if not trials:
        return None
    close = [lag for score, lag, _ in sorted(trials) if score < min(trials)[0] + RULED_OUT][:3]
    for lag in close:
        ordered = stretches.covered(flight, ordered, lag)
    if len(close) > 1 and ordered:
        trials = [trial(lag, ordered, min(len(ordered), 2 * TO_COMPARE)) for lag in close]
    lag = min(trials)[2]
    inside = stretches.spread(stretches.covered(flight, lively, lag), TO_DECIDE)[:TO_DECIDE]
    return _weigh(flight, readings, hypotheses, inside, lag) if inside else None


def reviewed(flight: Flight, hypotheses: Hypotheses, guess: Guess, raw_bias: Array) -> Guess:
    """With the evidence of long stretches added, now that the gyro's bias is roughly known."""
    inside = stretches.covered(flight, stretches.lively(flight, LONG), guess.lag)
    if not inside:
        return guess
    readings, some = (
        hypotheses.as_given(flight.means - raw_bias),
        stretches.spread(inside, TO_REVIEW)[:TO_REVIEW],
    )
    earlier = guess.evidence.scores
    longer = _weigh(flight, readings, hypotheses, some, guess.lag, earlier, ROUGH_BIAS)
    if longer.chi2 > POOR_FIT:
        return guess
    return replace(guess, evidence=guess.evidence + longer.evidence)


def _weigh(
    flight: Flight, readings: Array, hypotheses: Hypotheses, some: list[slice], lag: float,
    earlier: Array | float = 0.0, bias_sigma: float = UNKNOWN_BIAS, most_chi2: float = math.inf,
) -> Guess:  # fmt: skip
    """It gives up once even perfect fits of the other stretches would leave over `most_chi2`."""
    shape = (len(some), *hypotheses.neg_log_prior.shape)
    scores, chi2s, delays = np.zeros(shape[1:]) + earlier, np.full(shape, UNFIT), np.zeros(shape)
    at_best = np.full(len(some), LEAST_CHI2)
    for number, rows in enumerate(some):
        means = readings[stretches.steps(flight, rows, lag)]
        totals = (scores + hypotheses.neg_log_prior).min(axis=1)
        # The given hypothesis always runs, so that each stretch's word against it is measured.
        running = np.union1d(0, np.flatnonzero(totals < totals.min() + RULED_OUT))
        rates = means[:, :3] @ hypotheses.matrices[running].transpose(0, 2, 1)
        rate = math.sqrt(3 * (rates[totals[running].argmin()] ** 2).mean()) * bool(scores.any())
        fit = rigid_fit(
            rates, means[None, :, 3:], stretches.track(flight, rows, lag, rate), bias_sigma
        )
        chi2s[number, running], delays[number, running] = fit.costs / fit.dof, fit.delays
        scores += against(chi2s[number])
        at_best[number] = chi2s[number].min()
        if _usual(at_best) > most_chi2:
            break
    hypothesis, mirror = divmod(int((scores + hypotheses.neg_log_prior).argmin()), 2)
    further = float(np.median(delays[:, hypothesis, mirror]).clip(-0.3, 0.3))
    return Guess(lag + further, Evidence(some, chi2s), _usual(chi2s[:, hypothesis, mirror]))


def _usual(chi2s: Array) -> float:
    """The geometric mean."""
    return float(np.exp(np.log(chi2s.clip(1e-3)).mean()))
