"""PX4's topics as columns by name, whether from a ULog or from its CSV export."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from ... import px4
from ...config import HeadingConfig
from ...geodesy import Array
from ...headings import from_px4
from ...measurements import Fix
from . import accuracy
from .recording import Readings, Reference
from .reference import from_ned
from .stamps import Stamps
from .stream import FRD_TO_FLU, ImuTable

Data = dict[str, Any]
# What is read of each topic. All but the first group of the IMU's fields came with later releases.
READINGS = [f"{name}[{axis}]" for name in ("gyro_rad", "accelerometer_m_s2") for axis in range(3)]
CLIPPING = ["gyro_clipping", "accelerometer_clipping"]
COUNTERS = ["gyro_calibration_count", "accel_calibration_count"]
ACCELERATION_AGE = "accelerometer_timestamp_relative"
POSITIONS = [name for fields in px4.POSITION_FIELDS for name in fields[:4]]
QUALITY = ["eph", "epv", "fix_type"]
HEADING = ["heading", "heading_offset", "heading_accuracy"]  # in SensorGps's order
QUATERNION = ["q[1]", "q[2]", "q[3]", "q[0]"]
DOPPLER = ["vel_e_m_s", "vel_n_m_s", "vel_d_m_s"]
VELOCITY = ["vx", "vy", "vz"]


def unnested(field: str) -> str:
    """A field of the report within `vehicle_gnss`, by its own name. Its stamps are not wanted."""
    return field if "timestamp" in field else field.removeprefix(f"{px4.NESTED}.")


def is_garbage(gyro_clipping: int) -> bool:
    """PX4 1.14 leaves that field unset. One value that no three axes give condemns them all."""
    return gyro_clipping > 7


def imu(data: Data) -> ImuTable:
    readings = _columns(data, READINGS) * np.tile(FRD_TO_FLU, 2)
    if ACCELERATION_AGE in data:
        readings[data[ACCELERATION_AGE] == px4.NO_ACCELERATION, 3:] = np.nan
    absent = np.zeros(len(readings))
    clipping, counters = (
        [np.nan_to_num(data.get(name, absent)).astype(np.int64) for name in names]
        for names in (CLIPPING, COUNTERS)
    )
    if is_garbage(clipping[0].max()):
        clipping[0][:] = 0
    flags = np.column_stack([px4.clipping(*clipping), px4.calibration(*counters)])
    return ImuTable(_stamps(data), readings, flags)


def fixes(data: Data) -> list[Fix]:
    data = {unnested(name): values for name, values in data.items()}
    columns = {name: data[name] for name in POSITIONS if name in data}
    fields = px4.position_fields(columns.__contains__)
    columns |= {name: data[name] for name in (fields.longitude, fields.sea_level, *QUALITY)}
    for name in ("fix_type", "device_id"):
        if name in data:
            columns[name] = np.nan_to_num(data[name]).astype(np.int64)
    columns["timestamp"] = _stamps(data) // 1000
    return [
        replace(fix, sigma_enu=fix.sigma_enu and accuracy.sigma_enu(*fix.sigma_enu))
        for fix in map(px4.fix, _messages(columns))
    ]


def doppler(data: Data) -> tuple[Stamps, Array] | None:
    data = {unnested(name): values for name, values in data.items()}
    if not set(DOPPLER) <= data.keys():
        return None
    return _stamps(data), _columns(data, DOPPLER) * (1, 1, -1)


def with_heading(data: Data) -> list[Any]:
    """Those of a GNSS topic's messages that hold a heading."""
    wanted = {*HEADING, px4.USABLE}
    columns = {unnested(name): values for name, values in data.items() if unnested(name) in wanted}
    if "heading" not in columns or np.isnan(columns["heading"]).all():
        return []
    columns["timestamp"] = _stamps(data) // 1000
    return list(filter(px4.heading, _messages(columns)))


def headings(messages: Sequence[Any], config: HeadingConfig) -> Readings:
    """With the first offset that is not zero, as the node takes it."""
    found = [heading for message in messages if (heading := from_px4(message, config))]
    lines = map(px4.baseline, filter(px4.heading, messages))
    return Readings(found, next((line for line in lines if line != HeadingConfig.baseline), None))


def with_heading_offset(data: Data, offset: float) -> Data:
    """EKF2 subtracts EKF2_GPS_YAW_OFF, here in rad, from a heading whose driver knew no offset."""
    if not (offset and {"heading", "heading_offset"} <= data.keys()):
        return data
    unknown = np.isnan(data["heading_offset"])
    return data | {
        "heading": data["heading"] - offset * unknown,
        "heading_offset": np.where(unknown, offset, data["heading_offset"]),
    }


def reference(attitude: Data, position: Data | None = None) -> Reference | None:
    velocity = None
    if position is not None:
        valid = np.asarray(position.get("v_xy_valid", 1), bool).reshape(-1, 1)
        velocity = _stamps(position), np.where(valid, _columns(position, VELOCITY), np.nan)
    return from_ned(_stamps(attitude), _columns(attitude, QUATERNION), velocity)


def _messages(columns: Data) -> list[SimpleNamespace]:
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    return [SimpleNamespace(**dict(zip(columns, row, strict=True))) for row in rows]


def _stamps(data: Data) -> Stamps:
    """When it was sampled, where that is filled in; else when it was published."""
    published = data["timestamp"].astype(np.int64)
    sampled = np.nan_to_num(data.get("timestamp_sample", published)).astype(np.int64)
    filled = (sampled > 0) & (np.abs(published - sampled) < px4.MAX_SAMPLE_AGE_US)
    return np.where(filled, sampled, published) * 1000


def _columns(data: Data, names: list[str]) -> Array:
    return np.column_stack([data[name].astype(float) for name in names])
