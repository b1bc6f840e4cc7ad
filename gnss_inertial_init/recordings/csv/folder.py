"""A folder with the IMU's files, the receiver's, and perhaps a reference."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial

import numpy as np

from ...errors import InputError
from ...geodesy import Array, EnuFrame
from ..common import px4_tables
from ..common.listing import listing
from ..common.packed import Source
from ..common.recording import AUTOPILOT, HeadingSources, Recording, Reference
from ..common.reference import make_reference
from ..common.stamps import Stamps, overlap
from ..common.stream import ImuTable, merged
from . import headings, px4_export
from .columns import ACCELERATION, ANGLE, RATE, SPEED, axes, column
from .files import Folder
from .fixes import POSITION, read_fixes
from .imu import read_imu, read_pair
from .side_by_side import heading_sources, read_side_by_side
from .table import read_table

REFERENCE = {
    **axes("q", "q* quat* quaternion* orientation*", {}, False, "xyzw"),
    **axes("v", "v* vel* velocity*", SPEED, False, "enu"),
    **{key: column(" ".join(known.names), known.units, False) for key, known in POSITION.items()},
    **axes("gyro_bias_", "gyrobias*", RATE, False),
    **axes("accel_bias_", "accelbias*", ACCELERATION, False),
    "heading_sigma": column("headingsigma yawsigma", ANGLE, False),
}


def has_sensor_files(folder: Folder) -> bool:
    return folder.has("fix") and (folder.has("imu") or folder.has("gyro"))


def open_csv_file(path: Source, folder: Folder | None, fix_delay: float) -> Recording:
    """`folder` is where its reference may be."""
    warnings: list[str] = []
    imu, fixes = read_side_by_side(path, warnings)
    recording = merged(path.stem, imu, fixes, fix_delay)
    recording.warnings += warnings
    recording.format = "CSV, IMU and fixes in one table"
    recording.heading_sources = heading_sources(path, imu.stamps)
    if folder:
        _add_reference(recording, folder, imu.stamps)
    return recording


def open_csv_folder(folder: Folder, fix_delay: float) -> Recording:
    warnings: list[str] = []
    imu_file, fix_file = folder.find("imu"), folder.find("fix")
    if fix_file is None:
        raise _lacks(folder, "fix.csv")
    if imu_file is None:
        imu, kind = _read_separate(folder, warnings)
    elif px4_export.is_imu(imu_file):
        imu = px4_tables.imu(px4_export.read(imu_file, px4_export.IMU, warnings))
        kind = "CSV, from PX4"
    else:
        imu, kind = read_imu(imu_file, warnings, folder), "CSV"
    fixes = read_fixes(fix_file, imu.stamps, warnings)
    name = folder.path.resolve().name if folder.path.is_dir() else folder.path.stem
    recording = merged(name, imu, fixes, fix_delay)
    recording.warnings += warnings
    recording.format = kind
    for file in (imu_file, fix_file) if imu_file else (fix_file,):
        recording.heading_sources |= _heading_sources(file, imu.stamps)
    try:
        if own_file := folder.find("heading"):
            recording.heading_sources |= _heading_sources(own_file, imu.stamps)
    except InputError as error:  # the flight is usable without it
        recording.warnings.append(f"no heading is read: {error}")
    _add_reference(recording, folder, imu.stamps)
    return recording


def _heading_sources(path: Source, imu_stamps: Stamps) -> HeadingSources:
    found = headings.sources(path, imu_stamps)
    if found and (data := px4_export.read_if_fixes(path, [])):
        messages = px4_tables.with_heading(data)
        return {"heading": partial(px4_tables.headings, messages)} if messages else {}
    return found


def _add_reference(recording: Recording, folder: Folder, imu_stamps: Stamps) -> None:
    if (path := folder.find("reference")) and px4_export.is_attitude(path):
        attitude = px4_export.read(path, px4_export.ATTITUDE, recording.warnings)
        recording.reference, recording.reference_source = px4_tables.reference(attitude), AUTOPILOT
    elif path:
        recording.reference = _read_reference(path, imu_stamps, recording.warnings)
        recording.reference_source = path.name


def _read_separate(folder: Folder, warnings: list[str]) -> tuple[ImuTable, str]:
    gyro, accel = folder.find("gyro"), folder.find("accel")
    if gyro and accel:
        return read_pair(gyro, accel, folder, warnings), f"CSV, {gyro.name} and {accel.name}"
    raise _lacks(folder, "accel.csv" if gyro else "gyro.csv" if accel else "imu.csv")


def _lacks(folder: Folder, name: str) -> InputError:
    names = [file.name for file in folder.files]
    return InputError(f"{folder.path} has no {name}; it holds {listing(names)}")


def _read_reference(path: Source, imu_stamps: Stamps, warnings: list[str]) -> Reference | None:
    table = read_table(path, REFERENCE, warnings)

    def group(prefix: str, endings: Iterable[str]) -> Array | None:
        keys = [prefix + ending for ending in endings]
        return table.stacked(*keys) if table.require_all_or_none(*keys) else None

    orientation, velocity, geodetic = group("q", "xyzw"), group("v", "enu"), group("", POSITION)
    if orientation is None and velocity is None and geodetic is None:
        warnings.append(
            f"{path} is not used: it has no columns qw, qx, qy, qz or ve, vn, vu,"
            f" only {listing(table.titles)}"
        )
    elif orientation is not None and (abs(np.linalg.norm(orientation, axis=1) - 1) > 0.1).all():
        warnings.append(f"{path} gives no attitude: qw, qx, qy, qz are not a unit quaternion")
        orientation = None
    stamps = table.stamps.nanoseconds(imu_stamps)
    if not overlap(stamps, imu_stamps):
        warnings.append(f"{path} is not used: its stamps share no time with the IMU's")
        return None
    origin = position = None
    if geodetic is not None and (known := np.abs(geodetic[:, 0]) <= 90).any():
        origin = tuple(np.nan_to_num(geodetic[known][0]).tolist())
        position = EnuFrame(origin).to_enu(*geodetic.T).T
    return make_reference(
        stamps, orientation, position, velocity,
        group("gyro_bias_", "xyz"), group("accel_bias_", "xyz"), origin,
        table.values.get("heading_sigma"),
    )  # fmt: skip
