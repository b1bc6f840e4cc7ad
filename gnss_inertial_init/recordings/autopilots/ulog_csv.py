"""A ULog that `ulog2csv` has written out as one file a topic."""

from __future__ import annotations

import re
from pathlib import Path

from ... import px4
from ...errors import InputError
from ..common.listing import listing
from ..common.px4_tables import Data
from ..common.recording import Recording
from ..csv import px4_export
from . import conventions, px4_log

_FILE = re.compile(rf"(?:(.*)_)?({'|'.join(px4_log.TOPICS)})(?:_(\d+))?\.csv", re.IGNORECASE)
_KINDS = {
    px4.IMU_TOPIC: px4_export.IMU,
    px4_log.ATTITUDE: px4_export.ATTITUDE,
    px4_log.POSITION: px4_export.VELOCITY,
}


def logs_in(folder: Path) -> dict[str, dict[str, Path]]:
    """The files that matter, by the log's name and then by topic."""
    logs: dict[str, dict[str, Path]] = {}
    for path in sorted(folder.iterdir()):
        if (found := _FILE.fullmatch(path.name)) and not path.name.startswith("._"):
            logs.setdefault(found[1] or "", {})[f"{found[2].lower()}[{found[3] or 0}]"] = path
    return logs


def log_of(file: Path) -> str | None:
    """The name of the log that any exported file is from."""
    names = [name for name in logs_in(file.parent) if name and file.name.startswith(f"{name}_")]
    if file.suffix.lower() == ".csv" and names:
        return max(names, key=len)
    return "" if _FILE.fullmatch(file.name) else None


def open_export(
    path: Path, imu_topic: str | None, fix_topic: str | None, fix_delay: float
) -> Recording:
    """`path` is the folder, or any one file of the log."""
    folder = path if path.is_dir() else path.parent
    logs = logs_in(folder)
    if path.is_dir() and len(logs) > 1:
        firsts = [next(iter(files.values())).name for files in logs.values()]
        raise InputError(
            f"{folder} holds the CSV files of several logs; name one of {listing(firsts)}"
        )
    name = next(iter(logs)) if path.is_dir() else log_of(path) or ""
    files, warnings = logs[name], list[str]()

    def load(topic: str) -> Data:
        kind = _KINDS.get(topic.partition("[")[0], px4_export.FIX)
        return px4_export.read(files[topic], kind, warnings)

    with conventions.explained(folder, True, lambda: sorted(p.name for p in folder.iterdir())):
        recording = px4_log.from_topics(
            name or folder.resolve().name, "PX4 ULog as CSV", files, load,
            imu_topic, fix_topic, fix_delay,
        )  # fmt: skip
    recording.warnings += warnings
    return recording
