"""The records of a ROS 1 bag, format 2.0.

`rosbags` refuses a bag that was cut off, since its index comes last. This needs no index.
"""

from __future__ import annotations

import struct
from typing import BinaryIO

from ....errors import InputError
from .compression import MAX_CHUNK
from .records import RecordWalk, exactly
from .topic import MAX_MESSAGE

MESSAGE, BAG_HEADER, CHUNK, CHUNK_INFO, CONNECTION = 2, 3, 5, 6, 7
_NOT_ENCRYPTED = (b"", b"rosbag/NoEncryptor")
_LENGTH = struct.Struct("<I").unpack_from
_TIME = struct.Struct("<II").unpack


class Ros1Walk(RecordWalk):
    def walk(self, file: BinaryIO, nested: bool = False) -> bool:
        if not nested and (version := file.read(13)) != b"#ROSBAG V2.0\n":
            raise InputError(f"it begins {version!r}; only ROS 1 bags of format 2.0 are read")
        chunks_left = None  # to be listed by the index, which ends a bag that was closed
        while start := file.read(4):
            header = exactly(file, _LENGTH(start)[0] + 4)
            fields, (size,) = _fields(header[:-4]), _LENGTH(header[-4:])
            (op,) = fields[b"op"]
            if op == MESSAGE:
                if topic := self.channels.get(_LENGTH(fields[b"conn"])[0]):
                    seconds, nanoseconds = _TIME(fields[b"time"])
                    data = exactly(file, size, MAX_MESSAGE)
                    topic.add(seconds * 1_000_000_000 + nanoseconds, data, True)
                else:
                    file.seek(size, 1)
            elif op == CHUNK:
                self.tick()
                if fields[b"compression"] != b"none":  # else its records simply follow
                    if nested:
                        raise ValueError("chunk in a chunk")
                    # The chunk that was open at a power loss has no size yet.
                    self.unpack(file, size or MAX_CHUNK // 8, fields[b"compression"].decode())
            elif op == CONNECTION:
                about = _fields(exactly(file, size))
                text = about.get(b"message_definition", b"").decode(errors="replace")
                topic = self.topics.declare(
                    fields[b"topic"].decode(), about[b"type"].decode(), text
                )
                self.channels[_LENGTH(fields[b"conn"])[0]] = topic
            else:
                exactly(file, size)
                if op == BAG_HEADER and fields.get(b"encryptor", b"") not in _NOT_ENCRYPTED:
                    raise InputError("it is encrypted")
                if op == BAG_HEADER and any(fields[b"index_pos"]):
                    (chunks_left,) = _LENGTH(fields[b"chunk_count"])
                elif op == CHUNK_INFO and chunks_left:
                    chunks_left -= 1
        return chunks_left == 0


def _fields(header: bytes) -> dict[bytes, bytes]:
    fields, start = {}, 0
    while start < len(header):
        end = start + 4 + _LENGTH(header, start)[0]
        name, _, value = header[start + 4 : end].partition(b"=")
        fields[name], start = value, end
    return fields
