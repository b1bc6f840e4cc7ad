"""A ground station's MAVLink telemetry log, of one vehicle."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from pymavlink.dialects.v20 import common

from ...errors import InputError
from ...geodesy import Array
from ...measurements import NANOSECONDS, STANDARD_GRAVITY, Fix
from ...parameters import LEAST_IMU_RATE, RATE_TOLERANCE
from ..common import quaternions
from ..common.listing import listing
from ..common.packed import Source
from ..common.recording import AUTOPILOT, Recording, Reference, cut_short
from ..common.reference import from_ned
from ..common.stamps import Stamps
from ..common.stream import FRD_TO_FLU, ImuTable, merged
from . import conventions
from .boot_clock import BootClock
from .conventions import Data
from .mavlink import Log, Sender, read_log

READINGS = ("xgyro", "ygyro", "zgyro", "xacc", "yacc", "zacc")
ANGLES, VELOCITY = ("roll", "pitch", "yaw"), ("vx", "vy", "vz")
FIX = ("time_usec", "lat", "lon", "alt", "fix_type", "h_acc", "v_acc", "yaw", "hdg_acc")
IMUS = {  # the preferred first
    "HIGHRES_IMU": ("time_usec", "id", *READINGS),
    "RAW_IMU": ("time_usec", "id", *READINGS),
    **dict.fromkeys(("SCALED_IMU", "SCALED_IMU2", "SCALED_IMU3"), ("time_boot_ms", *READINGS)),
}
RECEIVERS = {"GPS_RAW_INT": FIX, "GPS2_RAW": FIX}
OTHERS = {
    "HEARTBEAT": ("autopilot",),
    "ATTITUDE": ("time_boot_ms", *ANGLES),
    "GLOBAL_POSITION_INT": ("time_boot_ms", *VELOCITY),
}
FROM_INTEGERS = np.repeat([1e-3, STANDARD_GRAVITY / 1000], 3)  # mrad/s and milli-g
ARDUPILOT, PX4 = common.MAV_AUTOPILOT_ARDUPILOTMEGA, common.MAV_AUTOPILOT_PX4
# Hz, below which it warns: slower streams blur a manoeuvre that lasts about a second.
GOOD_IMU_RATE, GOOD_FIX_RATE = 10.0, 2.0
_PX4 = "on PX4, set the link's MAV_n_MODE to Onboard"
RAISE_IMU = {ARDUPILOT: "on ArduPilot, set SRn_RAW_SENS (MAVn_RAW_SENS from 4.7) to 50", PX4: _PX4}
RAISE_FIX = {ARDUPILOT: "on ArduPilot, set SRn_EXT_STAT (MAVn_EXT_STAT from 4.7) to 5", PX4: _PX4}


def open_telemetry(
    path: Source,
    imu_topic: str | None,
    fix_topic: str | None,
    fix_delay: float,
    on_progress: Callable[[float], None],
) -> Recording:
    """A topic is a message's name, a system's number, or both, as in `2/RAW_IMU`."""
    log, warnings = read_log(path, IMUS | RECEIVERS | OTHERS, on_progress), list[str]()
    if not log.tables:
        raise InputError(
            f"{path} holds no vehicle's messages, as a MAVLink telemetry log does;"
            " use the flight's own log (.bin or .ulg) from the autopilot"
        )
    systems, names = zip(*map(_system_and_name, (imu_topic, fix_topic)), strict=True)
    with conventions.explained(path, log.whole, lambda: sorted(log.names)):
        sender = _vehicle(log, set(systems) - {None}, warnings)
        tables = log.tables[sender]
        autopilot = int(tables["HEARTBEAT"]["autopilot"][0]) if "HEARTBEAT" in tables else None
        imu_name, samples = _imu_stream(tables, names[0], autopilot)
        receiver, reports = _fix_stream(tables, names[1], autopilot)
        clock = BootClock(samples)
        imu, fixes = _imu(*clock.placed(samples), imu_name), _fixes(*clock.placed(reports))
        warnings += _on_imu_rate(imu.stamps, imu_name, autopilot)
    recording = merged(path.stem, imu, fixes, fix_delay)
    recording.format = f"MAVLink telemetry log, {imu_name} and {receiver} of system {sender[0]}"
    recording.reference, recording.reference_source = _reference(log, sender, clock), AUTOPILOT
    for name in RECEIVERS:
        # In centidegrees. North is 36000; 0 and 65535 mean none.
        if name in tables and (tables[name]["yaw"] % 65535).any():
            stamps, data = clock.placed(tables[name])
            degrees = np.where(data["yaw"] % 65535, data["yaw"] / 100, np.nan)
            sigmas = _stated(data["hdg_acc"]) / 1e5  # PX4 fills it in; ArduPilot sends zero
            source = partial(conventions.headings, stamps, degrees, sigmas, "none")
            recording.heading_sources[name] = source
    fix_rate = _rate(np.array([fix.stamp_ns for fix in fixes if fix.status != -1], np.int64))
    if 0 < fix_rate < RATE_TOLERANCE * GOOD_FIX_RATE:
        warnings.append(
            f"{receiver} comes at only {fix_rate:.2g} Hz; {_advice(RAISE_FIX, autopilot)}"
        )
    if imu_name == "RAW_IMU" and autopilot not in (ARDUPILOT, None):
        warnings.append("RAW_IMU has no standard units; taking ArduPilot's, milli-g and mrad/s")
    if clock.restarts:
        warnings.append(
            f"the vehicle's clock starts again in the log ({clock.restarts} times); later stamps"
            " continue the first clock, by the ground station's times"
        )
    if log.damaged:
        warnings.append(f"{path}: {log.damaged} packets with a wrong checksum are not used")
    recording.warnings += warnings + [cut_short(path)] * (not log.whole)
    return recording


def _system_and_name(topic: str | None) -> tuple[int | None, str | None]:
    system, _, name = (topic or "").strip("/").partition("/")
    return (int(system), name or None) if system.isdecimal() else (None, topic)


def _vehicle(log: Log, asked: set[int], warnings: list[str]) -> Sender:
    """The sender of both sensors with the most IMU samples. A gimbal or a station has less."""

    def rank(sender: Sender) -> tuple[bool, int, int]:
        samples, fixes = (
            sum(len(data["place"]) for name, data in log.tables[sender].items() if name in kinds)
            for kinds in (IMUS, RECEIVERS)
        )
        return bool(samples and fixes), samples, fixes

    if len(asked) > 1:
        raise InputError("the IMU and the fixes must be of one system")
    senders = [sender for sender in log.tables if not asked or sender[0] in asked]
    if not senders:
        present = listing(map(str, sorted({system for system, _ in log.tables})))
        raise InputError(f"it has no system {min(asked)}, only {present}")
    best = max(senders, key=rank)
    if others := sorted({sender[0] for sender in senders if any(rank(sender))} - {best[0]}):
        warnings.append(
            f"the log has several vehicles; using system {best[0]}, not"
            f" {listing(map(str, others))}; choose another as in --imu-topic {others[0]}"
        )
    return best


def _imu_stream(
    tables: dict[str, Data], asked: str | None, autopilot: int | None
) -> tuple[str, Data]:
    """The preferred one, unless another is clearly faster."""
    streams = conventions.by_instance(
        {name: tables[name] for name in IMUS if name in tables}, ["id"]
    )
    if not streams:
        raise InputError(f"it has no IMU messages; {_advice(RAISE_IMU, autopilot)}")
    most = max(len(data["place"]) for data in streams.values())
    fast = [name for name, data in streams.items() if len(data["place"]) > 0.8 * most]
    name = conventions.choose(streams, asked, fast, "IMU")
    return name.removesuffix("[0]"), streams[name]


def _fix_stream(
    tables: dict[str, Data], asked: str | None, autopilot: int | None
) -> tuple[str, Data]:
    if not (present := [name for name in RECEIVERS if name in tables]):
        raise InputError(f"it has no GPS_RAW_INT messages; {_advice(RAISE_FIX, autopilot)}")
    working = [name for name in present if conventions.has_fix(tables[name]["fix_type"])]
    name = conventions.choose(present, asked, working, "GNSS")
    return name, tables[name]


def _imu(stamps: Stamps, data: Data, name: str) -> ImuTable:
    units = 1.0 if name.startswith("HIGHRES_IMU") else FROM_INTEGERS
    return ImuTable(stamps, conventions.columns(data, *READINGS) * units * np.tile(FRD_TO_FLU, 2))


def _fixes(stamps: Stamps, data: Data) -> list[Fix]:
    positions = conventions.columns(data, "lat", "lon", "alt") / (1e7, 1e7, 1e3)
    accuracies = _stated(conventions.columns(data, "h_acc", "v_acc")) / 1e3
    return conventions.fixes(stamps, positions, accuracies, data["fix_type"])


def _stated(accuracies: Array) -> Array:
    """Zero where unknown, which a sender says with zero or with the largest 32-bit integer."""
    return np.where(accuracies < 2**32 - 1, accuracies, 0)


def _reference(log: Log, sender: Sender, clock: BootClock) -> Reference | None:
    """ArduPilot sends the airframe's attitude: the IMU's, less AHRS_TRIM."""
    tables, velocity = log.tables[sender], None
    if "ATTITUDE" not in tables:
        return None
    if "GLOBAL_POSITION_INT" in tables:
        stamps, data = clock.placed(tables["GLOBAL_POSITION_INT"])
        velocity = stamps, conventions.columns(data, *VELOCITY) / 100
    stamps, data = clock.placed(tables["ATTITUDE"])
    trim = [log.parameters.get((sender, f"AHRS_TRIM_{axis}"), 0.0) for axis in "XYZ"]
    angles = conventions.columns(data, *ANGLES) + trim
    return from_ned(stamps, quaternions.from_euler(*angles.T), velocity)


def _on_imu_rate(stamps: Stamps, name: str, autopilot: int | None) -> list[str]:
    rate = _rate(stamps)
    slow = f"{name} comes at only {rate:.2g} Hz"
    cure = f"{_advice(RAISE_IMU, autopilot)}, or use the autopilot's own log (.bin or .ulg)"
    if rate < RATE_TOLERANCE * LEAST_IMU_RATE:
        raise InputError(f"{slow}, and at least {LEAST_IMU_RATE:g} Hz is needed; {cure}")
    if rate < RATE_TOLERANCE * GOOD_IMU_RATE:
        return [f"{slow}, which may be too slow to initialize on; {cure}"]
    return []


def _rate(stamps: Stamps) -> float:
    return NANOSECONDS / float(np.median(np.diff(stamps))) if len(stamps) > 1 else 0.0


def _advice(cures: dict[int, str], autopilot: int | None) -> str:
    return cures[autopilot] if autopilot in cures else "; ".join(cures.values())
