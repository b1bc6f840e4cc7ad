"""What the walks over ROS 1 and MCAP files share."""

from __future__ import annotations

import io
import struct
from collections.abc import Callable
from typing import BinaryIO

from ....errors import InputError
from .compression import MAX_CHUNK, inflated
from .topic import Topic
from .topics import Topics

MAX_DEFINITION = 1 << 24  # bytes
DAMAGE = (EOFError, ValueError, KeyError, OverflowError, struct.error)


class RecordWalk:
    """Reads records in the order they were written, so it needs no index and no proper end."""

    def __init__(self, topics: Topics, tick: Callable[[], None]) -> None:
        self.topics, self.tick = topics, tick
        self.channels: dict[int, Topic | None] = {}
        self.damaged_chunks = 0

    def walk(self, file: BinaryIO, nested: bool = False) -> bool:
        """True if the file came to its proper end. May raise any of DAMAGE."""
        raise NotImplementedError

    def read(self, file: BinaryIO) -> bool:
        try:
            return self.walk(file)
        except InputError:
            raise
        except DAMAGE:
            return False

    def unpack(self, file: BinaryIO, size: int, compression: str) -> None:
        """Walks a compressed chunk. One that is damaged costs only its own messages."""
        if size > MAX_CHUNK:
            raise ValueError("chunk too large")
        packed = file.read(size)
        try:
            self.walk(io.BytesIO(inflated(packed, compression)), nested=True)
        except InputError:
            raise
        except DAMAGE:
            self.damaged_chunks += len(packed) == size
        if len(packed) < size:
            raise EOFError


def exactly(file: BinaryIO, size: int, limit: int = MAX_DEFINITION) -> bytes:
    if not 0 <= size <= limit or len(data := file.read(size)) < size:
        raise EOFError
    return data
