"""Writes a recording as a ROS 2 bag that both Humble and Jazzy play."""

from __future__ import annotations

import errno
import os
import re
import sqlite3
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, Final
from urllib.parse import quote

from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.rosbag2.storage_sqlite3 import Sqlite3Writer

from ...errors import InputError
from ...headings import BY_HAND
from ...measurements import NANOSECONDS, Fix, Heading, ImuSample, Measurement
from ..common.clock import stamp_of
from ..common.parameter_file import write_parameters
from ..common.recording import Recording
from ..common.staging import staged
from . import ground_truth, headings
from .encoding import (
    STORE,
    Message,
    by_hand_message,
    fix_message,
    flags_message,
    heading_message,
    imu_message,
    truth_messages,
)
from .sensors import FLAGS_TOPIC

# From version 9 on, QoS profiles are a list where Humble reads a string. Humble has no MCAP
# plugin unless one is installed, so the storage is sqlite3.
METADATA_VERSION: Final = 8
LONGEST_PAUSE_NS = 60 * NANOSECONDS
_URI_SIGNS = re.compile("[%?#]")
_NOT_UTF8 = re.compile("[\udc80-\udcff]")


class _Storage(Sqlite3Writer):
    """rosbags gives the path to SQLite as a URI, without escaping it."""

    def __init__(self, path: Path, *options: Any) -> None:
        super().__init__(Path(_URI_SIGNS.sub(lambda sign: quote(sign[0]), str(path))), *options)


class _Writer(Writer):
    STORAGE_PLUGINS = {StoragePlugin.SQLITE3: _Storage}  # noqa: RUF012


def write_bag(
    recording: Recording, measurements: Iterable[Measurement], path: Path, replace: bool = False
) -> Counter[str]:
    """The bag appears whole or not at all. Returns the number of messages on each topic."""
    path = path.resolve()
    try:
        if not replace and path.exists() and any(path.iterdir()):
            raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST))
        with staged(path.parent) as staging:
            # The storage file is named after its folder, and the metadata must hold that name.
            bag = staging / _NOT_UTF8.sub("_", _URI_SIGNS.sub("_", path.name))
            counts = _write(recording, measurements, bag)
            write_parameters(recording.parameters, bag)
            bag.rename(staging / path.name)
    except (OSError, sqlite3.Error) as error:
        raise InputError(f"cannot write {path}: {getattr(error, 'strerror', error)}") from error
    return counts


def _write(recording: Recording, measurements: Iterable[Measurement], path: Path) -> Counter[str]:
    counts: Counter[str] = Counter()
    with _Writer(path, version=METADATA_VERSION) as writer:
        connections = {}
        for time_ns, topic, (kind, data) in _with_truth(recording, _timed(measurements)):
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=STORE)
            writer.write(connections[topic], time_ns, data)
            counts[topic] += 1
        if not counts["/imu"] or not counts["/fix"]:
            missing = "fixes" if counts["/imu"] else "IMU samples"
            raise InputError(f"there are no {missing} in that part of {recording.name}")
        if recording.reference and (origin := recording.reference.origin):
            writer.set_custom_data(ground_truth.ORIGIN_KEY, ",".join(str(part) for part in origin))
        if recording.reference and recording.reference_source:
            writer.set_custom_data(ground_truth.SOURCE_KEY, recording.reference_source)
    return counts


def _timed(measurements: Iterable[Measurement]) -> Iterator[tuple[int, Measurement]]:
    """Times of recording that follow the IMU's stamps and keep the stream's order."""
    now, shift, former, waiting = None, 0, 0, list[Fix | Heading]()
    for measurement in measurements:
        if not isinstance(measurement, ImuSample):
            waiting.append(measurement)
            continue
        stamp = stamp_of(measurement)
        if now is None:
            now = max(stamp, 0)
            shift = former = now - stamp
        elif not _follows(stamp + shift, now):  # a jump, or the return from a stray stamp
            shift, former = former if _follows(stamp + former, now) else now - stamp, shift
        then = max(now, stamp + shift)
        for other in waiting:
            now = min(max(now, other.stamp_ns + shift), then)
            yield now, other
        waiting.clear()
        now = then
        yield now, measurement
    yield from ((now or 0, other) for other in waiting)


def _follows(time_ns: int, now_ns: int) -> bool:
    return -NANOSECONDS < time_ns - now_ns < LONGEST_PAUSE_NS


def _with_truth(
    recording: Recording, timed: Iterable[tuple[int, Measurement]]
) -> Iterator[tuple[int, str, Message]]:
    rows = truth_messages(recording.reference) if recording.reference else iter(())
    row, started, flags = next(rows, None), False, (0, 0)
    for time_ns, measurement in timed:
        stamp = stamp_of(measurement)
        # A reader would replace a stamp of zero with the time of recording.
        written = stamp or int(time_ns != 0)
        if isinstance(measurement, ImuSample):
            while row and row[0] <= stamp:
                if started or row[0] > stamp - NANOSECONDS:
                    yield time_ns, ground_truth.TOPIC, row[1]
                row = next(rows, None)
            started = True
            if flags != (flags := (measurement.clipped, measurement.calibration)):
                yield time_ns, FLAGS_TOPIC, flags_message(measurement)
            yield time_ns, "/imu", imu_message(written, measurement)
        elif isinstance(measurement, Heading) and measurement.manual:
            yield time_ns, f"/{BY_HAND}", by_hand_message(measurement)
        elif isinstance(measurement, Heading):
            yield time_ns, headings.TOPIC, heading_message(written, measurement)
        else:
            yield time_ns, "/fix", fix_message(written, measurement)
