"""The heading's posterior over the whole circle.

The residuals are linear in the heading's cosine and sine. With all else eliminated, the cost is
a quadratic in those two, and the unit circle can be searched whole: no local minimum, no guess.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...geodesy import Array

NEAR = math.radians(30)  # a turn, or a sigma, within which the linear model holds
_TURNS = np.radians(np.arange(-180.0, 180.0))
_COSINE, _SINE = np.cos(_TURNS), np.sin(_TURNS)


@dataclass(frozen=True, eq=False)
class HeadingPosterior:
    direction: Array  # cosine and sine of the heading to go to
    sigma: float  # rad, RMS about it, so a second mode widens it


def search_heading(
    current: Array, hessian: Array, info_vector: Array, linear_sigma: float
) -> HeadingPosterior:
    """Minimizes d'Hd/2 - info_vector'd over the steps d that keep `current + d` on the circle.

    `linear_sigma` is the heading's sigma by the ordinary linearized problem.
    """

    def costs(about: Array) -> Array:
        cosine, sine = about.tolist()
        steps = np.array((cosine * _COSINE - sine * _SINE, sine * _COSINE + cosine * _SINE))
        steps -= current[:, None]
        cost: Array = ((0.5 * hessian @ steps - info_vector[:, None]) * steps).sum(axis=0)
        return cost

    def newton(start: Array, least_curvature: float) -> Array:
        gradient = hessian @ (start - current) - info_vector
        tangent = np.array((-start[1], start[0]))
        curvature = tangent @ hessian @ tangent - gradient @ start
        return _turned(start, -(gradient @ tangent) / max(curvature, least_curvature))

    turn = _TURNS[costs(current).argmin()]
    best = _turned(current, turn)
    if abs(turn) < NEAR and linear_sigma < NEAR:
        # Along a valley, such as heading against delay in a steady turn, the other variables'
        # linearization dents the circle's cost, and its minimum would hop from side to side.
        best = newton(current, linear_sigma**-2)

    cost = costs(best)
    likelihood = np.exp(cost.min() - cost)
    variance = likelihood @ _TURNS**2 / likelihood.sum()
    return HeadingPosterior(best, math.sqrt(variance))


def _turned(direction: Array, angle: float) -> Array:
    heading = math.atan2(direction[1], direction[0]) + angle
    return np.array((math.cos(heading), math.sin(heading)))
