"""Between ROS messages and the core's plain values."""

from __future__ import annotations

import math
import struct
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from builtin_interfaces.msg import Time
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import Imu, NavSatFix

from ..errors import InputError
from ..estimation.heading.audit import MAX_YAW
from ..estimation.results import Estimate
from ..geodesy import Array
from ..measurements import NANOSECONDS, Fix, Heading, ImuSample, Vector3


class _Layout(NamedTuple):
    header: struct.Struct  # seconds, nanoseconds, length of the frame's name
    imu: struct.Struct  # rates and forces, without the orientation and the covariances
    fix: struct.Struct  # the position, and the covariance's diagonal
    alignment: int  # of a double


def _layout(byte_order: str, alignment: int) -> _Layout:
    formats = "4xiII", "104x3d72x3d72x", "3dd24xd24xdx"
    header, imu, fix = (struct.Struct(byte_order + each) for each in formats)
    return _Layout(header, imu, fix, alignment)


LITTLE_ENDIAN_CDR = b"\x00\x01"
# By a message's first two bytes: CDR and its second version, each in either byte order.
_LAYOUTS = {
    b"\x00\x00": _layout(">", 8),
    LITTLE_ENDIAN_CDR: _layout("<", 8),
    b"\x00\x06": _layout(">", 4),
    b"\x00\x07": _layout("<", 4),
}
_NAME_AT = 16  # the byte at which a header's frame name begins
_STAMP = struct.Struct("<2s2xiI")
_POSE, _TWIST, _VECTOR = struct.Struct("<7d"), struct.Struct("<6d"), struct.Struct("<3d")


def decoded(serialized: bytes, kind: Any) -> Any:
    try:
        return deserialize_message(serialized, kind)
    except RuntimeError as error:
        raise _damaged(serialized, kind) from error


def _damaged(serialized: bytes, kind: Any) -> InputError:
    return InputError(f"its {len(serialized)} bytes are not a whole {kind.__name__}")


def read_imu(serialized: bytes, arrival_ns: int) -> ImuSample:
    """Picks the eight numbers that matter from the wire format, without building an `Imu`."""
    try:
        layout = _LAYOUTS[serialized[:2]]
        seconds, nanoseconds, name_length = layout.header.unpack_from(serialized)
        body = _aligned(_NAME_AT + name_length, layout.alignment)
        wx, wy, wz, ax, ay, az = layout.imu.unpack_from(serialized, body)
    except (KeyError, struct.error) as error:
        raise _damaged(serialized, Imu) from error
    return ImuSample(seconds * NANOSECONDS + nanoseconds, (wx, wy, wz), (ax, ay, az), arrival_ns)


def read_fix(serialized: bytes, arrival_ns: int) -> Fix:
    """Of a `NavSatFix`. The covariance's type is ignored: drivers get it wrong."""
    try:
        layout = _LAYOUTS[serialized[:2]]
        seconds, nanoseconds, name_length = layout.header.unpack_from(serialized)
        status_at = _NAME_AT + name_length
        (status,) = struct.unpack_from("b", serialized, status_at)
        body = _aligned(_aligned(status_at + 1, 2) + 2, layout.alignment)  # after `service`
        latitude, longitude, altitude, *variances = layout.fix.unpack_from(serialized, body)
    except (KeyError, struct.error) as error:
        raise _damaged(serialized, NavSatFix) from error
    east, north, up = (math.sqrt(part) if part > 0 else math.nan for part in variances)
    sigma = None if all(map(math.isnan, (east, north, up))) else (east, north, up)
    stamp_ns, receiver = seconds * NANOSECONDS + nanoseconds, read_frame(serialized)
    return Fix(stamp_ns, latitude, longitude, altitude, sigma, status, arrival_ns, receiver)


def read_frame(serialized: bytes) -> str:
    """Of a message that `read_imu` or `read_fix` has taken."""
    name_length = _LAYOUTS[serialized[:2]].header.unpack_from(serialized)[2]
    return serialized[_NAME_AT:][:name_length].partition(b"\0")[0].decode(errors="replace")


def _aligned(offset: int, size: int) -> int:
    """Alignment counts from the fifth byte."""
    return offset + (4 - offset) % size


def imu_message(sample: ImuSample) -> Imu:
    message = Imu()
    message.header.stamp = time_message(sample.stamp_ns or sample.arrival_ns or 0)
    message.header.frame_id = "imu"
    message.orientation_covariance[0] = -1.0  # there is no orientation
    set_xyz(message.angular_velocity, sample.angular_velocity)
    set_xyz(message.linear_acceleration, sample.acceleration)
    return message


def heading_message(heading: Heading) -> Imu:
    """As a dual-antenna driver sends it. A sigma that is not positive stays unusable."""
    message = Imu()
    message.header.stamp = time_message(heading.stamp_ns or heading.arrival_ns or 0)
    message.header.frame_id = "heading"
    message.angular_velocity_covariance[0] = message.linear_acceleration_covariance[0] = -1.0
    half = heading.yaw / 2 if abs(heading.yaw) <= MAX_YAW else math.nan
    set_xyzw(message.orientation, (0, 0, math.sin(half), math.cos(half)))
    message.orientation_covariance[8] = heading.sigma * heading.sigma if heading.sigma > 0 else -1
    return message


def fix_message(fix: Fix, frame: str = "gnss") -> NavSatFix:
    message = NavSatFix()
    message.header.stamp = time_message(fix.stamp_ns or fix.arrival_ns or 0)
    message.header.frame_id = fix.receiver or frame
    message.status.status = int(fix.status)
    position = fix.latitude, fix.longitude, fix.altitude
    message.latitude, message.longitude, message.altitude = map(float, position)
    variances = [sigma * sigma if sigma > 0 else 0.0 for sigma in fix.sigma_enu or ()]
    if any(variances):
        message.position_covariance[::4] = variances
        message.position_covariance_type = NavSatFix.COVARIANCE_TYPE_DIAGONAL_KNOWN
    return message


def wire_frames(*frames: str) -> bytes:
    """What lies between a message's stamp and its first double, in the wire format."""
    wire = b""
    for frame in frames:
        name = frame.encode() + b"\0"
        wire += bytes(-len(wire) % 4) + struct.pack("<I", len(name)) + name
    return wire + bytes(-len(wire) % 8)


def wire_odometry(estimate: Estimate, frames: bytes) -> bytes:
    """A serialized `Odometry`, for a fraction of what filling and converting one costs."""
    parts = (
        _STAMP.pack(LITTLE_ENDIAN_CDR, *_split(estimate.stamp_ns)),
        frames,
        _POSE.pack(*estimate.position_enu, *estimate.orientation_xyzw),
        np.asarray(estimate.covariance[:6, :6], "<f8").tobytes(),
        _TWIST.pack(*estimate.velocity_body, *estimate.angular_velocity),
        np.asarray(estimate.twist_covariance, "<f8").tobytes(),
    )
    return b"".join(parts)


def wire_imu(estimate: Estimate, frame: bytes, force: Array, force_covariance: Array) -> bytes:
    """A serialized `Imu`, with the estimate's orientation and rates."""
    numbers = (
        estimate.orientation_xyzw, estimate.covariance[3:6, 3:6],
        estimate.angular_velocity, estimate.twist_covariance[3:, 3:],
        force, force_covariance,
    )  # fmt: skip
    body = np.concatenate(numbers, axis=None, dtype="<f8").tobytes()
    return _STAMP.pack(LITTLE_ENDIAN_CDR, *_split(estimate.stamp_ns)) + frame + body


def wire_vector(stamp_ns: int, frame: bytes, vector: Vector3) -> bytes:
    """A serialized `Vector3Stamped`."""
    return _STAMP.pack(LITTLE_ENDIAN_CDR, *_split(stamp_ns)) + frame + _VECTOR.pack(*vector)


def time_message(stamp_ns: int) -> Time:
    seconds, nanoseconds = _split(stamp_ns)
    return Time(sec=seconds, nanosec=nanoseconds)


def _split(stamp_ns: int) -> tuple[int, int]:
    seconds, nanoseconds = divmod(int(stamp_ns), NANOSECONDS)
    if not -(2**31) <= seconds < 2**31:
        raise InputError(f"a stamp of {seconds} s does not fit in a ROS message")
    return seconds, nanoseconds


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
