"""Finds the files of a bag and passes over each once."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

import yaml

from ...errors import InputError
from ..text import read_lines
from .compression import ZSTD_MAGIC, zstd
from .mcap import McapWalk
from .ros1 import Ros1Walk
from .sqlite import read_sqlite
from .topics import Topics

ROS1, MCAP, SQLITE = b"#ROS", b"\x89MCA", b"SQLi"
MAGIC = (ROS1, MCAP, SQLITE, ZSTD_MAGIC)
MAX_METADATA = 1 << 22  # bytes
_NAME = re.compile(r"(.*?)(?:_(\d+))?\.(?:db3|mcap|bag|bag\.active)(?:\.zstd)?")


def storage_files(folder: Path) -> list[Path]:
    """The files that look like parts of a bag, in the order of their numbers."""
    parts = [(_NAME.fullmatch(path.name), path) for path in folder.iterdir() if path.is_file()]
    found = sorted((int(name[2] or 0), path) for name, path in parts if name)
    paths = [path for _, path in found if not path.name.startswith("._")]
    return [path for path in paths if path.suffix != ".zstd" or path.with_suffix("") not in paths]


def read_metadata(folder: Path) -> dict[str, Any]:
    """What metadata.yaml says. Nothing depends on it, so a damaged one counts as absent."""
    try:
        if (folder / "metadata.yaml").stat().st_size > MAX_METADATA:
            return {}
        text = "".join(read_lines(folder / "metadata.yaml")).encode(errors="replace")
        return dict(yaml.safe_load(text)["rosbag2_bagfile_information"])
    except (OSError, yaml.YAMLError, KeyError, TypeError, ValueError, RecursionError):
        return {}


def bag_files(folder: Path, warnings: list[str]) -> list[Path]:
    present = storage_files(folder)
    listed = read_metadata(folder).get("relative_file_paths")
    if isinstance(listed, list):
        by_name = {path.name.removesuffix(".zstd"): path for path in present}
        names = [Path(str(entry)).name.removesuffix(".zstd") for entry in listed]
        if any(name in by_name for name in names):
            warnings += [f"{folder / name} is missing" for name in names if name not in by_name]
            return [by_name[name] for name in names if name in by_name]
    if not present:
        raise InputError(f"{folder} has metadata.yaml but no .db3 or .mcap file")
    if (folder / "metadata.yaml").exists():
        warnings.append(f"{folder / 'metadata.yaml'} is damaged or names other files; not using it")
    # ROS 1 puts the time at which each part began into its name.
    series = {re.sub(r"(_?\d{4}(-\d\d){5})?_\d+\.[a-z3.]+$", "", path.name) for path in present}
    if len(series) > 1:
        names = [path.name for path in present]
        raise InputError(f"{folder} holds several bags; name one of {', '.join(names[:8])}")
    return present


def read_files(paths: list[Path], topics: Topics, on_progress: Callable[[float], None]) -> None:
    for done, path in enumerate(paths):

        def report(share: float, done: int = done) -> None:
            on_progress((done + share) / len(paths))

        try:
            if not _read_file(path, topics, report):
                topics.warnings.append(
                    f"{path} is cut short or damaged; using the part that is readable"
                )
        except InputError as error:
            if not done:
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
