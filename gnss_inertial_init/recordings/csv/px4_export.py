"""One PX4 topic as `ulog2csv` writes it, known by its header whatever the file is called."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from ... import px4
from ..common import px4_tables
from ..common.packed import Source
from ..common.px4_tables import Data
from .columns import NANOSECONDS_IN, Column, column, simplified
from .rows import titles_of
from .table import read_table

_SINGLE = (*px4_tables.READINGS, *px4_tables.QUATERNION, *px4_tables.VELOCITY, "eph", "epv")
_SINGLE += (*px4_tables.HEADING,)


def _fields(required: Iterable[str], optional: Iterable[str]) -> dict[str, Column]:
    def field(name: str, needed: bool) -> Column:
        return column(f"{simplified(name)} {px4.NESTED}{simplified(name)}", {}, needed)

    return {
        "t": column("timestamp", NANOSECONDS_IN),
        "timestamp_sample": column("timestampsample", {}, False),
        **{name: field(name, True) for name in required},
        **{name: field(name, False) for name in optional},
    }


IMU = _fields(
    px4_tables.READINGS, [*px4_tables.CLIPPING, *px4_tables.COUNTERS, px4_tables.ACCELERATION_AGE]
)
FIX = _fields(px4_tables.QUALITY, [*px4_tables.POSITIONS, "device_id", *px4_tables.HEADING])
HEADING = _fields([], [*px4_tables.HEADING, px4.USABLE])
ATTITUDE = _fields(px4_tables.QUATERNION, [])
VELOCITY = _fields(px4_tables.VELOCITY, ["v_xy_valid"])


def read(path: Source, fields: Mapping[str, Column], warnings: list[str]) -> Data:
    """The very numbers of the ULog, since a 32-bit float is written with just enough digits."""
    table = read_table(path, fields, warnings)
    data: Data = {
        name: values.astype(np.float32) if name in _SINGLE else values
        for name, values in table.values.items()
    }
    stamps = replace(table.stamps, named_unit=table.stamps.named_unit or 1e3)
    nanoseconds = stamps.nanoseconds() if fields is IMU else stamps.nanoseconds_at_any_rate()
    data["timestamp"] = nanoseconds // 1000
    return data


def is_imu(path: Source) -> bool:
    return bool(titles_of(path, IMU))


def is_attitude(path: Source) -> bool:
    """Others number a quaternion's parts too, but not beside PX4's count of resets."""
    return "quatresetcounter" in map(simplified, titles_of(path, ATTITUDE))


def read_if_fixes(path: Source, warnings: list[str]) -> Data | None:
    """None for a file that only borrows some of PX4's names, or that someone has put in degrees."""
    titles = {simplified(title).removeprefix(px4.NESTED) for title in titles_of(path, FIX)}
    for fields in px4.POSITION_FIELDS:
        if titles.issuperset(map(simplified, fields[:4])):
            found: list[str] = []
            data = read(path, FIX, found)
            if fields.per_degree == 1 or not (data[fields.latitude] % 1 > 0).any():
                warnings += found
                return data
    return None
