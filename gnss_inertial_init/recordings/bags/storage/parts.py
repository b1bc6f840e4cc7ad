"""Finds the files that make up a bag, by its metadata.yaml or else by their names."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import yaml

from ....errors import InputError
from ....text import read_lines

MAX_METADATA = 1 << 22  # bytes
_SUFFIX = re.compile(r"\.(db3|mcap|bag|bag\.active)(\.zstd)?$")
_NUMBERED = (
    re.compile(r"(?P<part>\d+)_(?P<bag>.*)_\d{4}_\d\d_\d\d-\d\d_\d\d_\d\d"),  # the newest rosbag2
    re.compile(r"(?P<bag>.*?)(_?\d{4}(-\d\d){5})?_(?P<part>\d+)"),  # ROS 1 adds each part's time
)


def storage_files(folder: Path) -> list[Path]:
    """The files that look like parts of a bag, in the order of their numbers."""
    paths = [path for path in folder.iterdir() if _SUFFIX.search(path.name) and path.is_file()]
    paths = [path for path in paths if not path.name.startswith("._")]
    paths = [path for path in paths if path.suffix != ".zstd" or path.with_suffix("") not in paths]
    return sorted(paths, key=lambda path: (_bag_and_part(path), path))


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
    present, metadata = storage_files(folder), folder / "metadata.yaml"
    listed = read_metadata(folder).get("relative_file_paths")
    if isinstance(listed, list):
        by_name = {path.name.removesuffix(".zstd"): path for path in present}
        names = [Path(str(entry)).name.removesuffix(".zstd") for entry in listed]
        if used := [by_name[name] for name in names if name in by_name]:
            warnings += [f"{folder / name} is missing" for name in names if name not in by_name]
            if others := [path for path in present if path not in used]:
                warnings.append(f"{metadata} does not list {_some(others)}; not used")
            return used
    if not present:
        raise InputError(f"{folder} has metadata.yaml but no .db3 or .mcap file")
    if metadata.exists():
        warnings.append(f"{metadata} is damaged or names other files; not using it")
    bags, parts = zip(*map(_bag_and_part, present), strict=True)
    if len(set(bags)) > 1 or len(set(parts)) < len(parts):
        raise InputError(f"{folder} holds several bags; name one of {_some(present)}")
    for path, part, following in zip(present, parts, parts[1:], strict=False):
        if following > part + 1:
            warnings.append(f"the part after {path} is missing")
    return present


def _bag_and_part(path: Path) -> tuple[str, int]:
    stem = _SUFFIX.sub("", path.name)
    for pattern in _NUMBERED:
        if found := pattern.fullmatch(stem):
            return found["bag"], int(found["part"])
    return stem, 0


def _some(paths: list[Path]) -> str:
    return ", ".join(path.name for path in paths[:8]) + ", ..." * (len(paths) > 8)
