"""Where the fields lie in PX4's messages, whose layouts change from release to release.

A bag's own definition is used if it has the size of the messages. It need not: the recorder embeds
the px4_msgs that is installed, whichever firmware is sending. Humble's sqlite3 bags have none. So
the leading fields of the known generations are here too, told apart by the size.
"""

from __future__ import annotations

import struct
from collections import namedtuple
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from .... import px4
from ...common import px4_tables

COMBINED, ATTITUDE = f"px4_msgs/{px4.IMU_TYPE}", "px4_msgs/VehicleAttitude"
RECEIVERS = (*(f"px4_msgs/{kind}" for kind in dict.fromkeys(px4.FIX_TOPICS.values())),)
RECEIVERS += ("px4_msgs/VehicleGpsPosition",)  # up to 1.13
KINDS = (COMBINED, ATTITUDE, *RECEIVERS)
Field = tuple[str, str]  # a name, and its code in `struct` with any count before it
_CODES = dict(
    zip(
        "bool byte char int8 uint8 int16 uint16 int32 uint32 int64 uint64 float32 float64".split(),  # noqa: SIM905
        "BBBbBhHiIqQfd",
        strict=True,
    )
)
_STAMPS = "timestamp:Q timestamp_sample:Q"
_QUALITY = "_:2f fix_type:B eph:f epv:f"
_INTEGERS = f"lat:i lon:i alt:i alt_ellipsoid:i {_QUALITY}"
_DOUBLES = f"device_id:I latitude:d longitude:d altitude_msl:d altitude_ellipsoid:d {_QUALITY}"
_READINGS = (
    "timestamp:Q gyro_rad:3f _:I accelerometer_timestamp_relative:i accelerometer_m_s2:3f _:I"
    " accelerometer_clipping:B"
)
_COUNTERS = "accel_calibration_count:B gyro_calibration_count:B"
# By type, the oldest first: the sizes in bytes that a generation is known in, and how it begins.
_GENERATIONS: dict[str, list[tuple[tuple[int, ...], str]]] = {
    COMBINED: [
        ((45,), _READINGS),
        ((47,), f"{_READINGS} {_COUNTERS}"),  # 1.13
        ((48,), f"{_READINGS} gyro_clipping:B {_COUNTERS}"),
    ],
    ATTITUDE: [((49,), f"{_STAMPS} q:4f")],
    "px4_msgs/VehicleGpsPosition": [
        ((117,), f"timestamp:Q {_INTEGERS}"),
        ((133,), f"{_STAMPS} device_id:I {_INTEGERS}"),
    ],
    "px4_msgs/SensorGps": [
        ((128,), f"timestamp:Q device_id:I {_INTEGERS}"),  # 1.13
        ((133, 141), f"{_STAMPS} device_id:I {_INTEGERS}"),  # 1.14
        ((159, 163, 176), f"{_STAMPS} {_DOUBLES}"),  # 1.15 to 1.18
    ],
    "px4_msgs/SensorGnss": [((152,), f"{_STAMPS} {_DOUBLES}")],
    "px4_msgs/VehicleGnss": [((186,), f"{_STAMPS} _:2Q {_DOUBLES}")],
}
_USED = {"timestamp", "timestamp_sample", "device_id", "gyro_rad", "accelerometer_m_s2", "q"}
_USED |= {*px4_tables.CLIPPING, *px4_tables.COUNTERS, px4_tables.ACCELERATION_AGE}
_USED |= {*px4_tables.POSITIONS, *px4_tables.QUALITY, *px4_tables.HEADING, px4.USABLE}
_HEADING_AT = {133: 116, 141: 124, 159: 140}  # by the size of SensorGps, where its heading begins


@dataclass(frozen=True)
class Choice:
    fields: list[Field]
    doubt: str = ""  # why these are not certainly the message's


def choose(kind: str, topic: str, definition: str, size: int, aligned: bool) -> Choice:
    """`size` is that of a message, which middleware may have padded to four bytes."""
    own = defined(kind, definition)
    if own and 0 <= size - Unpacker(own, "<", aligned).size < 4:
        return Choice(own)
    generations = _GENERATIONS[kind]
    if kind == COMBINED and size <= 48 and px4.PREFIX not in topic:
        # Padded, all have 48 bytes. Only 1.13's bridge ends its topics so.
        generations = generations[: 1 + topic.endswith("/out")]
    sizes, fields = next(
        (generation for generation in reversed(generations) if generation[0][0] <= size),
        generations[0],
    )
    doubt = ""
    if not any(0 <= size - known < 4 for known in sizes):
        doubt = f"its {size} bytes are those of no known PX4 release, and the bag " + (
            "defines it otherwise" if own else "does not define it"
        )
    leading = [(name, code) for name, _, code in (f.partition(":") for f in fields.split())]
    for known, place in _HEADING_AT.items():
        if kind == "px4_msgs/SensorGps" and aligned and 0 <= size - known < 4:
            leading.append(("_", f"{place - Unpacker(leading, '<', True).size}B"))
            leading += [(name, "f") for name in px4_tables.HEADING]
    return Choice(leading, doubt)


class Unpacker:
    """Gives the fields that are used as attributes, arrays as tuples."""

    def __init__(self, fields: list[Field], order: str, aligned: bool) -> None:
        codes, taken, self._places = order, 0, dict[str, int | slice]()
        for name, code in fields:
            codes += "x" * (-struct.calcsize(codes) % struct.calcsize(order + code[-1])) * aligned
            if name in _USED and name not in self._places:
                count = int(code[:-1] or 1)
                self._places[name] = slice(taken, taken + count) if code[:-1] else taken
                codes, taken = codes + code, taken + count
            else:
                codes += f"{struct.calcsize(order + code)}x"
        self._struct = struct.Struct(codes)
        self.size = self._struct.size
        self._message: Any = namedtuple("Message", self._places)  # type: ignore[misc]

    def __call__(self, data: bytes, offset: int) -> Any:
        values = self._struct.unpack_from(data, offset)
        return self._message._make([values[place] for place in self._places.values()])


def defined(kind: str, definition: str) -> list[Field]:
    """Nothing for a definition that is absent, damaged, or not of one fixed size."""
    if not definition.strip():
        return []
    from rosbags.typesys import TypesysError, get_types_from_msg

    name = kind.replace("/", "/msg/")
    try:
        return list(_flattened(get_types_from_msg(definition, name), name))
    except (TypesysError, KeyError, ValueError, RecursionError):
        return []


def _flattened(types: Any, name: str, prefix: str = "") -> Iterator[Field]:
    for field, (form, detail) in types[name][1]:
        count = ""
        if form.name == "ARRAY":
            (form, detail), count = detail
        if form.name == "BASE":
            yield px4_tables.unnested(prefix + field), f"{count}{_CODES[detail[0]]}"
        elif form.name == "NAME" and not count:
            yield from _flattened(types, detail, f"{prefix}{field}.")
        else:
            raise ValueError(field)
