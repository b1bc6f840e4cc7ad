"""The messages of a ROS 2 bag's sqlite3 file."""

from __future__ import annotations

import shutil
import sqlite3
import struct
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from pathlib import Path

from ....errors import InputError
from .topic import MAX_MESSAGE, Topic
from .topics import Topics

TABLE_LEAF = 13  # the first byte of a page that holds rows
ROW_OVERHEAD = 52  # bytes of a page that its header, and a row's topic and time, may take
_MESSAGES = (
    "SELECT id, topic_id, timestamp, CAST(data AS BLOB) FROM messages NOT INDEXED"
    f" WHERE topic_id IN ({{}}) AND length(data) <= {MAX_MESSAGE}"
)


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
    with _connect(path, mode) as database:
        try:
            database.execute("PRAGMA writable_schema=ON")  # or a short file is refused outright
            definitions = _definitions(database)
            for number, name, kind in database.execute("SELECT id, name, type FROM topics"):
                if topic := topics.declare(str(name), str(kind), definitions.get(kind, "")):
                    kept[int(number)] = topic
        except (sqlite3.Error, TypeError, ValueError) as error:
            raise InputError(f"its list of topics is missing or damaged ({error})") from error
        query = _MESSAGES.format(",".join(map(str, kept)))
        try:
            (last,) = database.execute("SELECT max(id) FROM messages").fetchone()
            for row, number, time_ns, data in database.execute(query):
                kept[number].add(time_ns, data, False)
                done = int(row)
                if done % 64 == 0:
                    on_progress(done / (last or 1))
            return not _is_short(path)
        except (sqlite3.Error, KeyError, TypeError, ValueError):
            pass
    for row, number, time_ns, data in _page_by_page(path, query, on_progress):
        if row > done:
            kept[number].add(time_ns, data, False)
            done = row
    return False


def _connect(path: Path, mode: str) -> closing[sqlite3.Connection]:
    return closing(sqlite3.connect(f"{path.resolve().as_uri()}?{mode}", uri=True))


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


def _page_by_page(
    path: Path, query: str, on_progress: Callable[[float], None]
) -> Iterator[tuple[int, int, int, bytes]]:
    """The rows of a cut file: sqlite reads each whole page as the only one of a small table.

    Asked for the whole table, it loses the pages whose parent lay past the cut, which is all of a
    bag cut within its first 2 MB, and it fills the half-written page with zeros.
    """
    (size, _), total = _page_size_and_count(path), path.stat().st_size
    # Other tables' rows hold no blob, and a longer message goes on in another page.
    query += f" AND typeof(data) = 'blob' AND length(data) < {size - ROW_OVERHEAD}"
    with path.open("rb") as file, tempfile.TemporaryDirectory() as folder:
        small = Path(folder, "page.db3")
        with _connect(small, "mode=rwc") as database:
            database.executescript(
                f"PRAGMA page_size={size}; PRAGMA auto_vacuum=NONE; PRAGMA synchronous=OFF;"
                "CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id, timestamp, data)"
            )
        while len(page := file.read(size)) == size:
            if page[0] != TABLE_LEAF:
                continue
            on_progress(file.tell() / total)
            with small.open("r+b") as copy:
                copy.seek(size)  # past the schema's page
                copy.write(page)
            with _connect(small, "immutable=1") as database, suppress(sqlite3.Error):
                yield from database.execute(query)
