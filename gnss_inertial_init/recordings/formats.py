"""Opens a recording by its format. Each format's library is loaded only when it is needed."""

from __future__ import annotations

import errno
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from ..errors import InputError
from .autopilots import blackbox, ulog_csv
from .common.made_fixes import MadeFixes
from .common.packed import Packed, no_room
from .common.parameter_file import read_parameters
from .common.recording import AUTOPILOT, Recording
from .common.stream import with_heading_source
from .csv import euroc
from .csv import folder as csv_folder
from .detection import detect, is_ros2_folder

CSV = ("csv", "table", "ulog2csv", "blackbox")


@np.errstate(all="ignore")  # a damaged file holds any bits, which end as NaN and are dropped
def open_recording(
    path: Path | str,
    *,
    imu_topic: str | None = None,
    fix_topic: str | None = None,
    reference_topic: str | None = None,
    made_fixes: MadeFixes | None = None,
    truth: Path | None = None,
    fix_delay: float | None = None,
    on_progress: Callable[[float], None] = lambda share: None,
    heading_source: str | None = None,
    parameters: Mapping[str, object] | None = None,
) -> Recording:
    """Opens a recording of any known format, or raises InputError.

    `made_fixes` and `truth` are for EuRoC. `fix_delay` is `gnss.delay`: formats that keep no order
    of arrival need it to put each fix beside the IMU samples of its time. `reference_topic` is a
    bag's Imu topic whose orientation is to be the reference. `heading_source` names the one of the
    recording's `heading_sources` to use, or a bag's topic; the user's `parameters` say how.
    """
    path, made = Path(path), made_fixes or MadeFixes()
    try:
        kind, file, folder = detect(path)
        path = file.archive if isinstance(file, Packed) else file
        home = path if path.is_dir() else path.parent
        stored = {}
        if kind in CSV or is_ros2_folder(home):
            stored = read_parameters(home, folder.files if folder else ())
        delay = float(str(stored.get("gnss.delay", 0))) if fix_delay is None else fix_delay
        topics = imu_topic, fix_topic
        if kind == "bag":
            from .bags.reader import open_bag

            recording = open_bag(
                path, *topics, reference_topic, made, truth, delay, on_progress, heading_source
            )
        elif reference_topic:
            raise InputError(f"{path} has no Imu topic to take a reference from: it is not a bag")
        elif kind == "ulog":
            from .autopilots.ulog import open_ulog

            recording = open_ulog(file, *topics, delay, on_progress)
        elif kind.startswith("ardupilot"):
            from .autopilots.ardupilot import open_ardupilot

            binary = kind == "ardupilot"
            recording = open_ardupilot(file, binary, *topics, delay, on_progress)
        elif kind == "telemetry":
            from .autopilots.telemetry import open_telemetry

            recording = open_telemetry(file, *topics, delay, on_progress)
        elif kind == "ulog2csv" and folder:
            name = None if path == folder.path else ulog_csv.log_of(path)
            recording = ulog_csv.open_export(folder, name, *topics, delay)
        elif any(topics):
            raise InputError(f"{path} has no topics to choose from: it is not a bag or a log")
        elif kind == "csv" and folder:
            recording = csv_folder.open_csv_folder(folder, delay)
        elif kind == "blackbox" and folder:
            recording = blackbox.open_decoded(file, folder, delay)
        elif kind == "table":
            recording = csv_folder.open_csv_file(file, folder, delay)
        else:
            opener = euroc.open_folder if path.is_dir() else euroc.open_zip
            recording = opener(path, made, truth)
        recording.parameters.update(stored)
        if heading_source:
            recording = with_heading_source(recording, heading_source, parameters or {})
            if recording.reference and (reference_topic or recording.reference_source == AUTOPILOT):
                recording.warnings.append(
                    f"the reference may have fused {recording.heading_source}, so it is no"
                    " independent check of the heading"
                )
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise no_room(path, error) from error
        raise InputError(f"cannot read {error.filename or path}: {error.strerror}") from error
    except ModuleNotFoundError as error:
        package = str(error.name).partition(".")[0]
        package = package if package in ("pyulog", "pymavlink") else "rosbags"
        raise InputError(f"reading {path} needs {package}: pip install {package}") from error
    return recording
