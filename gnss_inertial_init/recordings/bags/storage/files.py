"""Passes once over each file of a bag, whatever its storage."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

from ....errors import InputError
from ...common.recording import cut_short
from .compression import ZSTD_MAGIC, zstd
from .mcap import McapWalk
from .ros1 import Ros1Walk
from .sqlite import read_sqlite
from .topics import Topics

ROS1, MCAP, SQLITE = b"#ROS", b"\x89MCA", b"SQLi"
MAGIC = (ROS1, MCAP, SQLITE, ZSTD_MAGIC)


def read_files(paths: list[Path], topics: Topics, on_progress: Callable[[float], None]) -> None:
    failed = 0
    for done, path in enumerate(paths):

        def report(share: float, done: int = done) -> None:
            on_progress((done + share) / len(paths))

        try:
            if not _read_file(path, topics, report):
                topics.warnings.append(cut_short(path))
        except InputError as error:
            failed += 1
            if failed == len(paths):
                raise InputError(f"cannot read {path}: {error}") from error
            topics.warnings.append(f"{path} is not used: {error}")


def _read_file(path: Path, topics: Topics, report: Callable[[float], None]) -> bool:
    size = path.stat().st_size
    with path.open("rb") as raw:

        def read(file: BinaryIO, magic: bytes) -> bool:
            if magic not in (ROS1, MCAP):
                raise InputError(
                    "it is not a ROS 1, sqlite3 or MCAP bag" if size else "it is empty"
                )
            walk = (Ros1Walk if magic == ROS1 else McapWalk)(
                topics, lambda: report(raw.tell() / size)
            )
            whole = walk.read(file)
            if walk.damaged_chunks:
                topics.warnings.append(f"{path} has {walk.damaged_chunks} damaged chunks")
            return whole

        magic = raw.peek(4)[:4]
        if magic == SQLITE:
            return read_sqlite(path, topics, report)
        if magic != ZSTD_MAGIC:
            return read(raw, magic)
        with zstd().open(raw) as file, tempfile.TemporaryDirectory() as folder:
            try:
                if (magic := file.peek(4)[:4]) != SQLITE:
                    return read(file, magic)
            except (EOFError, zstd().ZstdError):
                return False
            unpacked, whole = Path(folder, "bag.db3"), True  # sqlite has to seek
            with unpacked.open("wb") as copy:
                try:
                    while block := file.read1(1 << 17):
                        copy.write(block)
                        report(raw.tell() / size / 2)
                except (EOFError, zstd().ZstdError):
                    whole = False
            return read_sqlite(unpacked, topics, lambda share: report(0.5 + share / 2)) and whole
