"""ArduPilot's logs: their sensors and the autopilot's estimate, under the names of any release."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ...geodesy import Array
from ...measurements import NANOSECONDS, Fix
from ..common import quaternions
from ..common.packed import Source
from ..common.recording import AUTOPILOT, HeadingSources, Recording, Reference, cut_short
from ..common.reference import from_ned
from ..common.stamps import Stamps
from ..common.stream import FRD_TO_FLU, ImuTable, merged
from . import conventions
from .conventions import Data, columns, has_fix
from .dataflash import Log, read_log

IMUS, RECEIVERS = ("IMU", "IMU2", "IMU3"), ("GPS", "GPS2")
FILTERS = ("XKF1", "NKF1", "EKF1")  # the newest first
WANTED = (*IMUS, *RECEIVERS, *FILTERS, "GPA", "GPA2", "UBX3", "ATT", "VIBE")
INSTANCE_FIELDS = ("I", "C", "Instance", "IMU")
SAME_FIX_NS = 50_000_000
ACCELEROMETER_CLIPPED = 0b111000  # the counter does not say on which axis
LONGEST_COUNT_NS = NANOSECONDS // 2  # a rise over longer than this does not say when


def open_ardupilot(
    path: Source,
    binary: bool,
    imu_topic: str | None,
    fix_topic: str | None,
    fix_delay: float,
    on_progress: Callable[[float], None],
) -> Recording:
    log = read_log(path, binary, WANTED, on_progress)
    streams = conventions.by_instance(log.tables, INSTANCE_FIELDS)
    with conventions.explained(path, log.whole, lambda: sorted(log.names)):
        imus, receivers = (
            [name for name in streams if name.startswith(kinds)] for kinds in (IMUS, RECEIVERS)
        )
        imu = conventions.choose(imus, imu_topic, ["IMU[0]"], "IMU")
        working = [
            name for name in sorted(receivers, key=_number) if has_fix(streams[name]["Status"])
        ]
        receiver = conventions.choose(receivers, fix_topic, working or ["GPS[0]"], "GNSS")
        recording = merged(path.stem, _imu(streams, imu), _fixes(streams, receiver), fix_delay)
        recording.reference, recording.reference_source = _reference(streams, log), AUTOPILOT
        recording.doppler = _doppler(streams[receiver])
        recording.heading_sources = _heading_sources(streams, receivers)
    recording.format = f"ArduPilot log, {imu} and {receiver}".replace("[0]", "")
    if not log.whole:
        recording.warnings.append(cut_short(path))
    return recording


def _number(sensor: str) -> int:
    """Both `IMU[1]` and the older `IMU2[0]` are sensor 1."""
    name, _, instance = sensor.rstrip("]").partition("[")
    return int(name[3:] or 1) - 1 + int(instance)


def _imu(streams: dict[str, Data], name: str) -> ImuTable:
    stamps = _stamps(streams[name])
    readings = columns(streams[name], "GyrX", "GyrY", "GyrZ", "AccX", "AccY", "AccZ")
    clipped = ACCELEROMETER_CLIPPED * _clipped(streams, _number(name), stamps)
    flags = np.column_stack([clipped, 0 * clipped]) if clipped.any() else None
    return ImuTable(stamps, readings * np.tile(FRD_TO_FLU, 2), flags)


def _clipped(streams: dict[str, Data], number: int, stamps: Stamps) -> NDArray[np.bool_]:
    """The samples between two VIBE messages, usually 0.1 s apart, whose clip count rose."""
    for name, counter in ((f"VIBE[{number}]", "Clip"), ("VIBE[0]", f"Clip{number}")):
        if counter in streams.get(name, ()):
            times = _stamps(streams[name])
            rose = (np.diff(streams[name][counter]) > 0) & (np.diff(times) < LONGEST_COUNT_NS)
            return np.concatenate([[False], rose, [False]])[np.searchsorted(times, stamps)]
    return np.zeros(len(stamps), bool)


def _fixes(streams: dict[str, Data], receiver: str) -> list[Fix]:
    data = streams[receiver]
    stamps, accuracies = _stamps(data), np.zeros((len(data["Lat"]), 2))
    older = f"UBX3[{_number(receiver)}]"
    for name, *fields in (
        (older, "hAcc", "vAcc"),
        (receiver.replace("GPS", "GPA"), "HAcc", "VAcc"),
    ):
        if fields[0] in streams.get(name, ()):
            _fill(accuracies, stamps, streams[name], *fields)
    return conventions.fixes(stamps, columns(data, "Lat", "Lng", "Alt"), accuracies, data["Status"])


def _doppler(data: Data) -> tuple[Stamps, Array] | None:
    if not {"Spd", "GCrs", "VZ"} <= data.keys():
        return None
    speed, course = data["Spd"], np.radians(data["GCrs"])
    return _stamps(data), np.column_stack(
        [speed * np.sin(course), speed * np.cos(course), -data["VZ"]]
    )


def _fill(accuracies: Array, stamps: Stamps, data: Data, *fields: str) -> None:
    """For each GPS message, from the message of accuracies that came with it."""
    times = _stamps(data)
    rows = np.searchsorted(times, stamps + SAME_FIX_NS).clip(1) - 1
    fresh = np.abs(stamps - times[rows]) < 10 * SAME_FIX_NS
    accuracies[fresh] = columns(data, *fields)[rows][fresh]


def _heading_sources(streams: dict[str, Data], receivers: list[str]) -> HeadingSources:
    """A yaw of zero is logged while there is none."""
    found: HeadingSources = {}
    for name in receivers:
        data, accuracy = streams[name], streams.get(name.replace("GPS", "GPA"), {})
        if "Yaw" in data and (rows := np.abs(data["Yaw"]) > 0).any():
            stamps, sigmas = _stamps(data)[rows], np.zeros((rows.sum(), 1))
            if "YAcc" in accuracy:
                _fill(sigmas, stamps, accuracy, "YAcc")
            degrees = data["Yaw"][rows]
            source = partial(conventions.headings, stamps, degrees, sigmas[:, 0], "ardupilot")
            found[name.removesuffix("[0]")] = source
    return found


def _reference(streams: dict[str, Data], log: Log) -> Reference | None:
    """The logged attitude is the airframe's: the IMU's, less the level calibration, AHRS_TRIM."""
    filters = [streams[f"{name}[0]"] for name in FILTERS if f"{name}[0]" in streams]
    attitude = streams.get("ATT[0]", filters[0] if filters else None)
    if attitude is None:
        return None
    stamps, angles = _stamps(attitude), np.radians(columns(attitude, "Roll", "Pitch", "Yaw"))
    trim = np.column_stack([_parameter(log, f"AHRS_TRIM_{axis}", stamps) for axis in "XYZ"])
    # The EKFs subtract it from the Euler angles. The simpler filter, DCM, applies it as a rotation.
    by_ekf = np.asarray(attitude.get("AEKF", len(filters)) > 0).reshape(-1, 1)
    turned = quaternions.multiply(
        quaternions.from_euler(*angles.T), quaternions.from_euler(*trim.T)
    )
    orientation = np.where(by_ekf, quaternions.from_euler(*(angles + trim).T), turned)
    velocity = (_stamps(filters[0]), columns(filters[0], "VN", "VE", "VD")) if filters else None
    return from_ned(stamps, orientation, velocity)


def _parameter(log: Log, name: str, stamps: Stamps) -> Array:
    """Its value at each stamp; before it was first logged, that first value."""
    times_us, values = np.array(log.parameters.get(name, [(0.0, 0.0)])).T
    return np.asarray(values[(np.searchsorted(times_us * 1000, stamps, "right") - 1).clip(0)])


def _stamps(data: Data) -> Stamps:
    if "TimeUS" in data:
        return data["TimeUS"].astype(np.int64) * 1000
    # In an old GPS message, TimeMS is the time of the week.
    return data["T" if "Week" in data else "TimeMS"].astype(np.int64) * 1_000_000
