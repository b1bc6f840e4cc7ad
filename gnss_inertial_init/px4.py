"""PX4's topics and fields in all their generations, for the node and for every reader.

A message is anything with PX4's fields as attributes. Nothing here needs ROS.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from .errors import InputError
from .measurements import Fix, Heading, ImuSample, Vector3

PREFIX = "fmu/out/"  # of a topic over DDS, after the vehicle's namespace
IMU_TOPIC, IMU_TYPE = "sensor_combined", "SensorCombined"
# Each topic's type. The selected receiver's come first, and then those of single receivers.
FIX_TOPICS = {
    "vehicle_gnss": "VehicleGnss",
    "vehicle_gps_position": "SensorGps",
    "sensor_gnss": "SensorGnss",
    "sensor_gps": "SensorGps",
}
# After 1.18 the dual-antenna heading has a message of its own, with the same fields.
HEADING_TOPIC, HEADING_TYPE = "vehicle_gnss_heading", "VehicleGnssHeading"
USABLE = "usable"  # that message's flag; SensorGps has none
NESTED = "receiver"  # the field of VehicleGnss that holds all but its stamps
# 3D, differential, RTK float and fixed, as NavSatStatus has them. 8 is extrapolated: no fix.
ROS_STATUS = {3: 0, 4: 1, 5: 2, 6: 2}
MAX_SAMPLE_AGE_US = 1_000_000
NO_ACCELERATION = 0x7FFFFFFF  # in accelerometer_timestamp_relative
# No sensor gives a number outside these, and bytes read at the wrong place mostly do.
MAX_RATE, MAX_FORCE, MAX_HEIGHT = 100.0, 1000.0, 1e5  # rad/s, m/s^2, m
MAX_FIX_TYPE = 8
LEAST_NONZERO = 1e-20


class PositionFields(NamedTuple):
    latitude: str
    longitude: str
    ellipsoid: str
    sea_level: str
    per_degree: float = 1.0
    per_metre: float = 1.0


POSITION_FIELDS = (
    PositionFields("latitude", "longitude", "altitude_ellipsoid", "altitude_msl"),  # after 1.18
    PositionFields("latitude_deg", "longitude_deg", "altitude_ellipsoid_m", "altitude_msl_m"),
    PositionFields("lat", "lon", "alt_ellipsoid", "alt", 1e7, 1e3),  # up to 1.14
)


def position_fields(has: Callable[[str], bool]) -> PositionFields:
    """The generation of a message or a table, given a test for a field's presence."""
    for fields in POSITION_FIELDS:
        if has(fields.latitude):
            return fields
    names = ", ".join(fields.latitude for fields in POSITION_FIELDS)
    raise InputError(f"PX4's GNSS message has none of the fields {names}")


def plain_name(topic: str) -> str:
    """`/uav_1/fmu/out/vehicle_gnss_v2` gives `vehicle_gnss`."""
    return re.sub(r"_v\d+$", "", topic.rpartition("/")[2])


def dds_topic(name: str, kind: Any) -> str:
    """Where PX4 publishes a message class: a version above zero goes into the topic's name."""
    version = getattr(kind, "MESSAGE_VERSION", 0)
    return f"{PREFIX}{name}_v{version}" if version else f"{PREFIX}{name}"


def imu_sample(message: Any, arrival_ns: int | None = None) -> ImuSample:
    """From SensorCombined, turned from forward, right, down to forward, left, up."""
    wx, wy, wz = map(float, message.gyro_rad)
    ax, ay, az = map(float, message.accelerometer_m_s2)
    if getattr(message, "accelerometer_timestamp_relative", 0) == NO_ACCELERATION:
        ax = ay = az = math.nan
    # Older releases lack the flags and the counters.
    clipped = clipping(
        int(getattr(message, "gyro_clipping", 0)),
        int(getattr(message, "accelerometer_clipping", 0)),
    )
    counters = calibration(
        int(getattr(message, "gyro_calibration_count", 0)),
        int(getattr(message, "accel_calibration_count", 0)),
    )
    stamp_ns = int(message.timestamp) * 1000
    return ImuSample(stamp_ns, (wx, -wy, -wz), (ax, -ay, -az), arrival_ns, clipped, counters)


def clipping(gyro: Any, accelerometer: Any) -> Any:
    """`ImuSample.clipped`, from integers or from arrays of them."""
    # Up to 1.14 the gyro's field is uninitialized memory, which shows in bits that mean nothing.
    return gyro * (gyro < 8) | (accelerometer & 7) << 3


def calibration(gyro_count: Any, accelerometer_count: Any) -> Any:
    """`ImuSample.calibration`, from integers or from arrays of over 8 bits."""
    return gyro_count | accelerometer_count << 8


def fix(message: Any, arrival_ns: int | None = None) -> Fix:
    """From SensorGps, SensorGnss or VehicleGnss."""
    report = getattr(message, NESTED, message)
    fields = position_fields(lambda name: hasattr(report, name))
    height = float(getattr(report, fields.ellipsoid, 0))
    if not abs(height) > 0:  # some drivers leave it out
        height = float(getattr(report, fields.sea_level))
    horizontal, vertical = float(report.eph), float(report.epv)
    return Fix(
        _sampled_us(message) * 1000,
        float(getattr(report, fields.latitude)) / fields.per_degree,
        float(getattr(report, fields.longitude)) / fields.per_degree,
        height / fields.per_metre,
        (horizontal, horizontal, vertical) if horizontal > 0 else None,
        ROS_STATUS.get(int(report.fix_type), -1),
        arrival_ns,
        str(getattr(report, "device_id", 0) or ""),
    )


def heading(message: Any, arrival_ns: int | None = None, antennas: bool = False) -> Heading | None:
    """From SensorGps or VehicleGnssHeading, if it holds a heading. Its sigma may be 0 or NaN.

    PX4's drivers subtract `heading_offset` from the direction of the line between the antennas.
    That gives the nose's while the vehicle is level; `antennas` asks for the line's own.
    The yaw is NaN if PX4 marks it as not usable, which it does under jamming or spoofing.
    """
    report = getattr(message, NESTED, message)
    angle = float(getattr(report, "heading", math.nan))
    if math.isnan(angle) or not angle:  # none in this message, or never filled in
        return None
    usable = getattr(report, USABLE, True) > 0  # an empty cell of a CSV file is not
    angle = angle + _heading_offset(report) * antennas if usable else math.nan
    sigma = float(getattr(report, "heading_accuracy", 0))  # older releases lack it
    return Heading(_sampled_us(message) * 1000, math.pi / 2 - angle, sigma, arrival_ns)


def baseline(message: Any) -> Vector3:
    """The line between the antennas, by PX4's offset, as `heading.baseline` has it."""
    offset = _heading_offset(getattr(message, NESTED, message))
    return round(math.cos(offset), 6) + 0.0, round(-math.sin(offset), 6) + 0.0, 0.0  # no -0.0


def _heading_offset(report: Any) -> float:
    """In rad, clockwise from the nose. It is NaN where the driver has applied none."""
    offset = float(getattr(report, "heading_offset", 0))
    return offset if math.isfinite(offset) else 0.0


def plausible(message: Any) -> bool:
    """Whether a message looks as if it was read with the layout that it was sent in."""
    if hasattr(message, "gyro_rad"):
        limited = [(rate, MAX_RATE) for rate in message.gyro_rad]
        limited += [(force, MAX_FORCE) for force in message.accelerometer_m_s2]
    elif hasattr(message, "baseline_length"):
        limited = [(message.heading, math.tau), (message.heading_offset, math.tau)]
    else:
        report = getattr(message, NESTED, message)
        fields = position_fields(lambda name: hasattr(report, name))
        limited = [
            (getattr(report, fields.latitude) / fields.per_degree, 90),
            (getattr(report, fields.longitude) / fields.per_degree, 180),
            (getattr(report, fields.ellipsoid, 0) / fields.per_metre, MAX_HEIGHT),
            (getattr(report, fields.sea_level) / fields.per_metre, MAX_HEIGHT),
            (report.fix_type, MAX_FIX_TYPE),
            (report.eph, math.inf),
            (report.epv, math.inf),
        ]
    # NaN passes: it is how PX4 says unknown.
    return not any(0 < abs(value) < LEAST_NONZERO or abs(value) > limit for value, limit in limited)


def _sampled_us(message: Any) -> int:
    """When it was sampled, where that is filled in; else when it was published.

    Over DDS an unfilled one is not zero, since PX4 adds the agent's clock offset to it too. It
    does not add that to the nested stamps of VehicleGnss, so those are never used.
    """
    published, sampled = int(message.timestamp), int(getattr(message, "timestamp_sample", 0))
    return sampled if sampled > 0 and abs(published - sampled) < MAX_SAMPLE_AGE_US else published
