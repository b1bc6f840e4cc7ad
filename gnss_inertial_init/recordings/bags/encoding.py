"""Measurements and references as ROS 2 messages, with no ROS."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from rosbags.typesys import Stores, get_typestore

from ...errors import InputError
from ...headings import compass_degrees
from ...measurements import NANOSECONDS, Fix, Heading, ImuSample
from ..common import quaternions
from ..common.recording import Reference
from .ground_truth import UNKNOWN
from .sensors import packed_flags

STORE = get_typestore(Stores.ROS2_JAZZY)  # Humble's types have the same fields
Message = Any
_TYPES: dict[str, Any] = dict(STORE.types)
_Vector, _Quaternion = (_TYPES[f"geometry_msgs/msg/{name}"] for name in ("Vector3", "Quaternion"))
_NO_COVARIANCE, _NO_VALUE = np.zeros(9), np.array([UNKNOWN] + [0.0] * 8)
_IDENTITY = (0.0, 0.0, 0.0, 1.0)
SERVICE_GPS, TYPE_UNKNOWN, TYPE_DIAGONAL = 1, 0, 2


def imu_message(stamp_ns: int, sample: ImuSample) -> Message:
    return _TYPES["sensor_msgs/msg/Imu"](
        _header(stamp_ns, "imu"),
        _Quaternion(*_IDENTITY), _NO_VALUE,
        _Vector(*sample.angular_velocity), _NO_COVARIANCE,
        _Vector(*sample.acceleration), _NO_COVARIANCE,
    )  # fmt: skip


def heading_message(stamp_ns: int, heading: Heading) -> Message:
    """An Imu with only an orientation, as dual-antenna drivers send."""
    zero, half = _Vector(0.0, 0.0, 0.0), heading.yaw / 2
    return _TYPES["sensor_msgs/msg/Imu"](
        _header(stamp_ns, "heading"),
        _Quaternion(0.0, 0.0, math.sin(half), math.cos(half)),
        np.diag([0.0, 0.0, heading.sigma**2]).ravel(),
        zero, _NO_VALUE, zero, _NO_VALUE,
    )  # fmt: skip


def by_hand_message(heading: Heading) -> Message:
    return _TYPES["std_msgs/msg/Float64"](compass_degrees(heading.yaw))


def flags_message(sample: ImuSample) -> Message:
    return _TYPES["std_msgs/msg/Int64"](packed_flags(sample))


def fix_message(stamp_ns: int, fix: Fix) -> Message:
    variances = [sigma * sigma if sigma > 0 else 0.0 for sigma in fix.sigma_enu or (0, 0, 0)]
    return _TYPES["sensor_msgs/msg/NavSatFix"](
        _header(stamp_ns, fix.receiver or "gnss"),
        _TYPES["sensor_msgs/msg/NavSatStatus"](fix.status, SERVICE_GPS),
        fix.latitude, fix.longitude, fix.altitude,
        np.diag(variances).ravel(), TYPE_DIAGONAL if any(variances) else TYPE_UNKNOWN,
    )  # fmt: skip


def truth_messages(reference: Reference) -> Iterator[tuple[int, Message]]:
    """Odometry of the IMU. What is not known is zero, with -1 for its variances."""
    absent = np.full((len(reference.stamps_ns), 3), np.nan)
    parts = [reference.position_enu, reference.orientation_xyzw, reference.velocity_enu]
    values = [absent if part is None else part for part in parts]
    known = [np.isfinite(part).all(axis=1, keepdims=True) for part in values]
    blanks = np.zeros(3), np.array(_IDENTITY), np.zeros(3)
    position, orientation, velocity = (
        np.where(rows, part, blank) for rows, part, blank in zip(known, values, blanks, strict=True)
    )
    velocity = quaternions.rotate(quaternions.inverse(orientation), velocity)
    known.append(np.zeros_like(known[0]))  # the angular velocity
    variances = np.where(np.hstack(known), 0.0, UNKNOWN).repeat(3, axis=1)
    if reference.heading_sigma_deg is not None:
        yaw = np.nan_to_num(np.radians(reference.heading_sigma_deg) ** 2)
        variances[:, 5] = np.where(variances[:, 5] == UNKNOWN, UNKNOWN, yaw)

    def geometry(name: str, *fields: Any) -> Message:
        return _TYPES[f"geometry_msgs/msg/{name}"](*fields)

    for row, stamp_ns in enumerate(reference.stamps_ns.tolist()):
        pose = geometry("Pose", geometry("Point", *position[row]), _Quaternion(*orientation[row]))
        twist = geometry("Twist", _Vector(*velocity[row]), _Vector(0.0, 0.0, 0.0))
        message = _TYPES["nav_msgs/msg/Odometry"](
            _header(stamp_ns, "map"),
            "imu",
            geometry("PoseWithCovariance", pose, np.diag(variances[row, :6]).ravel()),
            geometry("TwistWithCovariance", twist, np.diag(variances[row, 6:]).ravel()),
        )
        yield stamp_ns, message


def _header(stamp_ns: int, frame: str) -> Message:
    seconds, nanoseconds = divmod(stamp_ns, NANOSECONDS)
    if not -(2**31) <= seconds < 2**31:
        raise InputError(f"a stamp of {seconds} s does not fit in a ROS message")
    stamp = _TYPES["builtin_interfaces/msg/Time"](seconds, nanoseconds)
    return _TYPES["std_msgs/msg/Header"](stamp, frame)
