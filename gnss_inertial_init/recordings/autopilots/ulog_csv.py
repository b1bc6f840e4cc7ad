"""A ULog that `ulog2csv` has written out as one file a topic."""

from __future__ import annotations

import re
from pathlib import Path

from ... import px4
from ...errors import InputError
from ..common.listing import listing
from ..common.packed import Source, plain_name, unpacked
from ..common.px4_tables import Data
from ..common.recording import Recording
from ..csv import px4_export
from ..csv.files import Folder
from . import conventions, px4_log

_FILE = re.compile(rf"(?:(.*)_)?({'|'.join(px4_log.TOPICS)})(?:_(\d+))?\.csv", re.IGNORECASE)
_KINDS = {
    px4.IMU_TOPIC: px4_export.IMU,
    px4_log.ATTITUDE: px4_export.ATTITUDE,
    px4_log.POSITION: px4_export.VELOCITY,
    px4.HEADING_TOPIC: px4_export.HEADING,
}


def logs_in(folder: Folder) -> dict[str, dict[str, Source]]:
    """The files that matter, by the log's name and then by topic."""
    logs: dict[str, dict[str, Source]] = {}
    for path in folder.tables():
        if found := _FILE.fullmatch(plain_name(path).name):
            topic = f"{found[2].lower()}[{found[3] or 0}]"
            logs.setdefault(found[1] or "", {}).setdefault(topic, path)
    return logs


def log_of(file: Path) -> str | None:
    """The name of the log that any exported file is from."""
    plain, logs = plain_name(file), logs_in(Folder.at(file.parent))
    names = [name for name in logs if name and plain.name.startswith(f"{name}_")]
    if plain.suffix.lower() == ".csv" and names:
        return max(names, key=len)
    return "" if "" in logs and _FILE.fullmatch(plain.name) else None


def open_export(
    folder: Folder, name: str | None, imu_topic: str | None, fix_topic: str | None, fix_delay: float
) -> Recording:
    """The log of that name, or else the folder's only one."""
    logs = logs_in(folder)
    if name is None and len(logs) > 1:
        firsts = [next(iter(files.values())).name for files in logs.values()]
        raise InputError(
            f"{folder.path} holds the CSV files of several logs; name one of {listing(firsts)}"
        )
    name = next(iter(logs)) if name is None else name
    files, warnings = logs[name], list[str]()

    def load(topic: str) -> Data:
        kind = _KINDS.get(topic.partition("[")[0], px4_export.FIX)
        return px4_export.read(unpacked(files[topic]), kind, warnings)

    with conventions.explained(folder.path, True, lambda: [file.name for file in folder.files]):
        recording = px4_log.from_topics(
            name or folder.path.resolve().name, "PX4 ULog as CSV", files, load,
            imu_topic, fix_topic, fix_delay,
        )  # fmt: skip
    recording.warnings += warnings
    return recording
