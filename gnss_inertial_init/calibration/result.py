"""What a calibration comes to, and the parameters that follow from it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from ..config import Config
from ..parameters import signed_order
from .findings import Finding
from .replay import Comparison


@dataclass
class Calibration:
    findings: list[Finding]
    given: dict[str, object]  # what the user and the recordings said
    seconds: list[float]  # by flight, that were solved
    notes: list[str] = field(default_factory=list)
    comparisons: list[Comparison] = field(default_factory=list)  # by flight, if it came to a file
    lacking: str = ""  # what the vehicle needs, and the flights did not determine

    @property
    def told(self) -> bool:
        """Whether a file would say anything new."""
        given = Config().with_values(self.given).values()
        return any(f.determined and (f.sigma or f.value != given[f.name]) for f in self.findings)

    @property
    def unready(self) -> str:
        """Why the vehicle cannot fly on the file yet, if it cannot."""
        starts = any(math.isfinite(each.with_file.time) for each in self.comparisons)
        return self.lacking or ("" if starts else "no flight initializes on it")

    def values(self) -> dict[str, object]:
        """Those of the vehicle's file."""
        return file_values(self.given, self.findings)


def file_values(given: dict[str, object], found: Sequence[Finding]) -> dict[str, object]:
    new: dict[str, object] = {}
    for finding in found:
        if finding.determined:
            new |= {finding.name: finding.value, **finding.companion}
    before = Config().with_values(given)
    return _still_valid(given, before, before.with_values(new)) | new


def _still_valid(given: dict[str, object], before: Config, after: Config) -> dict[str, object]:
    """A sensor's scales follow its axes, and its bias holds only in the old axes and unit."""
    old, new, values = before.values(), after.values(), dict(given)
    for sensor, scales in (
        ("imu.gyro", before.imu.gyro_axis_scale),
        ("imu.accel", before.imu.accel_axis_scale),
    ):
        if any(old[sensor + part] != new[sensor + part] for part in ("_axes", "_scale")):
            for part in ("_bias", "_bias_repeatability"):
                values.pop(sensor + part, None)
            if (name := f"{sensor}_axis_scale") in values:
                was, now = (
                    [index for index, _ in signed_order(str(each[f"{sensor}_axes"]))]
                    for each in (old, new)
                )
                values[name] = tuple(scales[was.index(index)] for index in now)
    return values
