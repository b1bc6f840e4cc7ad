"""What every format, and the simulator, gives: a stream of measurements and maybe a reference."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...config import HeadingConfig
from ...geodesy import Array
from ...measurements import Heading, Measurement, Vector3

AUTOPILOT = "the autopilot's own estimate"


class Readings(NamedTuple):
    """What a heading source holds."""

    headings: list[Heading]
    # The line between its antennas, where that line's yaw on the body was subtracted from each.
    baseline: Vector3 | None = None
    warnings: Sequence[str] = ()


HeadingSources = dict[str, Callable[[HeadingConfig], Readings]]  # by name, each one's reader


@dataclass(frozen=True, eq=False)
class Reference:
    """Truth or another filter's output, for scoring only. One row a stamp; NaN where unknown."""

    stamps_ns: NDArray[np.int64]  # increasing, on the IMU's clock
    orientation_xyzw: Array  # the IMU's axes to ENU
    position_enu: Array | None = None  # of the IMU, about `origin`
    velocity_enu: Array | None = None
    gyro_bias: Array | None = None  # in the IMU's axes
    accel_bias: Array | None = None
    origin: Vector3 | None = None
    heading_sigma_deg: Array | None = None  # its own uncertainty, one number a row


@dataclass(eq=False)
class Recording:
    name: str
    measurements: Callable[[], Iterator[Measurement]]  # each call streams from the beginning
    reference: Reference | None = None
    parameters: dict[str, object] = field(default_factory=dict)  # implied by it; a user's win
    warnings: list[str] = field(default_factory=list)  # may grow while streaming
    duration: float | None = None  # s; approximate, for showing progress
    format: str = ""  # in words, such as "PX4 ULog"
    reference_source: str = ""  # in words, such as AUTOPILOT
    # What the reader corrected in the driver's messages, as the parameters that would do the same.
    corrections: dict[str, float] = field(default_factory=dict)
    heading_sources: HeadingSources = field(default_factory=dict)  # that it has, used or not
    heading_source: str = ""  # the one whose readings are among the measurements
    # The receiver's own velocity in ENU, under the fixes' stamps. It is for scoring only.
    doppler: tuple[NDArray[np.int64], Array] | None = None


def cut_short(path: object) -> str:
    return f"{path} is cut short or damaged; using the part that is readable"
