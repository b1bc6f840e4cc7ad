"""Finds a flight's clock offset, and its evidence on the wiring, by the estimator's rigid fit."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..config import ImuConfig
from ..estimation.trust import history
from ..estimation.trust.rigid_fit import STEP, UNKNOWN_BIAS, Track, evidence, rigid_fit
from ..geodesy import Array
from .flight import Flight, Progress
from .hypotheses import Hypotheses, corrected
from .lags import shortlist

SPAN, LEAST_FIXES, MOST_FIXES = 8.0, 10, 40  # of a stretch
TO_COMPARE, TO_DECIDE = 4, 16  # stretches
CHANCE = 2.0  # log odds by which a stretch favours some reading by luck, which must not add up
MOST_EVIDENCE = 30.0  # from one stretch, which may hold a glitch
RULED_OUT = 45.0
LIVELY = 3.0  # the fixes' departure from a straight line, over their noise


@dataclass(frozen=True, eq=False)
class Guess:
    delay: float  # for `gnss.delay`
    scores: Array  # minus the log likelihood, by reading and mirror
    misfit: float  # the best reading's usual chi-square over its degrees of freedom


def first_guess(
    flight: Flight, imu: ImuConfig, hypotheses: Hypotheses, progress: Progress
) -> Guess | None:
    """None if the vehicle never accelerated while both streams ran."""
    readings, stretches = corrected(flight.means, imu), _stretches(flight)
    if not stretches:
        return None
    lags = shortlist(flight, readings, hypotheses.matrices)
    trials = []
    for done, (lag, unlikeliness) in enumerate(lags.items()):
        progress(done / (len(lags) + 2))
        inside = [rows for rows in stretches if _steps(flight, readings, rows, lag) is not None]
        if inside:
            some = _spread(inside, TO_COMPARE)
            guess = _weigh(flight, readings, hypotheses, some, lag)
            # A lag that leaves few stretches to fit has had little chance to fail.
            fit = math.log(guess.misfit + 0.5) + 0.5 * math.log(len(stretches) / len(inside))
            wiring = hypotheses.unlikeliness.flat[(guess.scores + hypotheses.unlikeliness).argmin()]
            trials.append((MOST_EVIDENCE * fit + unlikeliness + wiring, guess.delay))
    if not trials:
        return None
    lag = min(trials)[1] - flight.start_offset
    inside = [rows for rows in stretches if _steps(flight, readings, rows, lag) is not None]
    return _weigh(flight, readings, hypotheses, _spread(inside, TO_DECIDE), lag) if inside else None


def _stretches(flight: Flight) -> list[slice]:
    """Of the fixes, in which the vehicle accelerates horizontally; the liveliest first."""
    period = float(np.median(np.diff(flight.times)))
    count = max(min(round(SPAN / period), MOST_FIXES), LEAST_FIXES)
    found = []
    for first in range(0, len(flight.times) - count + 1, count // 2):
        rows = slice(first, first + count)
        times, level = flight.times[rows] - flight.times[first], flight.positions[rows, :2]
        if times[-1] < 2 * count * period:
            bend = math.sqrt(np.polyfit(times, level, 1, full=True)[1].sum() / (2 * count))
            noise = math.hypot(_white(flight, rows), history.MOST_WANDER)
            found.append((bend / noise, bend / times[-1] ** 2, rows))
    least = min(LIVELY, max(0.7 * max((each[0] for each in found), default=0), LIVELY / 2))
    return [rows for lively, _, rows in sorted(found, key=lambda f: -f[1]) if lively > least]


def _spread(stretches: list[slice], count: int) -> list[slice]:
    """Over the livelier half, since the very liveliest may be those of a failing receiver."""
    return stretches[:: max(len(stretches) // (2 * count), 1)][:count]


def _white(flight: Flight, rows: slice) -> float:
    """From the fixes' departures from cubics through their neighbours; stamp jitter is in it."""
    times, level = flight.times[rows], flight.positions[rows, :2]
    five = np.arange(len(times) - 4)[:, None] + np.arange(5)
    apart = times[five][:, :, None] - times[five][:, None] + np.eye(5)
    weights = 1 / apart.prod(axis=2)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    return math.sqrt((((weights[..., None] * level[five]).sum(axis=1)) ** 2).mean())


def _steps(flight: Flight, readings: Array, rows: slice, lag: float) -> slice | None:
    """The IMU's steps under these fixes, if it has them all."""
    times = (flight.times[rows] - lag) / STEP
    steps = slice(math.floor(times[0]), math.ceil(times[-1]))
    inside = steps.start >= 0 and steps.stop <= len(readings)
    return steps if inside and np.isfinite(readings[steps]).all() else None


def _weigh(
    flight: Flight, readings: Array, hypotheses: Hypotheses, stretches: list[slice], lag: float
) -> Guess:
    shape = (len(stretches), *hypotheses.unlikeliness.shape)
    scores, misfits, delays = np.zeros(shape[1:]), np.full(shape, np.inf), np.zeros(shape)
    for number, rows in enumerate(stretches):
        steps = _steps(flight, readings, rows, lag)
        assert steps is not None
        totals = (scores + hypotheses.unlikeliness).min(axis=1)
        running = np.flatnonzero(totals < totals.min() + RULED_OUT)
        rates = readings[steps, :3] @ hypotheses.matrices[running].transpose(0, 2, 1)
        leader = rates[totals[running].argmin()] * (number > 0)
        track = _track(flight, rows, lag + steps.start * STEP, leader)
        fit = rigid_fit(rates, readings[None, steps, 3:], track, UNKNOWN_BIAS)
        against = np.full_like(scores, MOST_EVIDENCE)
        against[running] = (evidence(fit.costs, fit.freedom) - CHANCE).clip(0, MOST_EVIDENCE)
        scores += against
        misfits[number, running], delays[number, running] = fit.costs / fit.freedom, fit.delays
    reading, mirror = divmod(int((scores + hypotheses.unlikeliness).argmin()), 2)
    further = float(np.median(delays[:, reading, mirror]).clip(-0.3, 0.3))
    misfit = float(np.exp(np.log(misfits[:, reading, mirror].clip(1e-3, 1e6)).mean()))
    return Guess(flight.start_offset + lag + further, scores - scores.min(), misfit)


def _track(flight: Flight, rows: slice, start: float, rates: Array) -> Track:
    fixes = flight.fixes[rows]
    rounding = np.array([fix.rounding for fix in fixes])
    rate = min(math.sqrt(3 * (rates**2).mean()), 1.0)
    return Track(
        flight.times[rows] - start,
        flight.positions[rows],
        fixes[0].gravity,
        np.maximum(rounding, _white(flight, rows)) + 0.005,
        np.zeros(len(fixes)),
        history.MOST_WANDER,
        history.MOST_ACCEL,
        math.hypot(2 * history.LEAST_GYRO, history.GYRO_SHARE * rate),
    )
