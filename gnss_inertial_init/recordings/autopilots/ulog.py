"""PX4's ULog."""

from __future__ import annotations

import contextlib
import io
import math
from collections.abc import Callable

from pyulog import ULog

from ...errors import InputError
from ..common.packed import Source, is_whole, on_disk, size_of
from ..common.px4_tables import with_heading_offset
from ..common.recording import Recording, cut_short
from . import conventions, px4_log


class _Watched(io.BufferedReader):
    """Notes a read that came up short, since pyulog stops there without a word."""

    cut_short = False

    def __init__(self, path: Source, on_progress: Callable[[float], None]) -> None:
        super().__init__(io.FileIO(on_disk(path)))
        self._size, self._on_progress, self._reads = size_of(path), on_progress, 0

    def read(self, size: int | None = -1) -> bytes:
        data = super().read(size)
        if len(data) != size and (data or size != 3):  # 3 is the size of a message's header
            self.cut_short = True
        self._reads += 1
        if not self._reads & 4095:
            self._on_progress(self.tell() / self._size)
        return data


def open_ulog(
    path: Source,
    imu_topic: str | None,
    fix_topic: str | None,
    fix_delay: float,
    on_progress: Callable[[float], None],
) -> Recording:
    log, whole = _read(path, list(px4_log.TOPICS), on_progress)
    offset = math.radians(log.initial_parameters.get("EKF2_GPS_YAW_OFF", 0))
    topics = {
        f"{topic.name}[{topic.multi_id}]": with_heading_offset(topic.data, offset)
        for topic in log.data_list
    }

    def contents() -> list[str]:
        return sorted({topic.name for topic in _read(path, None, on_progress)[0].data_list})

    with conventions.explained(path, whole, contents):
        recording = px4_log.from_topics(
            path.stem, "PX4 ULog", topics, topics.__getitem__, imu_topic, fix_topic, fix_delay
        )
    if not whole:
        recording.warnings.append(cut_short(path))
    return recording


def _read(
    path: Source, topics: list[str] | None, on_progress: Callable[[float], None]
) -> tuple[ULog, bool]:
    with _Watched(path, on_progress) as file, contextlib.redirect_stdout(io.StringIO()):
        try:
            log = ULog(file, topics)
        except InputError:
            raise
        except Exception as error:  # pyulog raises many kinds
            raise InputError(f"cannot read {path} as a ULog: {error}") from error
    return log, is_whole(path) and not (file.cut_short or log.file_corruption)
