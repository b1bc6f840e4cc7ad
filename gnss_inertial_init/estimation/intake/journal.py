"""Keeps count of what was dropped, and one warning for each kind of trouble."""

from __future__ import annotations

from collections import Counter, deque


class Journal:
    def __init__(self) -> None:
        self.dropped: Counter[str] = Counter()
        self.warnings: dict[str, str] = {}

    def warn(self, kind: str, text: str) -> None:
        self.warnings.setdefault(kind, text)

    def revise(self, kind: str, text: str) -> None:
        """For a warning whose figures improve. It keeps its place, since the list never shrinks."""
        self.warnings[kind] = text

    def drop(self, kind: str, text: str | None = None) -> None:
        self.dropped[kind] += 1
        if text:
            self.warn(kind, text)

    def take_back(self, kind: str, count: int, text: str) -> None:
        """So many were used after all. If that leaves none, `text` replaces the warning."""
        self.dropped -= Counter({kind: count})
        if not self.dropped[kind]:
            self.revise(kind, text)

    def stamp(self, sensor: str, stamp_ns: int, arrival_ns: int | None) -> int:
        """The message's stamp, or its arrival time where the driver left the stamp at zero."""
        if stamp_ns or not arrival_ns:
            return stamp_ns
        self.warn(
            f"{sensor}_stamp_zero",
            f"{sensor} stamps are zero: using arrival times, which are less exact",
        )
        return arrival_ns


class RateMeter:
    """Messages a second, by their latest stamps."""

    def __init__(self, count: int) -> None:
        self.stamps_ns: deque[int] = deque(maxlen=count)

    @property
    def rate(self) -> float:
        stamps = sorted(self.stamps_ns)  # they are nearly in order, so this is the quickest way
        span = stamps[-1] - stamps[0] if stamps else 0
        return (len(stamps) - 1) * 1e9 / span if span else 0.0
