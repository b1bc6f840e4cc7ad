"""Which topics and types the node hears: sensor_msgs, or PX4's own."""

from __future__ import annotations

import struct
from collections.abc import Callable
from importlib import import_module
from types import SimpleNamespace
from typing import Any, NamedTuple

from rclpy.node import Node
from rclpy.serialization import serialize_message
from sensor_msgs.msg import Imu, NavSatFix

from .. import headings, px4
from ..config import Config
from ..errors import InputError
from ..measurements import Measurement
from .messages import LITTLE_ENDIAN_CDR, decoded, read_fix, read_imu

# From a message and the time of its arrival. None if the message holds no measurement.
Reader = Callable[[Any, int], Measurement | None]

# SensorCombined since PX4 1.14, and those of its fields that matter.
_COMBINED_FIELDS = {
    "timestamp": "uint64", "gyro_rad": "float[3]", "gyro_integral_dt": "uint32",
    "accelerometer_timestamp_relative": "int32", "accelerometer_m_s2": "float[3]",
    "accelerometer_integral_dt": "uint32", "accelerometer_clipping": "uint8",
    "gyro_clipping": "uint8", "accel_calibration_count": "uint8", "gyro_calibration_count": "uint8",
}  # fmt: skip
_COMBINED = struct.Struct("<4xQ3f4xi3f4x4B")


class Source(NamedTuple):
    kind: Any
    topic: str
    read: Reader  # takes the wire format, and may raise InputError


def sources(node: Node, name: str) -> tuple[Source, Source]:
    """The IMU's and the receiver's, for a value of `input.source`."""
    if name == "px4":
        return _px4_sources(node)
    return Source(Imu, "imu", read_imu), Source(NavSatFix, "fix", read_fix)


def heading_source(node: Node, config: Config, fix: Source) -> Source | None:
    """For `heading.source`. A heading with no stamp keeps zero, for the node to date."""
    heading, topic = config.heading, _remapped(node, "heading")
    source = headings.source_of(heading)
    if source == "none":
        if topic:
            node.get_logger().warning(f"not listening on {topic}: set heading.source to its type")
        return None
    if source != "px4":
        package, _, name = headings.TYPES[source].rpartition("/")
        kind = getattr(import_module(package.replace("/", ".")), name)
        headings.from_message(kind(), heading)  # refuses an unknown convention now
        return Source(
            kind, "heading", lambda wire, _: headings.from_message(decoded(wire, kind), heading)
        )
    if config.input.source != "px4":
        raise InputError("heading.source is px4, which needs stack:=px4, or input.source: px4")
    kind, usual = fix.kind, fix.topic
    if not hasattr(kind, "heading"):
        kind = _kind(import_module("px4_msgs.msg"), px4.HEADING_TYPE)
        usual = px4.dds_topic(px4.HEADING_TOPIC, kind)
    read = px4_reader(kind, lambda message, _: headings.from_px4(message, heading))
    return Source(kind, "heading" if topic else usual, read)


def _px4_sources(node: Node) -> tuple[Source, Source]:
    """The installed px4_msgs must be the firmware's, so it tells which topics there are."""
    try:
        messages = import_module("px4_msgs.msg")
    except ImportError as error:
        raise InputError(
            "input.source is px4, which needs px4_msgs: build the release of it that matches "
            "the firmware, and source that workspace"
        ) from error
    imu_topic, fix_topic = _remapped(node, "imu"), _remapped(node, "fix")
    names = [name for name in px4.FIX_TOPICS if name == px4.plain_name(fix_topic or "")]
    names = names or list(px4.FIX_TOPICS)
    name = next((name for name in names if hasattr(messages, px4.FIX_TOPICS[name])), names[0])
    imu_kind, fix_kind = _kind(messages, px4.IMU_TYPE), _kind(messages, px4.FIX_TOPICS[name])
    px4.fix(fix_kind())  # refuses unknown fields now, and not in flight
    imu_topic = "imu" if imu_topic else px4.dds_topic(px4.IMU_TOPIC, imu_kind)
    fix_topic = "fix" if fix_topic else px4.dds_topic(name, fix_kind)
    return (
        Source(imu_kind, imu_topic, px4_reader(imu_kind, px4.imu_sample)),
        Source(fix_kind, fix_topic, px4_reader(fix_kind, px4.fix)),
    )


def _remapped(node: Node, name: str) -> str | None:
    topic = node.resolve_topic_name(name)
    return None if topic == node.resolve_topic_name(name, only_expand=True) else topic


def _kind(messages: Any, name: str) -> Any:
    if not hasattr(messages, name):
        raise InputError(f"the installed px4_msgs has no {name}: build the firmware's release")
    return getattr(messages, name)


def px4_reader(kind: Any, convert: Reader) -> Reader:
    """DDS matches types by name alone, so another release's message would be read as nonsense.

    Its size shows that, unless it is longer: PX4's Zenoh publisher sends its whole buffer, with
    whatever lies behind the message. Then the values have to show it.
    """
    size = len(serialize_message(kind()))
    padded = -(-size // 4) * 4  # senders differ in whether they pad the end to a word
    known = list(kind.get_fields_and_field_types().items()) == list(_COMBINED_FIELDS.items())

    def read(serialized: bytes, arrival_ns: int) -> Measurement | None:
        if len(serialized) >= size:
            quick = known and serialized[:2] == LITTLE_ENDIAN_CDR
            message = _combined(serialized) if quick else decoded(serialized, kind)
            if len(serialized) <= padded or px4.plausible(message):
                return convert(message, arrival_ns)
        raise InputError(
            f"{kind.__name__} has {len(serialized)} bytes, but {size} in the installed "
            "px4_msgs: build the release of it that matches the firmware"
        )

    return read


def _combined(serialized: bytes) -> SimpleNamespace:
    """Stands in for a SensorCombined, which costs several times as much to build."""
    values = _COMBINED.unpack_from(serialized)
    return SimpleNamespace(
        timestamp=values[0],
        gyro_rad=values[1:4],
        accelerometer_timestamp_relative=values[4],
        accelerometer_m_s2=values[5:8],
        accelerometer_clipping=values[8],
        gyro_clipping=values[9],
        accel_calibration_count=values[10],
        gyro_calibration_count=values[11],
    )
