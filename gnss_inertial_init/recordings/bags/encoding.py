"""Measurements and references as ROS 2 messages, with no ROS."""

from __future__ import annotations

import math
import struct
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
from rosbags.typesys import Stores, get_typestore

from ...errors import InputError
from ...geodesy import Array
from ...headings import compass_degrees
from ...measurements import NANOSECONDS, Fix, Heading, ImuSample
from ..common import quaternions
from ..common.recording import Reference
from .ground_truth import UNKNOWN
from .sensors import packed_flags

STORE = get_typestore(Stores.ROS2_JAZZY)  # Humble's types have the same fields
Message = tuple[str, bytes]  # its type, and its encoding
_TYPES: dict[str, Any] = dict(STORE.types)
_Vector, _Quaternion = (_TYPES[f"geometry_msgs/msg/{name}"] for name in ("Vector3", "Quaternion"))
_NO_VALUE = np.array([UNKNOWN] + [0.0] * 8)
_IDENTITY = (0.0, 0.0, 0.0, 1.0)
SERVICE_GPS, TYPE_UNKNOWN, TYPE_DIAGONAL = 1, 0, 2
# Little-endian CDR's prefix; the stamp; the frame; the orientation and its first variance; the
# rates; the accelerations. The covariances are otherwise zero.
_IMU = struct.Struct("<4s iI I4s 4d d64x 3d72x 3d72x")


def imu_message(stamp_ns: int, sample: ImuSample) -> Message:
    """rosbags needs an object for each part, which makes a whole `convert` 1.3 times as slow."""
    return "sensor_msgs/msg/Imu", _IMU.pack(
        b"\0\1", *_time(stamp_ns), 4, b"imu", *_IDENTITY, UNKNOWN,
        *sample.angular_velocity, *sample.acceleration,
    )  # fmt: skip


def heading_message(stamp_ns: int, heading: Heading) -> Message:
    """An Imu with only an orientation, as dual-antenna drivers send."""
    zero, half = _Vector(0.0, 0.0, 0.0), heading.yaw / 2
    return _message(
        "sensor_msgs/msg/Imu",
        _header(stamp_ns, "heading"),
        _Quaternion(0.0, 0.0, math.sin(half), math.cos(half)),
        _diagonal(0.0, 0.0, heading.sigma**2),
        zero, _NO_VALUE, zero, _NO_VALUE,
    )  # fmt: skip


def by_hand_message(heading: Heading) -> Message:
    return _message("std_msgs/msg/Float64", compass_degrees(heading.yaw))


def flags_message(sample: ImuSample) -> Message:
    return _message("std_msgs/msg/Int64", packed_flags(sample))


def fix_message(stamp_ns: int, fix: Fix) -> Message:
    variances = [sigma * sigma if sigma > 0 else 0.0 for sigma in fix.sigma_enu or (0, 0, 0)]
    return _message(
        "sensor_msgs/msg/NavSatFix",
        _header(stamp_ns, fix.receiver or "gnss"),
        _TYPES["sensor_msgs/msg/NavSatStatus"](fix.status, SERVICE_GPS),
        fix.latitude, fix.longitude, fix.altitude,
        _diagonal(*variances), TYPE_DIAGONAL if any(variances) else TYPE_UNKNOWN,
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

    def geometry(name: str, *fields: Any) -> Any:
        return _TYPES[f"geometry_msgs/msg/{name}"](*fields)

    still = _Vector(0.0, 0.0, 0.0)
    rows = np.hstack([position, orientation, velocity, variances])
    for stamp_ns, row in zip(
        reference.stamps_ns.tolist(), map(np.ndarray.tolist, rows), strict=True
    ):
        pose = geometry("Pose", geometry("Point", *row[:3]), _Quaternion(*row[3:7]))
        twist = geometry("Twist", _Vector(*row[7:10]), still)
        message = _message(
            "nav_msgs/msg/Odometry",
            _header(stamp_ns, "map"),
            "imu",
            geometry("PoseWithCovariance", pose, _diagonal(*row[10:16])),
            geometry("TwistWithCovariance", twist, _diagonal(*row[16:])),
        )
        yield stamp_ns, message


def _message(kind: str, *fields: Any) -> Message:
    return kind, bytes(STORE.serialize_cdr(_TYPES[kind](*fields), kind))


@lru_cache(16)
def _diagonal(*variances: float) -> Array:
    return np.diag(variances).ravel()


def _header(stamp_ns: int, frame: str) -> Any:
    stamp = _TYPES["builtin_interfaces/msg/Time"](*_time(stamp_ns))
    return _TYPES["std_msgs/msg/Header"](stamp, frame)


def _time(stamp_ns: int) -> tuple[int, int]:
    seconds, nanoseconds = divmod(stamp_ns, NANOSECONDS)
    if not -(2**31) <= seconds < 2**31:
        raise InputError(f"a stamp of {seconds} s does not fit in a ROS message")
    return seconds, nanoseconds
