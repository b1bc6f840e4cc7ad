"""ArduPilot's DataFlash logs, binary or as text."""

from __future__ import annotations

import array
import contextlib
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from pymavlink import DFReader

from ...errors import InputError
from ...geodesy import Array
from ...measurements import Fix
from ...text import read_lines
from ..common import quaternions
from ..common.recording import Recording, Reference, cut_short
from ..common.stamps import Stamps
from ..common.stream import merged
from . import conventions

IMUS, RECEIVERS = ("IMU", "IMU2", "IMU3"), ("GPS", "GPS2")
FILTERS = ("XKF1", "NKF1", "EKF1")  # the newest first
WANTED = (*IMUS, *RECEIVERS, *FILTERS, "GPA", "GPA2", "UBX3", "ATT")
INSTANCE_FIELDS = ("I", "C", "Instance")
SAME_FIX_NS = 50_000_000
PADDING = 528  # bytes that a log on a flash chip may have after its last message
Data = dict[str, Array]  # columns by name


def open_ardupilot(
    path: Path,
    binary: bool,
    imu_topic: str | None,
    fix_topic: str | None,
    fix_delay: float,
    on_progress: Callable[[float], None],
) -> Recording:
    try:
        tables, whole = (_read_binary if binary else _read_text)(path, on_progress)
    except InputError:
        raise
    except Exception as error:  # pymavlink raises many kinds
        raise InputError(f"cannot read {path} as an ArduPilot log: {error}") from error
    streams = _by_instance(tables)
    with conventions.explained(path, whole):
        imus, receivers = (
            [name for name in streams if name.startswith(kinds)] for kinds in (IMUS, RECEIVERS)
        )
        imu = conventions.choose(imus, imu_topic, ["IMU[0]"], "IMU")
        receiver = conventions.choose(receivers, fix_topic, ["GPS[0]"], "GNSS")
        readings = _columns(streams[imu], "GyrX", "GyrY", "GyrZ", "AccX", "AccY", "AccZ")
        readings *= np.tile(conventions.FRD_TO_FLU, 2)
        fixes = _fixes(streams, receiver)
        recording = merged(path.stem, _stamps(streams[imu]), readings, fixes, fix_delay)
        recording.reference = _reference(streams)
    recording.format = f"ArduPilot log, {imu} and {receiver}".replace("[0]", "")
    if not whole:
        recording.warnings.append(cut_short(path))
    return recording


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    """pymavlink prints a line for each bad byte, from Python and from C."""
    saved = os.dup(2)
    try:
        with open(os.devnull, "w") as null:
            os.dup2(null.fileno(), 2)
            with contextlib.redirect_stdout(null), contextlib.redirect_stderr(null):
                yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)


def _read_binary(path: Path, on_progress: Callable[[float], None]) -> tuple[dict[str, Data], bool]:
    """pymavlink finds the messages; taking whole columns is ten times faster than its objects."""
    with _quietly():
        log = DFReader.DFReader_binary(str(path), zero_time_base=True)
    with contextlib.closing(log):
        tables, end, used, size = {}, 0, 0, log.data_len
        for number, layout in log.formats.items():
            starts = [start for start in log.offsets[number] if start + layout.len <= size]
            end = max(end, starts[-1] + layout.len if starts else 0)
            used += len(starts) * layout.len
            on_progress(used / size)
            if starts and layout.name in WANTED:
                rows = b"".join([log.data_map[start + 3 : start + layout.len] for start in starts])
                tables[layout.name] = _unpacked(rows, layout)
        rest = log.data_map[end : end + PADDING + 1]
        return tables, used == end and len(rest) <= PADDING and not rest.startswith(b"\xa3")


def _unpacked(rows: bytes, layout: Any) -> Data:
    codes = [DFReader.FORMAT_TO_STRUCT[letter] for letter in layout.format]
    kinds = [f"S{code[:-1]}" if code.endswith("s") else f"<{code}" for code, _, _ in codes]
    table = np.frombuffer(rows, list(zip(layout.columns, kinds, strict=True)))
    return {
        name: table[name].astype(float) / round(1 / (scale or 1))
        for name, (code, scale, _) in zip(layout.columns, codes, strict=True)
        if not code.endswith("s")
    }


def _read_text(path: Path, on_progress: Callable[[float], None]) -> tuple[dict[str, Data], bool]:
    """Mission Planner's export: a message a line, already scaled, its columns named by FMT."""
    titles: dict[str, list[str]] = {}
    values = {name: array.array("d") for name in WANTED}
    whole, done, size = True, 0, path.stat().st_size
    for number, line in enumerate(read_lines(path)):
        done += len(line)
        if not number & 4095:
            on_progress(done / size)
        name, _, rest = line.partition(",")
        if name == "FMT" and len(cells := [cell.strip() for cell in rest.split(",")]) > 4:
            titles[cells[2]] = cells[4:]
        elif name in titles and name in values:
            try:
                row = [float(cell) for cell in rest.split(",")]
            except ValueError:
                row = []
            if len(row) == len(titles[name]) and line.endswith("\n"):
                values[name].extend(row)
            else:
                whole = False
    tables = {
        name: dict(zip(titles[name], np.reshape(part, (-1, len(titles[name]))).T, strict=True))
        for name, part in values.items()
        if part
    }
    return tables, whole


def _by_instance(tables: dict[str, Data]) -> dict[str, Data]:
    """Newer logs put all sensors of a kind in one message type, with a column that says which."""
    streams = {}
    for name, data in tables.items():
        first = next(iter(data.values()), np.empty(0))
        instances = next((data[key] for key in INSTANCE_FIELDS if key in data), 0 * first)
        for instance in np.unique(instances[np.isfinite(instances)]):
            rows = instances == instance
            streams[f"{name}[{instance:.0f}]"] = {key: part[rows] for key, part in data.items()}
    return streams


def _fixes(streams: dict[str, Data], receiver: str) -> list[Fix]:
    data = streams[receiver]
    stamps, accuracies = _stamps(data), np.zeros((len(data["Lat"]), 2))
    older = "UBX3[0]" if receiver == "GPS[0]" else "UBX3[1]"
    for name, *fields in (
        (older, "hAcc", "vAcc"),
        (receiver.replace("GPS", "GPA"), "HAcc", "VAcc"),
    ):
        if fields[0] in streams.get(name, ()):
            times, values = _stamps(streams[name]), _columns(streams[name], *fields)
            rows = np.searchsorted(times, stamps + SAME_FIX_NS).clip(1) - 1
            fresh = np.abs(stamps - times[rows]) < 10 * SAME_FIX_NS
            accuracies[fresh] = values[rows][fresh]
    return conventions.fixes(
        stamps, _columns(data, "Lat", "Lng", "Alt"), accuracies, data["Status"]
    )


def _reference(streams: dict[str, Data]) -> Reference | None:
    filters = [streams[f"{name}[0]"] for name in FILTERS if f"{name}[0]" in streams]
    attitude = streams.get("ATT[0]", filters[0] if filters else None)
    if attitude is None:
        return None
    orientation = quaternions.from_euler(*np.radians(_columns(attitude, "Roll", "Pitch", "Yaw")).T)
    velocity = (_stamps(filters[0]), _columns(filters[0], "VN", "VE", "VD")) if filters else None
    return conventions.reference(_stamps(attitude), orientation, velocity)


def _stamps(data: Data) -> Stamps:
    if "TimeUS" in data:
        return data["TimeUS"].astype(np.int64) * 1000
    # In an old GPS message, TimeMS is the time of the week.
    return data["T" if "Week" in data else "TimeMS"].astype(np.int64) * 1_000_000


def _columns(data: Data, *names: str) -> Array:
    return np.column_stack([data[name] for name in names])
