"""The heading error over every epoch of tracking, in memory that does not grow."""

from __future__ import annotations

import math

import numpy as np

from ..measurements import Quaternion, Vector3
from ..recordings.common import quaternions
from ..recordings.common.recording import Reference
from . import metrics

BATCH = 256  # epochs; scoring them together costs about as much as scoring one
BINS_A_DEGREE = 200


class HeadingErrors:
    """The worst is exact. The median comes from a histogram."""

    def __init__(self, reference: Reference, mounting_rpy_deg: Vector3) -> None:
        self._reference = reference
        self._to_body = quaternions.from_euler(*np.radians(mounting_rpy_deg))[0]
        self._waiting: list[tuple[float, int, Quaternion]] = []
        self._counts = np.zeros(180 * BINS_A_DEGREE + 1, np.int64)
        self._worst = (math.nan,) * 3

    def add(self, time: float, stamp_ns: int, orientation: Quaternion) -> None:
        self._waiting.append((time, stamp_ns, orientation))
        if len(self._waiting) == BATCH:
            self._score()

    def worst(self) -> tuple[float, ...]:
        """Degrees, the time, and the reference's own sigma then."""
        self._score()
        return self._worst

    def median(self) -> float:
        self._score()
        below = np.cumsum(self._counts)
        if not below[-1]:
            return math.nan
        middle = np.searchsorted(below, [(below[-1] + 1) // 2, below[-1] // 2 + 1])
        return min(float(middle.mean()) / BINS_A_DEGREE, self._worst[0])

    def _score(self) -> None:
        if not self._waiting:
            return
        times, stamps, orientations = map(np.array, zip(*self._waiting, strict=True))
        self._waiting.clear()
        orientations = quaternions.multiply(orientations, self._to_body)
        errors = np.abs(metrics.heading_errors_deg(orientations, self._reference, stamps))
        if np.isnan(errors).all():
            return
        np.add.at(self._counts, np.round(errors[errors >= 0] * BINS_A_DEGREE).astype(int), 1)
        row = np.nanargmax(errors)
        if not errors[row] <= self._worst[0]:
            sigma = metrics.heading_sigma_at(self._reference, int(stamps[row]))
            self._worst = float(errors[row]), float(times[row]), sigma
