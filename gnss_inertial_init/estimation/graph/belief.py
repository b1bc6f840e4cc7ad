"""A Gaussian prior on three variables, and a mixture of them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...geodesy import Array

FIXED = 1e-6  # stands in for a sigma of zero


@dataclass(frozen=True, eq=False)
class Belief:
    mean: Array
    covariance: Array

    @classmethod
    def of(cls, mean: object, sigma: object) -> Belief:
        sigmas = np.maximum(np.asarray(sigma, dtype=float) * np.ones(3), FIXED)
        return cls(np.asarray(mean, dtype=float) * np.ones(3), np.diag(sigmas**2))


class Biases(NamedTuple):
    """As an attempt had estimated them when it ended."""

    accel: Array | None  # only if it is large, yet credible
    gyro: Belief


Mixture = list[tuple[float, Belief]]  # odds and belief; the last is the widest
