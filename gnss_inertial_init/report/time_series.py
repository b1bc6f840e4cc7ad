"""A run as a table over time. The columns are public: add to them, or raise FORMAT_VERSION."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..estimation.results import Estimate, Status
from ..geodesy import Array
from ..measurements import Vector3
from ..recordings.common.clock import stamp_of
from ..recordings.common.recording import Reference
from ..recordings.common.stamps import as_seconds
from . import metrics
from .angles import roll_and_pitch_deg, roll_pitch_heading_deg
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
# What a row keeps of an estimate, and in how many numbers. The covariance's diagonal follows.
_KEPT = {
    "position_enu": 3, "velocity_enu": 3, "orientation_xyzw": 4, "gravity_body": 3,
    "gyro_bias": 3, "accel_bias": 3, "fix_delay": 1, "heading_sigma_deg": 1, "fix_delay_sigma": 1,
}  # fmt: skip
_VARIANCES = 15


class _Row(NamedTuple):
    elapsed_ns: int
    stamp_ns: int
    initialized: bool
    state: str
    cause: str
    numbers: Array  # `_KEPT`, the variances, then the checks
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
        numbers = np.array([*_kept(estimate), *checks.values()])
        cause, self._origin = status.cause or "", status.origin
        offset = status.heading_offset_deg, status.heading_offset_sigma_deg
        source = int(status.heading_confirmed), *("" if x is None else round(x, 3) for x in offset)
        self._rows.append(
            _Row(elapsed_ns, stamp_ns, status.initialized, status.state, cause, numbers, source)
        )

    def write(self, path: Path) -> None:
        first = "time", "stamp", "initialized", "state", "cause"
        titles = *first, *self._titles, "format_version", *SOURCE, *FIX, *REFERENCE
        parts = self._rows, _cells(self._numbers()), self._fix_cells(), _cells(self._truth())
        with path.open("w", newline="", encoding="utf-8") as file:
            print(*titles, sep=",", file=file)
            for row, numbers, fix, truth in zip(*parts, strict=True):
                times = as_seconds(row.elapsed_ns), as_seconds(row.stamp_ns)
                state = int(row.initialized), row.state, row.cause, numbers
                cells = *times, *state, FORMAT_VERSION, *row.source, fix, truth
                file.write(",".join(map(str, cells)) + "\n")

    def _numbers(self) -> Array:
        """STATE, then the checks."""
        if not self._rows:
            return np.empty((0, len(self._titles)))
        edges = np.cumsum([*_KEPT.values(), _VARIANCES])
        (
            position,
            velocity,
            orientation,
            gravity,
            gyro_bias,
            accel_bias,
            delay,
            heading_sigma,
            delay_sigma,
            variances,
            ratios,
        ) = np.hsplit(np.array([row.numbers for row in self._rows]), edges)
        sigma = np.sqrt(variances)
        return np.column_stack(
            [
                *(position, velocity, orientation),
                *(roll_and_pitch_deg(gravity), roll_pitch_heading_deg(orientation)[:, 2]),
                *(gyro_bias, accel_bias, delay),
                *(sigma[:, :3], sigma[:, 6:9], np.degrees(sigma[:, 3:5]), heading_sigma),
                *(sigma[:, 9:], delay_sigma, ratios.clip(-LARGEST_RATIO, LARGEST_RATIO)),
            ]
        )

    def _fix_cells(self) -> Iterator[str]:
        """For each row, the newest fix that came since the row before."""
        fixes = self._fixes
        rows = np.searchsorted([row.elapsed_ns for row in self._rows], fixes.elapsed_ns)
        newest = {row: number for number, row in enumerate(rows.tolist())}
        places = list(_cells(fixes.places(), digits=12))
        others = list(_cells(np.hstack((fixes.positions(self._origin), fixes.sigmas()))))
        for row in range(len(self._rows)):
            if (k := newest.get(row)) is None:
                yield "," * (len(FIX) - 1)
            else:
                fix = fixes.listed[k]
                yield f"{as_seconds(stamp_of(fix))},{fix.status},{places[k]},{others[k]}"

    def _truth(self) -> Array:
        if self._reference is None:
            return np.full((len(self._rows), len(REFERENCE)), np.nan)
        stamps = np.array([row.stamp_ns for row in self._rows], np.int64)
        *motion, sigma = metrics.states_at(self._reference, stamps, self._origin, self._mounting)
        return np.column_stack([*motion, roll_pitch_heading_deg(motion[2]), sigma])


def _cells(table: Array, digits: int = 9) -> Iterator[str]:
    """Each row with commas. What is not a finite number is left empty."""
    form = ",".join([f"%.{digits}g"] * table.shape[1])
    for row in np.where(np.isfinite(table), table, np.nan):
        yield (form % tuple(row.tolist())).replace("nan", "")


def _kept(estimate: Estimate | None) -> list[float]:
    if estimate is None:
        return [np.nan] * (sum(_KEPT.values()) + _VARIANCES)
    numbers: list[float] = []
    for name, width in _KEPT.items():
        value = getattr(estimate, name)
        numbers += value if width > 1 else [value]
    return numbers + list(estimate.covariance.diagonal().tolist())
