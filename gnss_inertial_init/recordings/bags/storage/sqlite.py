"""The messages of a ROS 2 bag's sqlite3 file."""

from __future__ import annotations

import shutil
import sqlite3
import struct
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path

from ....errors import InputError
from .topic import MAX_MESSAGE, Topic
from .topics import Topics

TABLE_LEAF = 13
INTEGER_SIZES = {0: 0, 1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8, 8: 0, 9: 0}  # by serial type


def read_sqlite(path: Path, topics: Topics, on_progress: Callable[[float], None]) -> bool:
    """True if the file is whole."""
    log = path.with_name(f"{path.name}-wal")
    if not log.is_file() or not log.stat().st_size:
        return _read(path, "immutable=1", topics, on_progress)
    # The newest messages are still in the log. Recover them in a copy, never in the user's file.
    with tempfile.TemporaryDirectory() as folder:
        for file in (path, log):
            shutil.copyfile(file, Path(folder, file.name))
        _read(Path(folder, path.name), "mode=rw", topics, on_progress)
    return False


def _read(path: Path, mode: str, topics: Topics, on_progress: Callable[[float], None]) -> bool:
    kept: dict[int, Topic] = {}
    done = 0
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?{mode}", uri=True)) as database:
        try:
            database.execute("PRAGMA writable_schema=ON")  # or a short file is refused outright
            definitions = _definitions(database)
            for number, name, kind in database.execute("SELECT id, name, type FROM topics"):
                if topic := topics.declare(str(name), str(kind), definitions.get(kind, "")):
                    kept[int(number)] = topic
        except (sqlite3.Error, TypeError, ValueError) as error:
            raise InputError(f"its list of topics is missing or damaged ({error})") from error
        try:
            (last,) = database.execute("SELECT max(id) FROM messages").fetchone()
            for row, number, time_ns, data in database.execute(
                "SELECT id, topic_id, timestamp, CAST(data AS BLOB) FROM messages NOT INDEXED"
                f" WHERE topic_id IN ({','.join(map(str, kept))}) AND length(data) <= {MAX_MESSAGE}"
            ):
                kept[number].add(time_ns, data, False)
                done = int(row)
                if done % 64 == 0:
                    on_progress(done / (last or 1))
            return not _is_short(path)
        except (sqlite3.Error, KeyError, TypeError, ValueError):
            pass
    for row, number, time_ns, data in _salvaged(path, on_progress):
        if row > done and number in kept:
            kept[number].add(time_ns, data, False)
            done = row
    return False


def _definitions(database: sqlite3.Connection) -> dict[str, str]:
    """By type. Humble writes none."""
    try:
        rows = database.execute(
            "SELECT topic_type, CAST(encoded_message_definition AS BLOB) FROM message_definitions"
            " WHERE encoding = 'ros2msg'"
        )
        return {kind: text.decode(errors="replace") for kind, text in rows if text}
    except sqlite3.Error:
        return {}


def _page_size_and_count(path: Path) -> tuple[int, int]:
    with path.open("rb") as file:
        size, count = struct.unpack(">16xH10xI", file.read(32))
    return 65536 if size == 1 else size, count


def _is_short(path: Path) -> bool:
    size, count = _page_size_and_count(path)
    return path.stat().st_size < size * count


def _salvaged(
    path: Path, on_progress: Callable[[float], None]
) -> Iterator[tuple[int, int, int, bytes]]:
    """Small messages straight from the table's leaves, since the tree above them may be lost."""
    (size, _), total = _page_size_and_count(path), path.stat().st_size
    with path.open("rb") as file:
        while len(page := file.read(size)) == size:
            if page[0] != TABLE_LEAF:
                continue
            on_progress(file.tell() / total)
            try:
                (cells,) = struct.unpack_from(">H", page, 3)
                for start in struct.unpack_from(f">{cells}H", page, 8):
                    if row := _row(page, start):
                        yield row
            except (IndexError, KeyError, struct.error):
                continue


def _row(page: bytes, at: int) -> tuple[int, int, int, bytes] | None:
    """A cell of the columns id, topic, time and data, if it lies whole in this page."""
    length, at = _varint(page, at)
    row, start = _varint(page, at)
    header, at = _varint(page, start)
    kinds = []
    for _ in range(4):
        kind, at = _varint(page, at)
        kinds.append(kind)
    if length > len(page) - 35 or at != start + header or kinds[3] < 12 or kinds[3] % 2:
        return None
    numbers = []
    for kind in kinds[1:3]:
        end = at + INTEGER_SIZES[kind]
        numbers.append(int.from_bytes(page[at:end], "big", signed=True) + (kind == 9))
        at = end
    return row, numbers[0], numbers[1], page[at : start + length]


def _varint(page: bytes, at: int) -> tuple[int, int]:
    value = 0
    for end in range(at, at + 8):
        value = value << 7 | page[end] & 127
        if page[end] < 128:
            return value, end + 1
    return value << 8 | page[at + 8], at + 9
