"""A run as a table over time. The columns are public: add to them, or raise FORMAT_VERSION."""

from __future__ import annotations

import csv
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..estimation.results import Estimate, Status
from ..geodesy import Array
from ..measurements import Vector3
from ..recordings.common import quaternions
from ..recordings.common.clock import stamp_of
from ..recordings.common.recording import Reference
from ..recordings.common.stamps import as_seconds
from . import metrics
from .angles import bearing_deg, roll_and_pitch_deg
from .sensors import Fixes

FORMAT_VERSION = 1
LARGEST_RATIO = 1e6  # in place of infinity, which a spreadsheet takes for text


def _each(name: str, axes: str) -> list[str]:
    return [name.format(axis) for axis in axes]


MOTION = [
    *_each("position_{}", "enu"),
    *_each("velocity_{}", "enu"),
    *_each("q{}", "xyzw"),
    *("roll_deg", "pitch_deg", "heading_deg"),
]
STATE = [
    *MOTION,
    *_each("gyro_bias_{}", "xyz"),
    *_each("accel_bias_{}", "xyz"),
    "fix_delay",
    *_each("position_sigma_{}", "enu"),
    *_each("velocity_sigma_{}", "enu"),
    *_each("tilt_sigma_{}_deg", "en"),
    "heading_sigma_deg",
    *_each("gyro_bias_sigma_{}", "xyz"),
    *_each("accel_bias_sigma_{}", "xyz"),
    "fix_delay_sigma",
]
SOURCE = ("heading_confirmed", "heading_offset_deg", "heading_offset_sigma_deg")
FIX = [
    *("fix_stamp", "fix_status", "fix_latitude", "fix_longitude", "fix_altitude"),
    *_each("fix_position_{}", "enu"),
    *_each("fix_sigma_{}", "enu"),
]
REFERENCE = [f"reference_{name}" for name in (*MOTION, "heading_sigma_deg")]


class _Row(NamedTuple):
    elapsed_ns: int
    stamp_ns: int
    initialized: bool
    state: str
    cause: str
    numbers: Array  # STATE, then the checks
    source: tuple[object, ...]  # SOURCE


class TimeSeries:
    def __init__(
        self,
        checks: Mapping[str, float],
        fixes: Fixes,
        reference: Reference | None,
        mounting_rpy_deg: Vector3,
    ) -> None:
        self._fixes, self._reference, self._mounting = fixes, reference, mounting_rpy_deg
        self._origin: Vector3 | None = None
        self._titles = [*STATE, *(f"check_{name}" for name in checks)]
        self._rows: list[_Row] = []

    def is_news(self, status: Status) -> bool:
        return not self._rows or self._rows[-1][3:5] != (status.state, status.cause or "")

    def add(
        self,
        elapsed_ns: int,
        stamp_ns: int,
        status: Status,
        estimate: Estimate | None,
        checks: Mapping[str, float],
    ) -> None:
        """Time only rises, as plotting tools need: a row that is no later replaces the last."""
        if self._rows and elapsed_ns <= self._rows[-1].elapsed_ns:
            elapsed_ns, stamp_ns, *_ = self._rows.pop()
        ratios = np.clip(list(checks.values()), -LARGEST_RATIO, LARGEST_RATIO)
        numbers = np.concatenate([_state(estimate), ratios])
        cause, self._origin = status.cause or "", status.origin
        offset = status.heading_offset_deg, status.heading_offset_sigma_deg
        source = int(status.heading_confirmed), *(x and round(x, 3) for x in offset)
        self._rows.append(
            _Row(elapsed_ns, stamp_ns, status.initialized, status.state, cause, numbers, source)
        )

    def write(self, path: Path) -> None:
        with path.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file, lineterminator="\n")
            first = "time", "stamp", "initialized", "state", "cause"
            writer.writerow([*first, *self._titles, "format_version", *SOURCE, *FIX, *REFERENCE])
            for row, fix, truth in zip(self._rows, self._fix_cells(), self._truth(), strict=True):
                times = as_seconds(row.elapsed_ns), as_seconds(row.stamp_ns)
                state = int(row.initialized), row.state, row.cause, *_cells(row.numbers)
                writer.writerow([*times, *state, FORMAT_VERSION, *row.source, *fix, *_cells(truth)])

    def _fix_cells(self) -> Iterator[list[object]]:
        """For each row, the newest fix that came since the row before."""
        fixes = self._fixes
        places, others = fixes.places(), np.hstack((fixes.positions(self._origin), fixes.sigmas()))
        rows = np.searchsorted([row.elapsed_ns for row in self._rows], fixes.elapsed_ns)
        newest = {row: number for number, row in enumerate(rows.tolist())}
        for row in range(len(self._rows)):
            if (k := newest.get(row)) is None:
                yield [""] * len(FIX)
            else:
                stamp, status = as_seconds(stamp_of(fixes.listed[k])), fixes.listed[k].status
                yield [stamp, status, *_cells(places[k], digits=12), *_cells(others[k])]

    def _truth(self) -> Array:
        if self._reference is None:
            return np.full((len(self._rows), len(REFERENCE)), np.nan)
        stamps = np.array([row.stamp_ns for row in self._rows], np.int64)
        *motion, sigma = metrics.states_at(self._reference, stamps, self._origin, self._mounting)
        down = quaternions.rotate(quaternions.inverse(motion[2]), np.array([0.0, 0.0, -1.0]))
        return np.column_stack([*motion, roll_and_pitch_deg(down), _heading(motion[2]), sigma])


def _cells(numbers: Array, digits: int = 9) -> list[str]:
    return [f"{x:.{digits}g}" if math.isfinite(x) else "" for x in numbers.tolist()]


def _heading(orientation_xyzw: Array) -> Array:
    return bearing_deg(quaternions.rotate(orientation_xyzw, np.array([1.0, 0.0, 0.0])))


def _state(estimate: Estimate | None) -> Array:
    if estimate is None:
        return np.full(len(STATE), np.nan)
    sigma = np.sqrt(np.diag(estimate.covariance))
    return np.hstack(
        [
            *(estimate.position_enu, estimate.velocity_enu, estimate.orientation_xyzw),
            *(
                roll_and_pitch_deg(estimate.gravity_body),
                _heading(np.array(estimate.orientation_xyzw)),
            ),
            *(estimate.gyro_bias, estimate.accel_bias, estimate.fix_delay),
            *(sigma[:3], sigma[6:9], np.degrees(sigma[3:5]), estimate.heading_sigma_deg),
            *(sigma[9:15], estimate.fix_delay_sigma),
        ]
    )
