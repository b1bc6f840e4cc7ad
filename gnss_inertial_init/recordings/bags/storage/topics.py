"""Where one pass over a bag leaves its few useful numbers: on disk, so that memory stays flat."""

from __future__ import annotations

import itertools
import struct
import tempfile
import weakref
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ....geodesy import Array
from ....measurements import NANOSECONDS
from ...common.stamps import Stamps
from . import messages
from .compression import ZSTD_MAGIC, inflated

MAX_MESSAGE = 1 << 20  # bytes, for the types that are read
ROWS_AT_ONCE = 4096
Row = tuple[Any, ...]  # time of recording, place in the bag, header stamp, then the fields


class Topic:
    def __init__(self, name: str, kind: str, places: Iterator[int]) -> None:
        self.name, self.kind = name, kind
        self.count = self.unreadable = 0
        self.steps_back = False  # whether the recorder's clock did
        self._last_ns = 0
        self._layout, self._places = messages.LAYOUTS[kind], places
        self._row = struct.Struct(f"<3q{self._layout.width}d")
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def add(self, time_ns: int, data: bytes, ros1: bool) -> None:
        try:
            if ros1:
                stamp, fields = messages.from_ros1(self._layout, data)
            else:
                data = inflated(data, "zstd", MAX_MESSAGE) if data[:4] == ZSTD_MAGIC else data
                stamp, fields = messages.from_cdr(self._layout, data)
            self._file.write(self._row.pack(time_ns, next(self._places), stamp, *fields))
        except (struct.error, ValueError):
            self.unreadable += 1
            return
        self.steps_back |= self.count > 0 and time_ns < self._last_ns - NANOSECONDS
        self.count += 1
        self._last_ns = time_ns

    def ends(self) -> tuple[Row, Row]:
        """The first and the last message."""
        return self._row.unpack(self._read(0, 1)), self._row.unpack(self._read(self.count - 1, 1))

    def rows(self) -> Iterator[Row]:
        for start in range(0, self.count, ROWS_AT_ONCE):
            yield from self._row.iter_unpack(self._read(start, ROWS_AT_ONCE))

    def arrays(self, most: int | None = None) -> tuple[Stamps, Array]:
        """Stamps and fields of all messages, or of the first few."""
        kinds = [("times", "<i8", (3,)), ("fields", "<f8", (self._layout.width,))]
        rows = np.frombuffer(self._read(0, most or self.count), kinds)
        recorded, _, stamps = rows["times"].T
        return np.where(stamps, stamps, recorded), rows["fields"]

    def _read(self, start: int, count: int) -> bytes:
        self._file.seek(start * self._row.size)
        return self._file.read(count * self._row.size)


class Topics:
    """Collects the topics that `wanted(name, type)` asks for, and the names of all."""

    def __init__(self, wanted: Callable[[str, str], bool]) -> None:
        self.names: set[str] = set()
        self.warnings: list[str] = []
        self._kept: dict[tuple[str, str], Topic] = {}
        self._wanted, self._places = wanted, itertools.count()

    def declare(self, name: str, kind: str) -> Topic | None:
        name, kind = "/" + name.lstrip("/"), messages.type_name(kind)
        self.names.add(name)
        if (name, kind) not in self._kept and kind in messages.LAYOUTS and self._wanted(name, kind):
            self._kept[name, kind] = Topic(name, kind, self._places)
        return self._kept.get((name, kind))

    def of(self, *kinds: str) -> dict[str, Topic]:
        """The topics of these types that have messages."""
        kept = sorted(self._kept.items())
        return {name: topic for (name, kind), topic in kept if kind in kinds and topic.count}

    def unreadable(self) -> list[str]:
        return [
            f"{topic.unreadable} messages on {topic.name} are not readable as {topic.kind}"
            for topic in self._kept.values()
            if topic.unreadable
        ]
