"""The heading's posterior over the whole circle.

The residuals are linear in the heading's cosine and sine. With all else eliminated, the cost is
a quadratic in those two, and the unit circle can be searched whole: no local minimum, no guess.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..geodesy import Array

RIVAL_DISTANCE = math.radians(30)
_TURNS = np.radians(np.arange(-180.0, 180.0))
_COSINE, _SINE = np.cos(_TURNS), np.sin(_TURNS)
_FAR = np.abs(_TURNS) >= RIVAL_DISTANCE


@dataclass(frozen=True, eq=False)
class HeadingPosterior:
    direction: Array  # cosine and sine of the best heading
    sigma: float  # rad, RMS about it
    rival_odds: float  # likelihood of the best distant heading, relative to the best of all


def search_heading(current: Array, hessian: Array, pull: Array) -> HeadingPosterior:
    """Minimizes d'Hd/2 - pull'd over the steps d that keep `current + d` on the circle."""

    def costs(about: Array) -> Array:
        cosine, sine = about.tolist()
        steps = np.array((cosine * _COSINE - sine * _SINE, sine * _COSINE + cosine * _SINE))
        steps -= current[:, None]
        cost: Array = ((0.5 * hessian @ steps - pull[:, None]) * steps).sum(axis=0)
        return cost

    best = _turned(current, _TURNS[costs(current).argmin()])
    for _ in range(3):  # Newton's method, within the grid's cell
        gradient = hessian @ (best - current) - pull
        tangent = np.array((-best[1], best[0]))
        curvature = max(tangent @ hessian @ tangent - gradient @ best, 1e-9)
        best = _turned(best, min(max(-(gradient @ tangent) / curvature, -0.01), 0.01))

    cost = costs(best)
    likelihood = np.exp(cost.min() - cost)
    variance = likelihood @ _TURNS**2 / likelihood.sum()
    return HeadingPosterior(best, math.sqrt(variance), float(likelihood[_FAR].max()))


def _turned(direction: Array, angle: float) -> Array:
    heading = math.atan2(direction[1], direction[0]) + angle
    return np.array((math.cos(heading), math.sin(heading)))
