"""The records of an MCAP file.

The `mcap` library drops the chunk in which a file is cut. A chunk holds about 11 s of a 200 Hz IMU,
and a shorter bag is lost whole. This reads to the last whole message.
"""

from __future__ import annotations

import struct
from collections.abc import Callable
from typing import BinaryIO

from .records import RecordWalk, exactly
from .topic import MAX_MESSAGE
from .topics import Topics

FOOTER, SCHEMA, CHANNEL, MESSAGE, CHUNK = 2, 3, 4, 5, 6
_RECORD = struct.Struct("<BQ").unpack
_MESSAGE = struct.Struct("<H4xQ8x").unpack  # channel and time of recording


class McapWalk(RecordWalk):
    def __init__(self, topics: Topics, tick: Callable[[], None]) -> None:
        super().__init__(topics, tick)
        self._types: dict[int, tuple[str, str]] = {}  # name and definition
        self._ros1: set[int] = set()

    def walk(self, file: BinaryIO, nested: bool = False) -> bool:
        if not nested:
            exactly(file, 8)
        while start := file.read(9):
            op, size = _RECORD(start)
            if op == MESSAGE and size >= 22:
                channel, time_ns = _MESSAGE(file.read(22))
                if topic := self.channels.get(channel):
                    topic.add(time_ns, exactly(file, size - 22, MAX_MESSAGE), channel in self._ros1)
                else:
                    file.seek(size - 22, 1)
                    self.tick()
            elif op == CHUNK and not nested:
                self.tick()
                (length,) = struct.unpack("<28xI", file.read(32))
                compression = exactly(file, length).decode()
                (packed,) = struct.unpack("<Q", file.read(8))
                if compression:  # else its records simply follow
                    self.unpack(file, packed, compression)
                    file.seek(max(size - 40 - length - packed, 0), 1)
            elif op == SCHEMA:
                self._define(exactly(file, size))
            elif op == CHANNEL:
                self._declare(exactly(file, size))
            elif op == FOOTER:
                return True
            elif op in (0, MESSAGE, CHUNK):
                raise ValueError("not a record")
            else:
                file.seek(size, 1)
        return False

    def _define(self, record: bytes) -> None:
        name, end = _text(record, 2)
        language, end = _text(record, end)
        text = record[end + 4 :].decode(errors="replace") if language.endswith("msg") else ""
        self._types[struct.unpack_from("<H", record)[0]] = name, text

    def _declare(self, record: bytes) -> None:
        channel, schema = struct.unpack_from("<HH", record)
        name, end = _text(record, 4)
        encoding, _ = _text(record, end)
        kind, definition = self._types.get(schema, ("no type", ""))
        if encoding not in ("cdr", "ros1"):
            kind = f"{kind} as {encoding}"
        self.channels[channel] = self.topics.declare(name, kind, definition)
        if encoding == "ros1":
            self._ros1.add(channel)


def _text(record: bytes, start: int) -> tuple[str, int]:
    end = start + 4 + struct.unpack_from("<I", record, start)[0]
    return record[start + 4 : end].decode(), end
