"""Scores the published velocity against the receiver's Doppler, which the estimator never sees."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..estimation.results import Estimate
from ..geodesy import Array
from ..measurements import NANOSECONDS
from ..recordings.common.reference import interpolated
from ..recordings.common.stamps import Stamps

DOPPLER_SIGMA = np.array((0.12, 0.12, 0.24))  # m/s: east, north and up
SPACING_NS = NANOSECONDS // 20


@dataclass
class Velocities:
    """The published ones, each under the stamp that a fix of its instant would have."""

    stamps: list[int] = field(default_factory=list)
    rows: list[tuple[float, ...]] = field(default_factory=list)  # with their variances
    due_ns: int = 0

    def add(self, estimate: Estimate) -> None:
        self.due_ns = estimate.stamp_ns + SPACING_NS
        self.stamps.append(estimate.stamp_ns + round(estimate.fix_delay * NANOSECONDS))
        self.rows.append((*estimate.velocity_enu, *estimate.covariance.diagonal()[6:9]))

    def against(self, stamps: Stamps, doppler: Array) -> tuple[Array, Array]:
        """By fix and axis, while initialized: the differences, and those over their sigmas."""
        rows = interpolated(stamps, np.array(self.stamps), np.array(self.rows), max_gap=0.3)
        apart, known = rows[:, :3] - doppler, np.isfinite(rows[:, :3] + doppler).all(axis=1)
        return apart[known], (apart / np.sqrt(rows[:, 3:] + DOPPLER_SIGMA**2))[known]
