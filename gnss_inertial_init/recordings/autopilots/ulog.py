"""PX4's ULog."""

from __future__ import annotations

import contextlib
import io
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from pyulog import ULog

from ...errors import InputError
from ...geodesy import Array
from ...measurements import Fix
from ..common.recording import Recording, Reference, cut_short
from ..common.stamps import Stamps
from ..common.stream import merged
from . import conventions

IMU = "sensor_combined"
RECEIVERS = ("vehicle_gps_position", "sensor_gps")  # the second is usually logged at only 1 Hz
ATTITUDE, POSITION = "vehicle_attitude", "vehicle_local_position"
# Field names, and what to divide by. PX4 changed them after 1.14.
OLD_POSITION = ("lat", "lon", "alt_ellipsoid", "alt"), (1e7, 1e7, 1e3)
NEW_POSITION = (
    ("latitude_deg", "longitude_deg", "altitude_ellipsoid_m", "altitude_msl_m"),
    (1.0,) * 3,
)
Data = dict[str, Any]  # columns by name


class _Watched(io.BufferedReader):
    """Notes a read that came up short, since pyulog stops there without a word."""

    cut_short = False

    def __init__(self, path: Path, on_progress: Callable[[float], None]) -> None:
        super().__init__(io.FileIO(path))
        self._size, self._on_progress, self._reads = path.stat().st_size, on_progress, 0

    def read(self, size: int | None = -1) -> bytes:
        data = super().read(size)
        if len(data) != size and (data or size != 3):  # 3 is the size of a message's header
            self.cut_short = True
        self._reads += 1
        if not self._reads & 4095:
            self._on_progress(self.tell() / self._size)
        return data


def open_ulog(
    path: Path,
    imu_topic: str | None,
    fix_topic: str | None,
    fix_delay: float,
    on_progress: Callable[[float], None],
) -> Recording:
    with _Watched(path, on_progress) as file, contextlib.redirect_stdout(io.StringIO()):
        try:
            log = ULog(file, [IMU, *RECEIVERS, ATTITUDE, POSITION])
        except Exception as error:  # pyulog raises many kinds
            raise InputError(f"cannot read {path} as a ULog: {error}") from error
    whole = not (file.cut_short or log.file_corruption)
    topics = {f"{topic.name}[{topic.multi_id}]": topic.data for topic in log.data_list}
    with conventions.explained(path, whole):
        imus, receivers = (
            [name for name in topics if name.startswith(kinds)] for kinds in (IMU, RECEIVERS)
        )
        imu = conventions.choose(imus, imu_topic, [f"{IMU}[0]"], "IMU")
        receiver = conventions.choose(receivers, fix_topic, [f"{n}[0]" for n in RECEIVERS], "GNSS")
        readings = _columns(topics[imu], *_indexed("gyro_rad"), *_indexed("accelerometer_m_s2"))
        readings *= np.tile(conventions.FRD_TO_FLU, 2)
        fixes = _fixes(topics[receiver])
        recording = merged(path.stem, _stamps(topics[imu]), readings, fixes, fix_delay)
        recording.reference = _reference(topics)
    recording.format = f"PX4 ULog, {imu} and {receiver}".replace("[0]", "")
    if not whole:
        recording.warnings.append(cut_short(path))
    return recording


def _fixes(data: Data) -> list[Fix]:
    names, scale = NEW_POSITION if "latitude_deg" in data else OLD_POSITION
    height = names[2] if np.any(np.nan_to_num(data.get(names[2], 0))) else names[3]
    positions = _columns(data, *names[:2], height) / scale
    return conventions.fixes(
        _stamps(data), positions, _columns(data, "eph", "epv"), data["fix_type"]
    )


def _reference(topics: dict[str, Data]) -> Reference | None:
    attitude, position = topics.get(f"{ATTITUDE}[0]"), topics.get(f"{POSITION}[0]")
    if attitude is None:
        return None
    velocity = None
    if position is not None:
        valid = np.asarray(position.get("v_xy_valid", 1), bool).reshape(-1, 1)
        velocity = _stamps(position), np.where(valid, _columns(position, "vx", "vy", "vz"), np.nan)
    orientation = _columns(attitude, "q[1]", "q[2]", "q[3]", "q[0]")
    return conventions.reference(_stamps(attitude), orientation, velocity)


def _stamps(data: Data) -> Stamps:
    """When it was sampled, where that is filled in; else when it was published."""
    published = data["timestamp"].astype(np.int64)
    sampled = data.get("timestamp_sample", published).astype(np.int64)
    filled = (sampled > 0) & (np.abs(published - sampled) < 1_000_000)
    return np.where(filled, sampled, published) * 1000


def _indexed(name: str) -> list[str]:
    return [f"{name}[{axis}]" for axis in range(3)]


def _columns(data: Data, *names: str) -> Array:
    return np.column_stack([data[name].astype(float) for name in names])
