"""Time since a recording's first IMU sample."""

from __future__ import annotations

from ...measurements import NANOSECONDS, Measurement

LONGEST_GAP_NS = 3600 * NANOSECONDS  # more than this is a clock that was set, not time that passed


def stamp_of(measurement: Measurement) -> int:
    return measurement.stamp_ns or measurement.arrival_ns or 0


class Clock:
    """Passes over a lone wild stamp, and goes on counting where the stamps start again."""

    def __init__(self) -> None:
        self.start_ns = 0  # the stamp at which no time had passed, on the stamps' present clock
        self.now_ns = 0
        self.gap_ns = (0, 0)  # the time elapsed on either side of the latest jump
        self._last_ns: int | None = None

    @property
    def elapsed_ns(self) -> int:
        return self.now_ns - self.start_ns

    def advance(self, stamp_ns: int) -> None:
        last, self._last_ns = self._last_ns, stamp_ns
        if last is None:
            self.start_ns = self.now_ns = stamp_ns
        elif abs(stamp_ns - self.now_ns) < NANOSECONDS:
            self.now_ns = stamp_ns
        elif abs(stamp_ns - last) < abs(stamp_ns - self.now_ns):  # the jump to `last` was real
            before = self.elapsed_ns
            if not 0 < last - self.now_ns < LONGEST_GAP_NS:
                self.start_ns += last - self.now_ns
            self.gap_ns = before, last - self.start_ns
            self.now_ns = stamp_ns if abs(stamp_ns - last) < NANOSECONDS else last
