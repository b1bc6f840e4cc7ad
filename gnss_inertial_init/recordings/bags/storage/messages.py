"""Takes the numbers out of the few message types that matter, by their fixed layouts.

That needs no embedded definitions, which bags often lack. `rosbags` builds an object for each
message and its parts, which makes a whole replay of a 1 kHz IMU 1.3 to 1.4 times as slow.
"""

from __future__ import annotations

import re
import struct
from dataclasses import dataclass
from functools import cache

IMU = "sensor_msgs/Imu"
FIX = "sensor_msgs/NavSatFix"
ODOMETRY = "nav_msgs/Odometry"
POSE = "geometry_msgs/PoseStamped"
ATTITUDE = "geometry_msgs/QuaternionStamped"
PVT = "gnss_comm/GnssPVTSolnMsg"
PULSE = "gnss_comm/GnssTimePulseInfoMsg"
TRIGGER = "gvins/LocalSensorExternalTrigger"
INTEGER = "std_msgs/Int64"
IMU_ATTITUDE = "the orientation in sensor_msgs/Imu"
OPAQUE = "a message that is only kept whole"


@dataclass(frozen=True)
class Layout:
    strings: int  # after the header's stamp, frame_id included; 0 where there is no header
    fields: str  # as in `struct`, where _ is a float64 that is not wanted

    @property
    def width(self) -> int:
        return sum(int(count or 1) for count in re.findall(r"(\d*)[a-zA-Z]", self.fields))


LAYOUTS = {
    IMU: Layout(1, "13_ 3d 9_ 3d 9_"),  # rates, accelerations
    IMU_ATTITUDE: Layout(1, "4d d"),  # and its first variance
    FIX: Layout(1, "b H 3d d 3_ d 3_ d"),  # status, service, position, variances
    # Position, orientation, the variances of x, roll and yaw, velocity and a variance of it.
    ODOMETRY: Layout(2, "3d 4d d 20_ d 13_ d 3d 3_ d 35_"),
    POSE: Layout(1, "3d 4d"),
    ATTITUDE: Layout(1, "4d"),
    # Week, time of week, fix type, valid, differential, carrier solution, satellites, position,
    # horizontal and vertical accuracy, velocity north, east and down.
    PVT: Layout(0, "I d 5B 3d _ 2d _ 3d _"),
    PULSE: Layout(0, "I d B"),  # week, time of week, whether these are UTC
    TRIGGER: Layout(1, ""),
    INTEGER: Layout(0, "q"),
    OPAQUE: Layout(0, ""),
}
_ROS1_HEADER = struct.Struct("<4xIII").unpack_from
_CDR_HEADER = {order: struct.Struct(f"{order}4xiII").unpack_from for order in "<>"}


def type_name(written: str) -> str:
    return written.replace("/msg/", "/")


def from_ros1(layout: Layout, data: bytes) -> tuple[int, tuple[float, ...]]:
    """The header's stamp and the wanted fields. Raises struct.error for a short message."""
    stamp = offset = 0
    if layout.strings:
        seconds, nanoseconds, length = _ROS1_HEADER(data)
        stamp, offset = seconds * 1_000_000_000 + nanoseconds, 16 + length
        if layout.strings == 2:
            offset += 4 + struct.unpack_from("<I", data, offset)[0]
    return stamp, _packing(layout.fields, "<", None).unpack_from(data, offset)


def from_cdr(layout: Layout, data: bytes) -> tuple[int, tuple[float, ...]]:
    """The same from ROS 2's encoding, which aligns each field to its size after a 4-byte prefix."""
    order, stamp, offset = byte_order(data), 0, 4
    if layout.strings:
        seconds, nanoseconds, length = _CDR_HEADER[order](data)
        stamp, offset = seconds * 1_000_000_000 + nanoseconds, 16 + length
        if layout.strings == 2:
            offset += -offset % 4
            offset += 4 + struct.unpack_from(f"{order}I", data, offset)[0]
    return stamp, _packing(layout.fields, order, (offset - 4) % 8).unpack_from(data, offset)


def byte_order(cdr: bytes) -> str:
    if cdr[:2] not in (b"\0\1", b"\0\0"):
        raise struct.error("not plain CDR")
    return "<" if cdr[1] else ">"


def frame_of(data: bytes, ros1: bool) -> str:
    """The frame_id of a message that has a header."""
    length = (_ROS1_HEADER if ros1 else _CDR_HEADER[byte_order(data)])(data)[2]
    return data[16 : 16 + min(length, 256)].partition(b"\0")[0].decode(errors="replace")


@cache
def _packing(fields: str, order: str, misaligned: int | None) -> struct.Struct:
    codes = order
    for count, code in re.findall(r"(\d*)(\S)", fields):
        if misaligned is not None:
            size = struct.calcsize(order + code.replace("_", "d"))
            codes += "x" * (-(misaligned + struct.calcsize(codes)) % size)
        codes += f"{8 * int(count or 1)}x" if code == "_" else count + code
    return struct.Struct(codes)
