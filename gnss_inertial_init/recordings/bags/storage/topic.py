"""Where one pass over a bag leaves a topic's useful numbers: on disk, so that memory stays flat."""

from __future__ import annotations

import itertools
import struct
import tempfile
import weakref
from collections.abc import Iterator
from typing import Any

import numpy as np

from ....geodesy import Array
from ....measurements import NANOSECONDS
from ...common.stamps import Stamps
from ...common.stream import MOST_RECEIVERS
from . import messages
from .compression import ZSTD_MAGIC, inflated

MAX_MESSAGE = 1 << 20  # bytes, for the types that are read
ROWS_AT_ONCE = 4096
Row = tuple[Any, ...]  # time of recording, place in the bag, header stamp, then the fields
Fields = tuple[float, ...]
Whole = tuple[int, bytes, bool]  # time of recording, the message, and whether it is of ROS 1


class Topic:
    def __init__(self, name: str, kind: str, places: Iterator[int], like: str = "") -> None:
        """`like` is the standard type whose fields its rows have, if that is not `kind`."""
        self.name, self.kind = name, kind
        self.count = self.unreadable = 0
        self.steps_back = False  # whether the recorder's clock did
        self.frames: dict[str, int] = {}  # a fix's last field says which; of others, only the first
        self.sound_flags = 0b111111  # the bits of `clipped` that can be believed
        self.whole: list[Whole] | None = None  # its messages, if they are to be kept as they are
        self._last_ns = 0
        self._layout, self._places = messages.LAYOUTS[like or kind], places
        self._is_fix = (like or kind) == messages.FIX
        self._row = struct.Struct(f"<3q{self._width()}d")
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.raw.close)  # with no flush, which a full disk would fail

    def add(self, time_ns: int, data: bytes, ros1: bool) -> None:
        try:
            if not ros1 and data[:4] == ZSTD_MAGIC:
                data = inflated(data, "zstd", MAX_MESSAGE)
            stamp, fields = self._decoded(data, ros1)
            self._file.write(self._row.pack(time_ns, next(self._places), stamp, *fields))
        except (struct.error, ValueError):
            self.unreadable += 1
            return
        if self.whole is not None:
            self.whole.append((time_ns, bytes(data), ros1))
        self.steps_back |= self.count > 0 and time_ns < self._last_ns - NANOSECONDS
        self.count += 1
        self._last_ns = time_ns

    @property
    def usable(self) -> bool:
        return self.count > 0

    def warnings(self) -> list[str]:
        text = f"{self.unreadable} messages on {self.name} are not readable as {self.kind}"
        return [text] if self.unreadable else []

    def ends(self) -> tuple[Row, Row]:
        """The first and the last message."""
        return self._row.unpack(self._read(0, 1)), self._row.unpack(self._read(self.count - 1, 1))

    def rows(self) -> Iterator[Row]:
        for start in range(0, self.count, ROWS_AT_ONCE):
            yield from self._row.iter_unpack(self._read(start, ROWS_AT_ONCE))

    def blocks(self) -> Iterator[tuple[Stamps, Array]]:
        """The same rows, many at a time: their three integers, and their fields."""
        return (self._block(start, ROWS_AT_ONCE) for start in range(0, self.count, ROWS_AT_ONCE))

    def arrays(self, most: int | None = None) -> tuple[Stamps, Array]:
        """Stamps and fields of all messages, or of the first few."""
        times, fields = self._block(0, most or self.count)
        recorded, _, stamps = times.T
        return np.where(stamps, stamps, recorded), fields

    def _block(self, start: int, count: int) -> tuple[Stamps, Array]:
        kinds = [("times", "<i8", (3,)), ("fields", "<f8", (self._width(),))]
        rows = np.frombuffer(self._read(start, count), kinds)
        return rows["times"], rows["fields"]

    def _width(self) -> int:
        return self._layout.width + self._is_fix

    def _decoded(self, data: bytes, ros1: bool) -> tuple[int, Fields]:
        stamp, fields = (messages.from_ros1 if ros1 else messages.from_cdr)(self._layout, data)
        if self._is_fix:
            fields += (self._number_of(messages.frame_of(data, ros1)),)
        elif self._layout.strings and not self.count:
            self._number_of(messages.frame_of(data, ros1))
        return stamp, fields

    def _number_of(self, frame: str) -> int:
        if len(self.frames) > MOST_RECEIVERS:  # they name no receivers, and must not fill memory
            return 0
        return self.frames.setdefault(frame, len(self.frames))

    def _read(self, start: int, count: int) -> bytes:
        self._file.seek(start * self._row.size)
        return self._file.read(count * self._row.size)


class OrientedImu(Topic):
    """Keeps the messages' orientations too, apart from the readings."""

    def __init__(self, name: str, places: Iterator[int]) -> None:
        super().__init__(name, messages.IMU, places)
        self.attitudes = Topic(name, messages.IMU_ATTITUDE, itertools.count())

    def add(self, time_ns: int, data: bytes, ros1: bool) -> None:
        super().add(time_ns, data, ros1)
        self.attitudes.add(time_ns, data, ros1)
