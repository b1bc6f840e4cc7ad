"""Finds a name among those present, or lists them briefly enough for one line."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable

_TELLING = re.compile("imu|gyr|acc|gps|gnss|fix|navsat|sensor_combined|lat|lon", re.IGNORECASE)


def named(names: Collection[str], asked: str) -> str | None:
    """The name as it was asked for, or else the only one that differs from that just in case."""
    asked = asked.lstrip("/")
    exact = [name for name in names if name.lstrip("/") == asked]
    alike = exact or [name for name in names if name.lstrip("/").lower() == asked.lower()]
    return alike[0] if len(alike) == 1 else None


def listing(names: Iterable[str], empty: str = "nothing", most: int = 16) -> str:
    """Of too many, those are kept that sound like our sensors."""
    names = [re.sub(r"[\s\0-\x1f\udc80-\udcff]+", " ", name)[:120] for name in names]
    rest = len(names) - most
    if rest > 0:
        names = sorted(names, key=lambda name: not _TELLING.search(name))[:most]
    return (", ".join(names) or empty) + f" and {rest} more" * (rest > 0)
