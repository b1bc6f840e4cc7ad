"""Between ROS messages and the core's plain values."""

from __future__ import annotations

import math
import struct
from collections.abc import Sequence
from typing import Any

from builtin_interfaces.msg import Time
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import Imu, NavSatFix

from ..errors import InputError
from ..estimation.results import Estimate
from ..measurements import NANOSECONDS, Fix, ImuSample, Vector3

_LITTLE_ENDIAN_CDR = b"\x00\x01"
_HEADER = struct.Struct("<4xiII")  # seconds, nanoseconds, length of the frame's name
_READINGS = struct.Struct("<104x3d72x3d")  # skips the orientation and the covariances


def read_imu(serialized: bytes, arrival_ns: int) -> ImuSample:
    """Picks the eight numbers that matter from the wire format, without building an `Imu`."""
    if serialized[:2] != _LITTLE_ENDIAN_CDR:
        message = deserialize_message(serialized, Imu)
        rates, forces = xyz(message.angular_velocity), xyz(message.linear_acceleration)
        return ImuSample(stamp_of(message), rates, forces, arrival_ns)
    seconds, nanoseconds, name_length = _HEADER.unpack_from(serialized)
    body = 4 + (12 + name_length + 7) // 8 * 8  # doubles are aligned from the fifth byte
    wx, wy, wz, ax, ay, az = _READINGS.unpack_from(serialized, body)
    return ImuSample(seconds * NANOSECONDS + nanoseconds, (wx, wy, wz), (ax, ay, az), arrival_ns)


def read_fix(message: NavSatFix, arrival_ns: int) -> Fix:
    """The covariance's type is ignored: drivers get it wrong, so the numbers decide."""
    variances = message.position_covariance[::4].tolist()
    east, north, up = (math.sqrt(part) if part > 0 else math.nan for part in variances)
    sigma = None if all(map(math.isnan, (east, north, up))) else (east, north, up)
    position = message.latitude, message.longitude, message.altitude
    return Fix(stamp_of(message), *position, sigma, message.status.status, arrival_ns)


def imu_message(sample: ImuSample) -> Imu:
    message = Imu()
    message.header.stamp = time_message(sample.stamp_ns or sample.arrival_ns or 0)
    message.header.frame_id = "imu"
    message.orientation_covariance[0] = -1.0  # there is no orientation
    set_xyz(message.angular_velocity, sample.angular_velocity)
    set_xyz(message.linear_acceleration, sample.acceleration)
    return message


def fix_message(fix: Fix, frame: str = "gnss") -> NavSatFix:
    message = NavSatFix()
    message.header.stamp = time_message(fix.stamp_ns or fix.arrival_ns or 0)
    message.header.frame_id = frame
    message.status.status = int(fix.status)
    position = fix.latitude, fix.longitude, fix.altitude
    message.latitude, message.longitude, message.altitude = map(float, position)
    variances = [sigma * sigma if sigma > 0 else 0.0 for sigma in fix.sigma_enu or ()]
    if any(variances):
        message.position_covariance[::4] = variances
        message.position_covariance_type = NavSatFix.COVARIANCE_TYPE_DIAGONAL_KNOWN
    return message


def fill_odometry(message: Odometry, estimate: Estimate) -> None:
    """Fills a message in place, which costs a fraction of making one."""
    message.header.stamp = time_message(estimate.stamp_ns)
    pose, twist = message.pose, message.twist
    set_xyz(pose.pose.position, estimate.position_enu)
    set_xyzw(pose.pose.orientation, estimate.orientation_xyzw)
    pose.covariance[:] = estimate.covariance[:6, :6].ravel()
    set_xyz(twist.twist.linear, estimate.velocity_body)
    set_xyz(twist.twist.angular, estimate.angular_velocity)
    twist.covariance[:] = estimate.twist_covariance.ravel()


def time_message(stamp_ns: int) -> Time:
    seconds, nanoseconds = divmod(int(stamp_ns), NANOSECONDS)
    if not -(2**31) <= seconds < 2**31:
        raise InputError(f"a stamp of {seconds} s does not fit in a ROS message")
    return Time(sec=seconds, nanosec=nanoseconds)


def stamp_of(message: Any) -> int:
    return int(message.header.stamp.sec * NANOSECONDS + message.header.stamp.nanosec)


def xyz(vector: Any) -> Vector3:
    return vector.x, vector.y, vector.z


def xyzw(quaternion: Any) -> tuple[float, float, float, float]:
    return quaternion.x, quaternion.y, quaternion.z, quaternion.w


def set_xyz(vector: Any, values: Sequence[float]) -> None:
    vector.x, vector.y, vector.z = map(float, values)


def set_xyzw(quaternion: Any, values: Sequence[float]) -> None:
    quaternion.x, quaternion.y, quaternion.z, quaternion.w = map(float, values)
