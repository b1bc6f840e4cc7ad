"""Finds a folder's files by the names that people, loggers and phones give them."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

from ...errors import InputError
from ..common.packed import Source, plain_name, unpacked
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
    "heading": ("heading",),
    "metadata": ("metadata",),
}
SENSORS = ("imu", "fix", "gyro", "accel")


@dataclass(frozen=True)
class Folder:
    """On disk or in a zip."""

    path: Path
    files: list[Source]

    @classmethod
    def at(cls, path: Path) -> Folder:
        return cls(path, [*sorted(path.iterdir())])

    def tables(self) -> list[Source]:
        return [file for file in self.files if is_table(file)]

    def has(self, role: str) -> bool:
        return bool(self.named(role))

    def find(self, role: str) -> Source | None:
        found = self.named(role)
        if len(found) > 1:
            raise InputError(f"{self.path} has both {found[0].name} and {found[1].name}; keep one")
        return unpacked(found[0]) if found else None

    def named(self, role: str) -> list[Source]:
        """A file that was unpacked may have its original beside it."""
        tables = self.tables()
        for files in ([file for file in tables if file.name == plain_name(file).name], tables):
            for names in FILE_NAMES[role]:
                if found := [file for file in files if _simple_name(file) in names.split()]:
                    return found
        return []


def is_table(file: Source) -> bool:
    return plain_name(file).suffix.lower() in SUFFIXES and not file.name.startswith((".", "~"))


def has_role(file: Source) -> bool:
    names = {name for groups in FILE_NAMES.values() for name in " ".join(groups).split()}
    return is_table(file) and _simple_name(file) in names


def _simple_name(file: Source) -> str:
    return simplified(plain_name(file).stem)
