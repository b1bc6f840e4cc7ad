"""Finds a folder's files by the names that people, loggers and phones give them."""

from __future__ import annotations

from pathlib import Path

from ...errors import InputError
from .columns import simplified

SUFFIXES = (".csv", ".tsv", ".txt")
# Each role's names, simplified. A later group counts only if no file has a name of an earlier one.
FILE_NAMES = {
    "imu": ("imu", "imudata imuraw imudataraw"),
    "fix": ("fix fixes gnss gps", "location locations navsat navsatfix gpsdata gnssdata"),
    "reference": ("reference truth groundtruth",),
    "gyro": ("gyro gyros gyr gyroscope gyrodata angularvelocity", "gyroscopeuncalibrated"),
    "accel": (
        "totalacceleration",
        "accel acc accelerometer acceleration acceldata",
        "accelerometeruncalibrated linearacceleration linearaccelerometer",
    ),
    "gravity": ("gravity",),
    "metadata": ("metadata",),
}
SENSORS = ("imu", "fix", "gyro", "accel")


def find_file(folder: Path, role: str) -> Path | None:
    files = sorted(
        path
        for path in folder.iterdir()
        if path.suffix.lower() in SUFFIXES and not path.name.startswith((".", "~"))
    )
    for names in FILE_NAMES[role]:
        found = [path for path in files if simplified(path.stem) in names.split()]
        if len(found) > 1:
            raise InputError(f"{folder} has both {found[0].name} and {found[1].name}; keep one")
        if found:
            return found[0]
    return None


def has_role(file: Path) -> bool:
    names = {name for groups in FILE_NAMES.values() for name in " ".join(groups).split()}
    return file.suffix.lower() in SUFFIXES and simplified(file.stem) in names
