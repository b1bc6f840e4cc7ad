"""A topic of PX4's own messages, kept in the rows of the standard ones."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from .... import px4
from ...common import px4_tables
from . import messages, px4_layouts
from .topic import Fields, Topic

_LEAST = 1e-20  # a number nearer to zero than this is other bytes, misread


class Px4Topic(Topic):
    def __init__(self, name: str, kind: str, places: Iterator[int], definition: str) -> None:
        like = {px4_layouts.COMBINED: messages.IMU, px4_layouts.ATTITUDE: messages.ATTITUDE}
        super().__init__(name, kind, places, like.get(kind, messages.FIX))
        self._definition, self._doubt = definition, ""
        self.with_heading: list[Any] = []  # a receiver's messages that hold one
        self._unpackers: dict[tuple[int, str], tuple[px4_layouts.Unpacker, str]] = {}

    def warnings(self) -> list[str]:
        if not self._doubt:
            return super().warnings()
        if self.usable:
            outcome = "is read as the nearest release's, which gives plausible values"
            return [f"{self.name} {outcome}: {self._doubt}", *super().warnings()]
        return [
            f"{self.name} is not readable as {self.kind}: {self._doubt}; record it as MCAP, with"
            " the px4_msgs of the firmware's release installed, or use the flight's .ulg"
        ]

    @property
    def usable(self) -> bool:
        return self.count > (10 * self.unreadable if self._doubt else 0)

    def _width(self) -> int:
        return super()._width() + 2 * (self.kind == px4_layouts.COMBINED)  # with the flags

    def _decoded(self, data: bytes, ros1: bool) -> tuple[int, Fields]:
        offset, order = (0, "<") if ros1 else (4, messages.byte_order(data))
        key = len(data) - offset, order
        if key not in self._unpackers:
            if len(self._unpackers) > 16:
                raise ValueError("of too many sizes")
            choice = px4_layouts.choose(self.kind, self.name, self._definition, key[0], not ros1)
            self._unpackers[key] = (
                px4_layouts.Unpacker(choice.fields, order, not ros1),
                choice.doubt,
            )
            if not self.count:  # after good messages, an odd one is merely damaged
                self._doubt = choice.doubt
        unpack, doubt = self._unpackers[key]
        if doubt and not self._doubt:
            raise ValueError(doubt)
        try:
            return self._row_of(unpack(data, offset), bool(doubt))
        except (AttributeError, TypeError) as error:
            raise ValueError("not PX4's fields") from error

    def _row_of(self, message: Any, checked: bool) -> tuple[int, Fields]:
        if self.kind == px4_layouts.COMBINED:
            sample = px4.imu_sample(message)
            readings = (*sample.angular_velocity, *sample.acceleration)
            _check(checked, readings, (100,) * 3 + (1000,) * 3)
            if px4_tables.is_garbage(getattr(message, "gyro_clipping", 0)):
                self.sound_flags = px4.clipping(0, 7)
            return sample.stamp_ns, (*readings, sample.clipped, sample.calibration)
        if self.kind == px4_layouts.ATTITUDE:
            w, x, y, z = message.q
            _check(checked, (math.hypot(w, x, y, z) - 1,), (0.01,))
            return message.timestamp * 1000, (x, y, z, w)
        fix = px4.fix(message)
        position = fix.latitude, fix.longitude, fix.altitude
        _check(checked, (*position, message.fix_type, message.eph), (90, 180, 1e5, 8, math.inf))
        if px4.heading(message):
            self.with_heading.append(message)
        variances = (sigma * sigma if sigma > 0 else 0.0 for sigma in fix.sigma_enu or (0, 0, 0))
        return fix.stamp_ns, (fix.status, 0, *position, *variances, self._number_of(fix.receiver))


def _check(wanted: bool, values: Fields, limits: Fields) -> None:
    if wanted and not all(
        value == 0 or _LEAST < abs(value) <= limit
        for value, limit in zip(values, limits, strict=True)
    ):
        raise ValueError("implausible")
