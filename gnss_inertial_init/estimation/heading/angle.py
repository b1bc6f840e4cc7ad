"""An angle with its sigma, and statistics on the circle."""

from __future__ import annotations

import math
from typing import NamedTuple

from ...geodesy import Array

# Sigmas of a disagreement: up to the first the motion confirms a source, beyond the second the
# source's sigma is widened, and beyond the third it counts against the source.
CONFIRMING, USUAL, LIMIT = 1.5, 2.0, 3.0


class Angle(NamedTuple):
    """In rad."""

    value: float
    sigma: float = 0.0

    def minus(self, other: Angle) -> Angle:
        apart = math.remainder(self.value - other.value, math.tau)
        return Angle(apart, math.hypot(self.sigma, other.sigma))

    @property
    def sigmas(self) -> float:
        return abs(self.value) / self.sigma

    @property
    def unexplained(self) -> float:
        return max(abs(self.value) - USUAL * self.sigma, 0.0)


UNTESTED = Angle(0.0, math.inf)  # stands for a comparison that could not be made


def wrapped(angles: Array) -> Array:
    return (angles + math.pi) % math.tau - math.pi


def mean_and_scatter(angles: Array) -> Angle:
    apart = wrapped(angles - angles[-1])
    return Angle(float(angles[-1] + apart.mean()), float(apart.std()))
