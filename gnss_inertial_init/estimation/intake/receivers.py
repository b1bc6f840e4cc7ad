"""Follows one of the receivers in a stream: their errors, delays and antennas differ."""

from __future__ import annotations

from .journal import Journal

DEAD_AFTER = 1_500_000_000  # ns without a usable fix; leaves room for a 1 Hz receiver


class Receivers:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._followed: str | None = None
        self._others_since: dict[str, int] = {}  # each by its own stamps, as clocks may differ

    def follows(self, name: str, stamp_ns: int, usable: bool) -> bool:
        if self._followed in (None, name):
            if usable:
                self._followed = name
                self._others_since.clear()
            return True
        if not usable or stamp_ns - self._others_since.setdefault(name, stamp_ns) < DEAD_AFTER:
            self._journal.drop("fix_other_receiver")
            return False
        self._journal.warn(
            "receiver_changed",
            f"receiver {self._followed!r} gives no usable fix: following {name!r} instead",
        )
        self._followed = name
        self._others_since.clear()
        return True
