"""What was found in place of what was wanted, short enough for one line."""

from __future__ import annotations

import re
from collections.abc import Iterable

_TELLING = re.compile("imu|gyr|acc|gps|gnss|fix|navsat|sensor_combined|lat|lon", re.IGNORECASE)


def listing(names: Iterable[str], empty: str = "nothing", most: int = 16) -> str:
    """Of too many, those are kept that sound like our sensors."""
    names = [re.sub(r"[\s\0-\x1f\udc80-\udcff]+", " ", name)[:120] for name in names]
    rest = len(names) - most
    if rest > 0:
        names = sorted(names, key=lambda name: not _TELLING.search(name))[:most]
    return (", ".join(names) or empty) + f" and {rest} more" * (rest > 0)
