"""A `Heading` from each message that a heading source sends, for the node and for every reader.

A message is anything with its type's fields as attributes. Nothing here needs ROS. One that holds
no usable heading gives NaN, which the initializer drops and counts.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from . import px4
from .config import HeadingConfig
from .errors import InputError
from .measurements import NANOSECONDS, Heading, compass_to_yaw
from .parameters import PACKAGE

# The ROS type for each value of `heading.source` that has a topic of its own.
TYPES = {
    "imu": "sensor_msgs/msg/Imu",
    "pose": "geometry_msgs/msg/PoseWithCovarianceStamped",
    "quaternion": "geometry_msgs/msg/QuaternionStamped",
    "degrees": "std_msgs/msg/Float64",
}
# For each convention: the ENU yaw of its zero, and 1 if it counts counter-clockwise.
CONVENTIONS = {"enu": (0.0, 1), "ned": (math.pi / 2, -1), "nwu": (math.pi / 2, 1)}
# The corrections that would spoil a heading if they were applied twice, each switched off.
CORRECTED: dict[str, object] = {
    "heading.driver": "none",
    "heading.convention": "enu",
    "heading.declination_deg": 0.0,
}
# The parameters for the headings of `play` and `convert`, which are converted already.
PLAYED: dict[str, object] = {
    "heading.source": "imu",
    **CORRECTED,
    "heading.min_sigma_deg": 0.0,
    "heading.override_sigma": False,
}
BY_HAND = f"{PACKAGE}/set_heading"  # the node's topic for an operator's compass degrees
NORM_TOLERANCE = 0.1  # of a quaternion; rounding gives far less
UBLOX_INVALID = math.sqrt(1000)  # rad; the sigma it sends while the receiver has no valid heading
ARDUPILOT_UNSTATED = math.radians(10)  # the sigma it logs for a receiver that states none


class Driver(NamedTuple):
    """How a driver's messages differ from what their type says."""

    source: str = "none"  # the `heading.source` that it implies
    sense: int = 1  # -1 if its angle is mirrored
    sigma: Callable[[float], float] = lambda sent: sent  # the receiver's from the sent one, in rad


def _ublox_sigma(sent: float) -> float:
    """The driver sends tenths of a degree as radians. The tolerance is for a CSV's rounding."""
    return sent if math.isclose(sent, UBLOX_INVALID, rel_tol=1e-3) else math.radians(sent / 10)


def _septentrio_sigma(sent: float) -> float:
    """The driver takes the sigma in degrees for a variance in square degrees."""
    return sent * math.degrees(sent)


def _ardupilot_sigma(sent: float) -> float:
    return 0.0 if math.isclose(sent, ARDUPILOT_UNSTATED, rel_tol=1e-4) else sent


# For each value of `heading.driver`.
DRIVERS = {
    "none": Driver(),
    "ublox_2.3": Driver("imu", sense=-1, sigma=_ublox_sigma),
    "novatel_oem7": Driver("imu", sigma=math.radians),  # its variance is in square degrees
    "septentrio_ins": Driver("pose", sigma=_septentrio_sigma),
    "ardupilot": Driver(sigma=_ardupilot_sigma),  # only its logs hold an accuracy
}


def source_of(config: HeadingConfig) -> str:
    """`heading.source`, or else the one that `heading.driver` implies."""
    return DRIVERS[config.driver].source if config.source == "none" else config.source


def from_message(message: Any, config: HeadingConfig, arrival_ns: int | None = None) -> Heading:
    """From any of TYPES. A Float64 has no stamp, so it gets `arrival_ns`, or zero.

    Of a full attitude it takes the direction of the x axis, which is `heading.baseline` on the
    body. That is exact at any tilt, and for a source that is mounted at any angle.
    """
    variance, stamp_ns = 0.0, arrival_ns or 0
    if hasattr(message, "header"):
        stamp_ns = message.header.stamp.sec * NANOSECONDS + message.header.stamp.nanosec
    if hasattr(message, "orientation"):
        quaternion, usual = message.orientation, "enu"
        absent = message.orientation_covariance[0] == -1  # REP-145
        variance = math.nan if absent else float(message.orientation_covariance[8])
    elif hasattr(message, "pose"):
        quaternion, usual = message.pose.pose.orientation, "enu"
        variance = float(message.pose.covariance[35])
    elif hasattr(message, "quaternion"):
        quaternion, usual = message.quaternion, None
    else:
        quaternion, usual = None, "ned"
    convention = usual if config.convention == "auto" else config.convention
    if convention is None:
        raise InputError(
            "drivers differ in what a QuaternionStamped means, so set heading.convention: "
            "ned for nmea_navsat_driver, enu for one that follows REP-103"
        )
    if quaternion is None:
        angle = math.radians(message.data)
    elif not variance >= 0 or (quaternion.w == 1 and not variance):  # invalid, or never filled in
        angle, variance = math.nan, 0.0
    else:
        angle = azimuth(quaternion)
    return from_angle(stamp_ns, angle, math.sqrt(variance), convention, config, arrival_ns)


def from_angle(
    stamp_ns: int,
    angle: float,
    sigma: float,
    convention: str,
    config: HeadingConfig,
    arrival_ns: int | None = None,
) -> Heading:
    """From an angle and a sigma in rad, as the driver sent them. A sigma of 0 or NaN is none."""
    driver, (zero, sense) = DRIVERS[config.driver], CONVENTIONS[convention]
    angle = driver.sense * angle if abs(angle) <= math.tau else math.nan
    yaw = zero + sense * angle - math.radians(config.declination_deg)
    stated = driver.sigma(sigma) if sigma > 0 else 0.0
    return Heading(stamp_ns, yaw, _sigma(stated, config), arrival_ns)


def from_px4(message: Any, config: HeadingConfig, arrival_ns: int | None = None) -> Heading | None:
    """From PX4's GNSS message, if it has a heading.

    A `heading.baseline` that is set replaces PX4's own offset, and is exact at any tilt.
    """
    heading = px4.heading(message, arrival_ns, config.baseline != HeadingConfig.baseline)
    return heading and replace(heading, sigma=_sigma(heading.sigma, config))


def is_by_hand(topic: str) -> bool:
    """The node may have been given any name."""
    return topic.rpartition("/")[2] == BY_HAND.rpartition("/")[2]


def by_hand(message: Any, config: HeadingConfig, arrival_ns: int) -> Heading:
    """From a Float64 on BY_HAND. It is of the nose and from true north, whatever a source is."""
    yaw = compass_to_yaw(message.data) if 0 <= message.data <= 360 else math.nan
    return Heading(arrival_ns, yaw, math.radians(config.manual_sigma_deg), manual=True)


def compass_degrees(yaw: float) -> float:
    """Clockwise from true north, from 0 to 360."""
    return (90 - math.degrees(yaw)) % 360


def azimuth(quaternion: Any) -> float:
    """The angle of the rotated x axis about the fixed z axis; NaN if it is no rotation."""
    x, y, z, w = map(float, (quaternion.x, quaternion.y, quaternion.z, quaternion.w))
    if not abs(math.hypot(x, y, z, w) - 1) < NORM_TOLERANCE:
        return math.nan
    return math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)


def _sigma(stated: float, config: HeadingConfig) -> float:
    """In rad. A receiver states its noise, and cannot know how well its antennas are mounted."""
    if stated >= math.pi:  # a driver's way to say that it has no heading, so never overridden
        return stated
    if config.override_sigma or not stated > 0:
        return math.radians(config.sigma_deg)
    return max(stated, math.radians(config.min_sigma_deg))
