"""Says what an input is that cannot be read, and how to come by one that can."""

from __future__ import annotations

import shlex
from pathlib import Path

from ...errors import InputError
from ...text import decode
from .listing import listing
from .packed import Packed, Source, plain_name

KNOWN = (
    "a ROS bag, a PX4, ArduPilot or telemetry log, a EuRoC sequence, a folder with imu.csv and"
    " fix.csv, or a table with the columns of both"
)
START = 8192  # bytes by which a file is told
# 7-Zip, RAR and zstd; and zip, gzip, xz and bzip2, which come here only from within another.
_ARCHIVES = (
    b"7z\xbc\xaf",
    b"Rar!",
    b"\x28\xb5\x2f\xfd",
    b"PK\3\4",
    b"\x1f\x8b",
    b"\xfd7zXZ",
    b"BZh",
)
BLACKBOX = b"H Product:Blackbox flight data recorder"
BLACKBOX_SUFFIXES = (".bbl", ".bfl", ".txt")


def refuse_look_alikes(path: Source, start: bytes) -> None:
    """These begin as a readable format does, or are easily taken for one."""
    suffix = plain_name(path).suffix.lower()
    if start.startswith(b"\xa3\x95") and (suffix == ".px4log" or b"AccZ,GyroX" in start):
        raise InputError(
            f"{path} is a log of PX4's old logger, sdlog2; use the .ulg that later releases write,"
            " or turn its IMU and GPS messages into imu.csv and fix.csv with PX4's sdlog2_dump.py"
            " and set imu.mounting_rpy_deg to [180, 0, 0]"
        )
    if start.startswith(b"ULogEnc"):
        raise InputError(f"{path} is an encrypted ULog; decrypt it with its key to get the .ulg")
    if BLACKBOX in start:
        raise _blackbox(path, start)


def refusal(path: Source, start: bytes = b"", lacks: str = "") -> InputError:
    if isinstance(path, Path) and path.is_dir():
        names = sorted(entry.name for entry in path.iterdir())
        holds = f"holds {listing(names)}" if names else "is empty"
        return InputError(f"{path} is not {KNOWN}; it {holds}")
    suffix = plain_name(path).suffix.lower()
    if not start and isinstance(path, Packed) and not path.whole:
        return InputError(f"{path} is cut short, and nothing of it unpacks")
    if not start:
        return InputError(f"{path} is empty")
    if suffix == ".rlog":
        return InputError(f"{path} is a ground station's raw telemetry; use the .tlog beside it")
    if suffix in (".xlsx", ".xls", ".ods"):
        return InputError(f"{path} is a spreadsheet; save its sheets as imu.csv and fix.csv")
    if start.startswith(_ARCHIVES) or start[257:262] == b"ustar":
        return InputError(f"{path} is an archive that is not read as it is; unpack it first")
    if suffix in (".csv", ".tsv", ".txt") and (lines := decode(start).split(maxsplit=0)):
        first = listing(lines[0].splitlines()[:1])
        return InputError(f"{path} is not {KNOWN}; {lacks}; it begins {first}")
    return InputError(f"{path} is not {KNOWN}")


def _blackbox(path: Source, start: bytes) -> InputError:
    firmware = "INAV" if b"revision:INAV" in start else "Betaflight"
    name = plain_name(path)
    return InputError(
        f"{path} is a blackbox log of {firmware}; {'unpack it, ' * isinstance(path, Packed)}decode"
        f" it with {firmware}'s blackbox-tools, and give the {name.stem}.01.csv that this writes:"
        f" blackbox_decode {shlex.quote(name.name if isinstance(path, Packed) else str(path))}"
    )
