"""Joins the segments of all flights into the vehicle's values, with sigmas for its next flight.

A segment's values are its flight's plus a scatter, which stands for all that the model leaves out.
A flight's are the vehicle's plus another, as from power-up to power-up. Both scatters are learned
from how well the segments agree, starting from what is usual.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..estimation.graph.belief import FIXED
from ..geodesy import Array
from .batch import (
    ACCEL_BIAS,
    ACCEL_SCALE,
    CLOCK,
    GYRO_BIAS,
    GYRO_SCALE,
    LEVER_ARM,
    SIZE,
    Likelihood,
)

_GROUPS = (ACCEL_BIAS, GYRO_BIAS, CLOCK, LEVER_ARM, GYRO_SCALE, ACCEL_SCALE)
_SIZES = [group.stop - group.start for group in _GROUPS]
# By group: the usual scatter between segments, between flights, and at most between vehicles.
USUAL = np.array([
    (0.02, 3e-4, 0.005, 0.02, 0.002, FIXED),
    (0.04, 1.5e-3, 0.005, 0.01, 0.001, FIXED),
    (0.5, 0.1, 0.5, 1.0, 0.08, FIXED),
])  # fmt: skip
FLOOR = np.repeat((0.02, 3e-4, 0.007, 0.02, 0.002, 0.005), _SIZES)  # what no averaging removes
# By group: how far some real vehicles' values move between flights, of which one flight shows no
# sign. A gyro's bias is what its zeroing at power-up left, so a small one moves by its own size.
UNSEEN = np.repeat((0.1, 0.006, 0.02, 0.03, 0.0, 0.0), _SIZES)
GYRO_SHARE = 0.1  # of its bias, by which a gyro that nobody zeroes differs between power-ups
# A multirotor tilts to accelerate, so the gyro's scale and the antenna's height pass for each
# other. It helps that a gyro whose scale is good on one axis is mostly good on all.
USUAL_GYRO_SCALE = 0.01
_SCATTERS = list(np.ndindex(2, _GROUPS.index(ACCEL_SCALE)))
_GRADE = 2, _GROUPS.index(GYRO_SCALE)
# The estimator has no variable for the accelerometer's scale, so all else is found with that held.
# It is then freed, against the bias of a sound sensor, which at 1 g it can hardly be told from.
WIDEST_ACCEL_SCALE, SOUND_ACCEL_BIAS = 0.05, 0.15
_FACTORS = np.geomspace(1 / 4, 32, 15)  # on a usual scatter
_LOG_PRIOR = -2.5 * np.log1p((np.log(_FACTORS) / 0.6) ** 2 / 4)  # Student's t: some are far worse
CLEARLY = 3.0  # sigmas
_EYE = np.eye(SIZE)


@dataclass(frozen=True, eq=False)
class Pooled:
    """Laid out as a `Likelihood`."""

    mean: Array
    sigma: Array  # of the next flight's value about the mean, by what these flights show
    stated: Array  # the same, with what so few flights cannot show


def pool(flights: Sequence[Sequence[Likelihood]], centre: Array) -> Pooled:
    """`centre` is what was believed before; it counts only where the flights say nothing."""
    stacks = [
        (np.array([s.information for s in moved]), np.array([s.info_vector for s in moved]))
        for moved in ([each.moved(-centre) for each in flight] for flight in flights if flight)
    ]
    usual = USUAL.copy()
    bias = (centre + _posterior(stacks, usual)[0])[GYRO_BIAS]
    usual[1, 1] = np.hypot(usual[1, 1], GYRO_SHARE * np.sqrt((bias**2).mean()))
    scatter = usual.copy()
    usual[_GRADE] = USUAL_GYRO_SCALE
    for place in (*_SCATTERS, *_SCATTERS, _GRADE):  # last, or a scatter would excuse a gross error
        scores = _LOG_PRIOR.copy()
        for k, factor in enumerate(_FACTORS):
            scatter[place] = usual[place] * factor
            scores[k] += _posterior(stacks, scatter)[2]
        odds = np.exp(scores - scores.max())
        scatter[place] = usual[place] * np.exp(odds @ np.log(_FACTORS) / odds.sum())
    mean = _posterior(stacks, scatter)[0]
    scatter[-1] = USUAL[-1]  # what is likely of a gyro steadies the mean, but determines nothing
    variance = _posterior(stacks, scatter)[1].diagonal()
    scatter[-1, [_GROUPS.index(ACCEL_BIAS), -1]] = SOUND_ACCEL_BIAS, WIDEST_ACCEL_SCALE
    free, covariance, _ = _posterior(stacks, scatter)
    mean[ACCEL_SCALE], freed = free[ACCEL_SCALE], covariance.diagonal()
    # A start lasts less than a segment, so it meets both scatters in full.
    variance = variance + np.repeat((scatter[:2] ** 2).sum(axis=0), _SIZES)
    variance[ACCEL_SCALE] = freed[ACCEL_SCALE]
    for block in (ACCEL_BIAS, GYRO_BIAS):
        variance[block] = np.maximum(variance[block], _seen_between(stacks)[block])
    sigma, unseen = np.maximum(np.sqrt(variance), FLOOR), UNSEEN.copy()
    unseen[GYRO_BIAS] = np.minimum(unseen[GYRO_BIAS], np.sqrt((bias**2).mean()))
    return Pooled(centre + mean, sigma, np.hypot(sigma, unseen / len(stacks)))


def _seen_between(stacks: list[tuple[Array, Array]]) -> Array:
    """The next flight's variance by these flights' own values.

    A scatter is learned for three axes together, but often one alone moves between power-ups.
    """
    if len(stacks) < 2:
        return np.zeros(SIZE)
    scatter = np.vstack((np.full_like(USUAL[:2], FIXED), USUAL[-1]))
    means, covariances, _ = zip(*(_posterior([stack], scatter) for stack in stacks), strict=True)
    excess = np.var(means, axis=0, ddof=1) - np.mean(covariances, axis=0).diagonal()
    variance: Array = excess * (1 + 1 / len(stacks))
    return variance


def _posterior(stacks: list[tuple[Array, Array]], scatter: Array) -> tuple[Array, Array, float]:
    """Its mean and covariance, and the log likelihood of these scatters."""
    within, between, widest = np.repeat(scatter, _SIZES, axis=1)
    flights = [_blurred(information, info_vector, within) for information, info_vector in stacks]
    informations, info_vectors, scores = (np.array(part) for part in zip(*flights, strict=True))
    information, info_vector, score = _blurred(informations, info_vectors, between)
    score += scores.sum() + _blurred(information[None], info_vector[None], widest)[2]
    covariance = np.linalg.inv(information + np.diag(widest**-2)).astype(float)
    return covariance @ info_vector, covariance, score


def _blurred(informations: Array, info_vectors: Array, sigmas: Array) -> tuple[Array, Array, float]:
    """The product of likelihoods of x + e, each with its own e of these sigmas integrated out."""
    scaled, drawn = informations * sigmas * sigmas[:, None], (info_vectors * sigmas)[..., None]
    kept = np.linalg.inv(_EYE + scaled)
    score = 0.5 * ((drawn * (kept @ drawn)).sum() + np.linalg.slogdet(kept)[1].sum())
    information = (kept @ scaled).sum(axis=0) / sigmas / sigmas[:, None]
    return information, (kept @ drawn).sum(axis=0)[:, 0] / sigmas, float(score)
