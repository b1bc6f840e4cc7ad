"""The errors of what is published while initialized, in memory that does not grow."""

from __future__ import annotations

import math

import numpy as np

from ..estimation.results import Estimate
from ..geodesy import Array
from ..measurements import Quaternion, Vector3
from ..recordings.common.recording import Reference
from ..recordings.common.stamps import Stamps
from . import metrics

BATCH = 256  # attitudes; scoring them together costs about as much as scoring one
BINS_A_DEGREE = 200


class AngleErrors:
    """The worst is exact. The median comes from a histogram."""

    def __init__(self) -> None:
        self._counts = np.zeros(180 * BINS_A_DEGREE + 1, np.int64)
        self.worst_deg = self.worst_time = math.nan
        self.worst_stamp_ns: int | None = None

    def add(self, degrees: Array, times: Array, stamps_ns: Stamps) -> None:
        if np.isnan(degrees).all():
            return
        np.add.at(self._counts, np.round(degrees[degrees >= 0] * BINS_A_DEGREE).astype(int), 1)
        row = np.nanargmax(degrees)
        if not degrees[row] <= self.worst_deg:
            self.worst_deg, self.worst_time = float(degrees[row]), float(times[row])
            self.worst_stamp_ns = int(stamps_ns[row])

    def median(self) -> float:
        below = np.cumsum(self._counts)
        if not below[-1]:
            return math.nan
        middle = np.searchsorted(below, [(below[-1] + 1) // 2, below[-1] // 2 + 1])
        return min(float(middle.mean()) / BINS_A_DEGREE, self.worst_deg)


class TrackingErrors:
    def __init__(self, reference: Reference, mounting_rpy_deg: Vector3) -> None:
        self._reference, self._mounting = reference, mounting_rpy_deg
        self._waiting: list[tuple[float, int, Quaternion]] = []
        self._heading, self._tilt = AngleErrors(), AngleErrors()
        self.velocity = self.position = math.nan  # the worst while no fix came

    def add(self, time: float, stamp_ns: int, orientation: Quaternion) -> None:
        self._waiting.append((time, stamp_ns, orientation))
        if len(self._waiting) == BATCH:
            self._score()

    def add_propagated(self, time: float, estimate: Estimate, origin: Vector3 | None) -> None:
        """Without fixes, velocity and position are the first to go wrong."""
        self.add(time, estimate.stamp_ns, estimate.orientation_xyzw)
        velocity, position = metrics.motion_errors(estimate, self._reference, origin)
        self.velocity = float(np.fmax(self.velocity, np.linalg.norm(velocity)))
        self.position = float(np.fmax(self.position, np.linalg.norm(position)))

    def heading_and_tilt(self) -> tuple[AngleErrors, AngleErrors]:
        self._score()
        return self._heading, self._tilt

    def _score(self) -> None:
        if not self._waiting:
            return
        times, stamps, orientations = map(np.array, zip(*self._waiting, strict=True))
        self._waiting.clear()
        truth = metrics.states_at(self._reference, stamps, None, self._mounting)
        heading, tilt = metrics.attitude_errors_deg(orientations, truth.orientation_xyzw)
        self._heading.add(np.abs(heading), times, stamps)
        self._tilt.add(tilt, times, stamps)
