"""What a flight's stretches say for one reading of the IMU against another.

Errors that the model leaves out persist through a stretch, so its fixes are not so many independent
witnesses. Only the ratio of two readings' reduced chi-squares counts, and only beyond a margin.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...geodesy import Array

UNFIT = 1e6  # the misfit of a reading that was not tried, as earlier stretches had ruled it out
NEGLIGIBLE = 0.15  # added to both misfits, since the ratio of two very good fits means nothing
# Ratios. Under the first, readings fit alike. The true one passes the second in about one stretch
# in a hundred of real flights.
ALIKE, MODEL_ERROR = 1.1, 1.5
WEIGHT, MOST = 30.0, 20.0  # log odds for a factor of e, and from one stretch, which may be spoilt


def against(misfits: Array, margin: float = ALIKE) -> Array:
    """Log odds, from reduced chi-squares whose last two axes are the reading and the mirror."""
    ratios = (misfits + NEGLIGIBLE) / (misfits.min(axis=(-2, -1), keepdims=True) + NEGLIGIBLE)
    odds: Array = (WEIGHT * np.log(ratios / margin)).clip(0, MOST)
    return odds


@dataclass(frozen=True, eq=False)
class Evidence:
    stretches: list[slice]  # of the fixes
    misfits: Array  # by stretch, reading and mirror

    def __add__(self, other: Evidence) -> Evidence:
        misfits = np.concatenate((self.misfits, other.misfits))
        return Evidence(self.stretches + other.stretches, misfits)

    @property
    def scores(self) -> Array:
        """By reading and mirror; they rank the readings."""
        total: Array = against(self.misfits).sum(axis=0)
        return total

    @property
    def proof(self) -> Array:
        """The part of that which no error of the model explains."""
        total: Array = against(self.misfits, MODEL_ERROR).sum(axis=0)
        return total

    def witnesses(self, reading: int, mirror: int) -> int:
        """How many stretches that share no fix prove this one better than the given one."""
        given, other = self.misfits[:, 0, 0], self.misfits[:, reading, mirror]
        proving = np.flatnonzero(given + NEGLIGIBLE > MODEL_ERROR * (other + NEGLIGIBLE))
        count = end = 0
        for rows in sorted((self.stretches[k] for k in proving), key=lambda rows: rows.stop):
            if rows.start >= end:
                count, end = count + 1, rows.stop
        return count
