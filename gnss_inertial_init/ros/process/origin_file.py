"""Passes the origin from a process that died to the one that launch starts in its place.

Each launch names a new file and removes it at its end, so no origin outlives a flight.
"""

from __future__ import annotations

import json
from pathlib import Path

from ...config import Config
from ...errors import InputError
from ...measurements import Vector3

VERSION = 1


def first_start(path: Path) -> bool:
    """True only for the first process that asks, which may die before it has an origin."""
    try:
        path.with_suffix(".started").touch(exist_ok=False)
    except OSError:
        return False
    return True


def saved_origin(path: Path) -> Vector3 | None:
    """None if there is no file yet."""
    try:
        saved = json.loads(path.read_bytes())
        if saved["version"] != VERSION:
            raise InputError(f"its version is {saved['version']!r}, not {VERSION}")
        return Config().with_values({"gnss.origin": saved["origin"]}).gnss.origin
    except FileNotFoundError:
        return None
    except (InputError, OSError, ValueError, LookupError, TypeError) as error:
        raise InputError(f"cannot read the origin in {path}: {error}") from error


def save_origin(path: Path, origin: Vector3) -> None:
    partial = path.with_suffix(".partial")  # the process may die while it writes
    try:
        partial.write_text(json.dumps({"version": VERSION, "origin": origin}))
        partial.replace(path)
    except OSError as error:
        raise InputError(f"cannot save the origin in {path}: {error.strerror}") from error
