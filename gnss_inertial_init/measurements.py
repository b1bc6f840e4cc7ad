"""What the sensors say. Stamps are integer nanoseconds; all else is SI unless named otherwise."""

from __future__ import annotations

import math
from dataclasses import dataclass

Vector3 = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]  # x, y, z, w

NANOSECONDS = 1_000_000_000
STANDARD_GRAVITY = 9.80665


@dataclass(frozen=True, slots=True)
class ImuSample:
    """One IMU reading in the IMU's own axes. At rest, `acceleration` points up."""

    stamp_ns: int
    angular_velocity: Vector3
    acceleration: Vector3
    arrival_ns: int | None = None  # stands in for a stamp of zero
    clipped: int = 0  # where the driver tells: bits 0 to 2 the gyro's x, y, z; 3 to 5 the other's
    calibration: int = 0  # any number that changes when the driver's sensor or offsets do


@dataclass(frozen=True, slots=True)
class Fix:
    """One antenna position in WGS 84 degrees and metres. The altitude may be NaN."""

    stamp_ns: int
    latitude: float
    longitude: float
    altitude: float
    sigma_enu: Vector3 | None = None  # as reported; zero, negative or NaN means unknown
    status: int = 0  # as in sensor_msgs/NavSatStatus: -1 is no fix, -2 is unset
    arrival_ns: int | None = None  # stands in for a stamp of zero
    receiver: str = ""  # tells several in one stream apart; one is followed until it dies


@dataclass(frozen=True, slots=True)
class Heading:
    """One yaw of the body's x axis, or of `heading.baseline`: 0 at east, counter-clockwise."""

    stamp_ns: int
    yaw: float
    sigma: float  # of its whole error, the constant part included
    arrival_ns: int | None = None  # stands in for a stamp of zero
    # Given by hand: it is of the x axis, replaces the last, and holds until the vehicle moves.
    manual: bool = False


Measurement = ImuSample | Fix | Heading


def compass_to_yaw(degrees: float) -> float:
    """From degrees clockwise of true north to a `Heading`'s yaw."""
    return math.pi / 2 - math.radians(degrees)
