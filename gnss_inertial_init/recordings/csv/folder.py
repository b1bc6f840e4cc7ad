"""A folder with imu.csv, fix.csv and perhaps reference.csv."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...geodesy import Array, EnuFrame
from ...text import File
from ..common.recording import Recording, Reference
from ..common.reference import make_reference
from ..common.stamps import Stamps, overlap
from ..common.stream import merged
from .columns import ACCELERATION, ANGLE, RATE, SPEED, axes, column
from .fixes import POSITION, read_fixes
from .table import read_table

FILE_NAMES = {
    "imu": ("imu",),
    "fix": ("fix", "fixes", "gnss", "gps"),
    "reference": ("reference", "truth", "ground_truth", "groundtruth"),
}
IMU = {
    **axes(
        "w", "w* gyro* gyr* g* gyroscope* angularvelocity* angvel* angularrate* omega* *gyro wrss*",
        RATE,
    ),
    **axes(
        "a", "a* accel* acc* accelerometer* linearacceleration* linacc* acceleration* *acc arss*",
        ACCELERATION,
    ),
}  # fmt: skip
REFERENCE = {
    **axes("q", "q* quat* quaternion* orientation*", {}, False, "xyzw"),
    **axes("v", "v* vel* velocity*", SPEED, False, "enu"),
    **{key: column(" ".join(known.names), known.units, False) for key, known in POSITION.items()},
    **axes("gyro_bias_", "gyrobias*", RATE, False),
    **axes("accel_bias_", "accelbias*", ACCELERATION, False),
    "heading_sigma": column("headingsigma yawsigma", ANGLE, False),
}


def find_file(folder: Path, role: str) -> Path | None:
    found = sorted(
        path
        for path in folder.iterdir()
        if path.stem.lower() in FILE_NAMES[role] and path.suffix.lower() in (".csv", ".tsv", ".txt")
    )
    if len(found) > 1:
        raise InputError(f"{folder} has both {found[0].name} and {found[1].name}; keep one")
    return found[0] if found else None


def open_csv_folder(folder: Path, fix_delay: float) -> Recording:
    imu_file, fix_file, reference_file = (find_file(folder, role) for role in FILE_NAMES)
    if imu_file is None or fix_file is None:
        raise InputError(f"{folder} has no {'fix.csv' if imu_file else 'imu.csv'}")
    warnings: list[str] = []
    stamps, imu = read_imu(imu_file, warnings)
    fixes = read_fixes(fix_file, stamps, warnings)
    recording = merged(folder.resolve().name, stamps, imu, fixes, fix_delay)
    if reference_file:
        recording.reference = _read_reference(reference_file, stamps, warnings)
    recording.warnings += warnings
    recording.format = "CSV"
    return recording


def read_imu(path: File, warnings: list[str]) -> tuple[Stamps, Array]:
    table = read_table(path, IMU, warnings)
    return table.stamps.nanoseconds(), table.stacked(*IMU)


def _read_reference(path: Path, imu_stamps: Stamps, warnings: list[str]) -> Reference | None:
    table = read_table(path, REFERENCE, warnings)

    def group(prefix: str, endings: Iterable[str]) -> Array | None:
        keys = [prefix + ending for ending in endings]
        return table.stacked(*keys) if table.require_all_or_none(*keys) else None

    orientation, velocity, geodetic = group("q", "xyzw"), group("v", "enu"), group("", POSITION)
    if orientation is None and velocity is None and geodetic is None:
        warnings.append(f"{path} is not used: it has no columns qw, qx, qy, qz or ve, vn, vu")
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
