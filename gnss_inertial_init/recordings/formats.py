"""Detects a recording's format. Each format's library is loaded only when it is needed."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..text import decode
from .autopilots import ulog_csv
from .bags.storage.files import MAGIC as BAG_MAGIC
from .bags.storage.parts import storage_files
from .common import unknown
from .common.made_fixes import MadeFixes
from .common.parameter_file import read_parameters
from .common.recording import Recording
from .csv import euroc
from .csv import folder as csv_folder
from .csv.files import SENSORS, find_file, has_role

CSV = ("csv", "ulog2csv")
SIGNATURES = {b"ULog": "ulog", b"\xa3\x95": "ardupilot", b"PK\3\4": "zip"}


@np.errstate(all="ignore")  # a damaged file holds any bits, which end as NaN and are dropped
def open_recording(
    path: Path | str,
    *,
    imu_topic: str | None = None,
    fix_topic: str | None = None,
    made_fixes: MadeFixes | None = None,
    truth: Path | None = None,
    fix_delay: float | None = None,
    on_progress: Callable[[float], None] = lambda share: None,
) -> Recording:
    """Opens a recording of any known format, or raises InputError.

    `made_fixes` and `truth` are for EuRoC. `fix_delay` is `gnss.delay`: formats that keep no order
    of arrival need it to put each fix beside the IMU samples of its time.
    """
    path, made = Path(path), made_fixes or MadeFixes()
    try:
        kind, path = _detect(path)
        folder = path if path.is_dir() else path.parent
        stored = read_parameters(folder) if kind in CSV or _is_ros2_folder(folder) else {}
        delay = float(str(stored.get("gnss.delay", 0))) if fix_delay is None else fix_delay
        if kind == "bag":
            from .bags.reader import open_bag

            recording = open_bag(path, imu_topic, fix_topic, made, truth, delay, on_progress)
        elif kind == "ulog":
            from .autopilots.ulog import open_ulog

            recording = open_ulog(path, imu_topic, fix_topic, delay, on_progress)
        elif kind == "ulog2csv":
            recording = ulog_csv.open_export(path, imu_topic, fix_topic, delay)
        elif kind.startswith("ardupilot"):
            from .autopilots.ardupilot import open_ardupilot

            binary = kind == "ardupilot"
            recording = open_ardupilot(path, binary, imu_topic, fix_topic, delay, on_progress)
        elif imu_topic or fix_topic:
            raise InputError(f"{path} has no topics to choose from: it is not a bag or a log")
        elif kind == "csv":
            recording = csv_folder.open_csv_folder(path, delay)
        else:
            recording = (euroc.open_zip if kind == "zip" else euroc.open_folder)(path, made, truth)
    except OSError as error:
        raise InputError(f"cannot read {error.filename or path}: {error.strerror}") from error
    except ModuleNotFoundError as error:
        package = str(error.name).partition(".")[0]
        package = package if package in ("pyulog", "pymavlink") else "rosbags"
        raise InputError(f"reading {path} needs {package}: pip install {package}") from error
    recording.parameters.update(stored)
    return recording


def _detect(path: Path) -> tuple[str, Path]:
    """The format, by content where it has a signature, and the path that stands for the whole."""
    if not path.exists():
        raise InputError(f"{path} does not exist")
    if path.is_dir():
        if _is_ros2_folder(path):
            return "bag", path
        if sequence := euroc.find_sequence(path):
            return "euroc", sequence
        if find_file(path, "fix") and (find_file(path, "imu") or find_file(path, "gyro")):
            return "csv", path
        if ulog_csv.logs_in(path):
            return "ulog2csv", path
        if storage_files(path) or (path / "metadata.yaml").is_file():
            return "bag", path
        if any(find_file(path, role) for role in SENSORS):
            return "csv", path  # to be told what it lacks
        raise unknown.refusal(path)
    if not path.is_file():
        raise InputError(f"{path} is not a regular file")
    with path.open("rb") as file:
        start = file.read(unknown.START)
    unknown.refuse_look_alikes(path, start)
    if start.startswith(BAG_MAGIC):
        return "bag", path
    for signature, kind in SIGNATURES.items():
        if start.startswith(signature) and path.suffix not in (".xlsx", ".ods"):
            return kind, path
    if re.search(r"(?m)^\s*FMT\s*,\s*\d+\s*,", decode(start)):
        return "ardupilot text", path
    if path.name == "metadata.yaml":
        return "bag", path.parent
    if sequence := euroc.find_sequence(path):
        return "euroc", sequence
    if has_role(path):
        return "csv", path.parent
    if ulog_csv.log_of(path) is not None:
        return "ulog2csv", path
    raise unknown.refusal(path, start)


def _is_ros2_folder(folder: Path) -> bool:
    return (folder / "metadata.yaml").is_file() and bool(storage_files(folder))
