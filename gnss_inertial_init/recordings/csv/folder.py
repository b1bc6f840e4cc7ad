"""A folder with the IMU's files, the receiver's, and perhaps a reference."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...geodesy import Array, EnuFrame
from ..common import px4_tables
from ..common.listing import listing
from ..common.recording import AUTOPILOT, Recording, Reference
from ..common.reference import make_reference
from ..common.stamps import Stamps, overlap
from ..common.stream import ImuTable, merged
from . import px4_export
from .columns import ACCELERATION, ANGLE, RATE, SPEED, axes, column
from .files import find_file
from .fixes import POSITION, read_fixes
from .imu import read_imu, read_pair
from .table import read_table

REFERENCE = {
    **axes("q", "q* quat* quaternion* orientation*", {}, False, "xyzw"),
    **axes("v", "v* vel* velocity*", SPEED, False, "enu"),
    **{key: column(" ".join(known.names), known.units, False) for key, known in POSITION.items()},
    **axes("gyro_bias_", "gyrobias*", RATE, False),
    **axes("accel_bias_", "accelbias*", ACCELERATION, False),
    "heading_sigma": column("headingsigma yawsigma", ANGLE, False),
}


def open_csv_folder(folder: Path, fix_delay: float) -> Recording:
    warnings: list[str] = []
    imu_file, fix_file = find_file(folder, "imu"), find_file(folder, "fix")
    if fix_file is None:
        raise _lacks(folder, "fix.csv")
    if imu_file is None:
        imu, kind = _read_separate(folder, warnings)
    elif px4_export.is_imu(imu_file):
        imu = px4_tables.imu(px4_export.read(imu_file, px4_export.IMU, warnings))
        kind = "CSV, from PX4"
    else:
        imu, kind = read_imu(imu_file, warnings), "CSV"
    fixes = read_fixes(fix_file, imu.stamps, warnings)
    recording = merged(folder.resolve().name, imu, fixes, fix_delay)
    if (path := find_file(folder, "reference")) and px4_export.is_attitude(path):
        attitude = px4_export.read(path, px4_export.ATTITUDE, warnings)
        recording.reference, recording.reference_source = px4_tables.reference(attitude), AUTOPILOT
    elif path:
        recording.reference = _read_reference(path, imu.stamps, warnings)
        recording.reference_source = path.name
    recording.warnings += warnings
    recording.format = kind
    return recording


def _read_separate(folder: Path, warnings: list[str]) -> tuple[ImuTable, str]:
    gyro, accel = find_file(folder, "gyro"), find_file(folder, "accel")
    if gyro and accel:
        return read_pair(gyro, accel, warnings), f"CSV, {gyro.name} and {accel.name}"
    raise _lacks(folder, "accel.csv" if gyro else "gyro.csv" if accel else "imu.csv")


def _lacks(folder: Path, name: str) -> InputError:
    names = sorted(path.name for path in folder.iterdir())
    return InputError(f"{folder} has no {name}; it holds {listing(names)}")


def _read_reference(path: Path, imu_stamps: Stamps, warnings: list[str]) -> Reference | None:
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
