"""Detects a recording's format. Each format's library is loaded only when it is needed."""

from __future__ import annotations

from pathlib import Path

from ..errors import InputError
from . import csv_folder, euroc
from .made_fixes import MadeFixes
from .recording import Recording


def open_recording(
    path: Path | str,
    *,
    imu_topic: str | None = None,
    fix_topic: str | None = None,
    made_fixes: MadeFixes | None = None,
    fix_delay: float = 0.0,
) -> Recording:
    """Opens a recording of any known format, or raises InputError."""
    path = Path(path)
    if not path.exists():
        raise InputError(f"{path} does not exist")
    if sequence := euroc.find_sequence(path):
        return euroc.open_folder(sequence, made_fixes or MadeFixes())
    if path.suffix == ".zip":
        return euroc.open_zip(path, made_fixes or MadeFixes())
    return csv_folder.open_csv_folder(path if path.is_dir() else path.parent, fix_delay)
