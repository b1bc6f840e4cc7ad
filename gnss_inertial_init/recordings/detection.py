"""Tells which format a file or folder is in, or why it is none."""

from __future__ import annotations

import re
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from ..text import decode
from .autopilots import blackbox, ulog_csv
from .bags.storage.files import MAGIC as BAG_MAGIC
from .bags.storage.parts import storage_files
from .common import packed, unknown
from .common.listing import listing
from .common.packed import Packed, Source
from .csv import euroc, side_by_side
from .csv import folder as csv_folder
from .csv.files import SENSORS, Folder, has_role, is_table

SIGNATURES = {b"ULog": "ulog", b"\xa3\x95": "ardupilot"}
LOG_SUFFIXES = (".ulg", ".bin", ".log", ".tlog")  # by which a log is found among a zip's files
TELEMETRY = re.compile(rb"\0[\4-\7].{6}[\xfd\xfe]", re.DOTALL)  # Unix microseconds, then MAVLink


class Found(NamedTuple):
    kind: str
    file: Source  # that stands for the whole
    folder: Folder | None = None  # of CSV files


def detect(path: Path) -> Found:
    """The format, by content where it has a signature."""
    if not path.exists():
        raise InputError(f"{path} does not exist")
    if path.is_dir():
        return _detect_folder(path)
    if not path.is_file():
        raise InputError(f"{path} is not a regular file")
    start = packed.start_of(path, unknown.START)
    if path.suffix.lower() in (".xlsx", ".ods"):
        raise unknown.refusal(path, start)
    if start.startswith(packed.ZIP_MAGIC) and not is_table(path):
        return _detect_zip(path)
    file = packed.unpacked(path)
    if found := _by_content(file):
        return found
    if path.name == "metadata.yaml":
        return Found("bag", path.parent)
    if sequence := euroc.find_sequence(path):
        return Found("euroc", sequence)
    folder = Folder.at(path.parent)
    if _is_text(file) and (decoded := blackbox.main_file(file, folder)):
        return Found("blackbox", decoded, folder)
    if not (has_role(path) and csv_folder.has_sensor_files(folder)):
        if _is_text(file) and side_by_side.is_side_by_side(file):
            # Beside other flights, a reference could be any of theirs.
            alone = {*folder.tables()} <= {path, *folder.named("reference")}
            return Found("table", file, folder if alone else None)
        if not has_role(path) or _is_incomplete(file):
            if ulog_csv.log_of(path) is not None:
                return Found("ulog2csv", path, folder)
            raise _refusal(file)
    return Found("csv", path.parent, folder)


def _detect_folder(path: Path) -> Found:
    if is_ros2_folder(path):
        return Found("bag", path)
    if sequence := euroc.find_sequence(path):
        return Found("euroc", sequence)
    folder = Folder.at(path)
    is_bag = storage_files(path) or (path / "metadata.yaml").is_file()
    if found := _separate_tables(folder) or (Found("bag", path) if is_bag else _other(folder)):
        return found
    raise unknown.refusal(path)


def _detect_zip(path: Path) -> Found:
    files = packed.members(path)
    if euroc.is_zipped_sequence(files):
        return Found("euroc", path)
    logs = [file for file in files if file.name.lower().endswith(LOG_SUFFIXES) or len(files) == 1]
    recordings = [found for log in logs if (found := _by_content(log))]
    if not recordings:
        places: dict[str, Folder] = {}
        for file in files:
            places.setdefault(file.member.rpartition("/")[0], Folder(path, [])).files.append(file)
        recordings = [
            found
            for folder in places.values()
            if (found := _separate_tables(folder) or _other(folder))
        ]
    if len(recordings) == 1:
        return recordings[0]
    if len(files) == 1:
        raise _refusal(files[0])
    what = "several recordings" if recordings else "no log or CSV files that are read from a zip"
    raise InputError(
        f"{path} holds {what}; unpack it and name one recording;"
        f" it has {listing(file.member for file in files)}"
    )


def _by_content(file: Source) -> Found | None:
    start = packed.start_of(file, unknown.START)
    unknown.refuse_look_alikes(file, start)
    if start.startswith(BAG_MAGIC):
        if isinstance(file, Packed):
            raise InputError(f"{file} is a compressed bag; unpack it first")
        return Found("bag", file)
    for signature, kind in SIGNATURES.items():
        if start.startswith(signature):
            return Found(kind, file)
    if TELEMETRY.match(start) or (start and packed.plain_name(file).suffix.lower() == ".tlog"):
        return Found("telemetry", file)
    if re.search(r"(?m)^\s*FMT\s*,\s*\d+\s*,", decode(start)):
        return Found("ardupilot text", file)
    return None


def _separate_tables(folder: Folder) -> Found | None:
    if csv_folder.has_sensor_files(folder):
        return Found("csv", folder.path, folder)
    return Found("ulog2csv", folder.path, folder) if ulog_csv.logs_in(folder) else None


def _other(folder: Folder) -> Found | None:
    """A folder with one table of both sensors, or with one sensor, to be told what it lacks."""
    tables = {packed.plain_name(file): file for file in reversed(folder.tables())}
    files = [packed.unpacked(file) for file in reversed(tables.values())]
    found = [Found(kind, file, folder) for file in files if (kind := _kind_of_table(file))]
    if len(found) > 1:
        names = listing(each.file.name for each in found)
        raise InputError(f"{folder.path} holds several recordings; name one of {names}")
    if found:
        return found[0]
    for file in folder.files:
        if file.name.lower().endswith(unknown.BLACKBOX_SUFFIXES) and _is_file(file):
            unknown.refuse_look_alikes(file, packed.start_of(file, unknown.START))
    if len(tables) == 1 and _is_incomplete(file := packed.unpacked(*tables.values())):
        raise _refusal(file)
    return Found("csv", folder.path, folder) if any(map(folder.has, SENSORS)) else None


def _kind_of_table(file: Source) -> str | None:
    if not _is_text(file):
        return None
    if side_by_side.is_side_by_side(file):
        return "table"
    return "blackbox" if blackbox.is_decoded(file) else None


def _is_incomplete(file: Source) -> bool:
    """A table of both sensors is told which column it lacks, whatever it is called."""
    return _is_text(file) and side_by_side.names_both(file)


def _is_file(file: Source) -> bool:
    return isinstance(file, Packed) or file.is_file()


def _is_text(file: Source) -> bool:
    start = packed.start_of(file, unknown.START) if _is_file(file) else b""
    text = decode(start)
    return "\0" not in text and any(end in text for end in "\r\n") and unknown.BLACKBOX not in start


def _refusal(file: Source) -> InputError:
    lacks = side_by_side.lacks(file) if _is_text(file) else "it is not lines of text"
    return unknown.refusal(file, packed.start_of(file, unknown.START), lacks)


def is_ros2_folder(folder: Path) -> bool:
    return (folder / "metadata.yaml").is_file() and bool(storage_files(folder))
