"""A run as a table over time. The columns are public: add to them, or raise FORMAT_VERSION."""

from __future__ import annotations

import csv
import math
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..estimation.results import Estimate, Status
from ..geodesy import Array
from ..recordings.common import quaternions
from ..recordings.common.stamps import as_seconds
from .angles import bearing_deg, roll_and_pitch_deg

FORMAT_VERSION = 1
LARGEST_RATIO = 1e6  # in place of infinity, which a spreadsheet takes for text


def _each(name: str, axes: str) -> list[str]:
    return [name.format(axis) for axis in axes]


STATE = [
    *_each("position_{}", "enu"),
    *_each("velocity_{}", "enu"),
    *_each("q{}", "xyzw"),
    *("roll_deg", "pitch_deg", "heading_deg"),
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


class _Row(NamedTuple):
    elapsed_ns: int
    stamp_ns: int
    initialized: bool
    state: str
    cause: str
    numbers: Array  # STATE, then the checks
    source: tuple[object, ...]  # SOURCE


class TimeSeries:
    def __init__(self, checks: Mapping[str, float]) -> None:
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
        cause = status.cause or ""
        offset = status.heading_offset_deg, status.heading_offset_sigma_deg
        source = int(status.heading_confirmed), *(x and round(x, 3) for x in offset)
        self._rows.append(
            _Row(elapsed_ns, stamp_ns, status.initialized, status.state, cause, numbers, source)
        )

    def write(self, path: Path) -> None:
        with path.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file, lineterminator="\n")
            first = "time", "stamp", "initialized", "state", "cause"
            writer.writerow([*first, *self._titles, "format_version", *SOURCE])
            for row in self._rows:
                cells = (f"{x:.9g}" if math.isfinite(x) else "" for x in row.numbers.tolist())
                times = as_seconds(row.elapsed_ns), as_seconds(row.stamp_ns)
                flag = int(row.initialized)
                writer.writerow(
                    [*times, flag, row.state, row.cause, *cells, FORMAT_VERSION, *row.source]
                )


def _state(estimate: Estimate | None) -> Array:
    if estimate is None:
        return np.full(len(STATE), np.nan)
    sigma = np.sqrt(np.diag(estimate.covariance))
    nose = quaternions.rotate(np.array(estimate.orientation_xyzw), np.array([1.0, 0.0, 0.0]))
    return np.hstack(
        [
            *(estimate.position_enu, estimate.velocity_enu, estimate.orientation_xyzw),
            *(roll_and_pitch_deg(estimate.gravity_body), bearing_deg(nose)),
            *(estimate.gyro_bias, estimate.accel_bias, estimate.fix_delay),
            *(sigma[:3], sigma[6:9], np.degrees(sigma[3:5]), estimate.heading_sigma_deg),
            *(sigma[9:15], estimate.fix_delay_sigma),
        ]
    )
