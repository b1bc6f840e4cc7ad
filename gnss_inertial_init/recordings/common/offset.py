"""Tells from where two streams begin and end that they are on different clocks."""

from __future__ import annotations

from ...measurements import NANOSECONDS

Span = tuple[int, int]  # the first and the last stamp
SLACK = 1.0  # s, beside the fixes' period, by which two streams on one clock begin or end apart
LEAP_SECONDS = 18.0


def offset_warnings(imu: Span, fixes: Span, fix_count: int, fix_delay: float) -> list[str]:
    """One warning or none. Two loggers that were started by hand can look the same."""
    if imu[1] < imu[0] or fixes[1] < fixes[0]:  # a clock started again, so the ends say nothing
        return []
    first, last = ((fix - sample) / NANOSECONDS for fix, sample in zip(fixes, imu, strict=True))
    length = (imu[1] - imu[0]) / NANOSECONDS
    slack = SLACK + (fixes[1] - fixes[0]) / NANOSECONDS / max(fix_count - 1, 1)
    offset, alike = (first + last) / 2, abs(first - last) < 2 * slack
    advice = f"set gnss.delay to {offset:.1f}, or run `calibrate`"
    if abs(offset - LEAP_SECONDS) < 0.5:
        advice += " (GPS time is 18 s ahead of UTC)"
    early, late = first - fix_delay, last - fix_delay
    if early > length or late < -length:
        return [
            f"the fixes and the IMU share no time: the first fix is stamped {first:.3f} s after"
            " the first IMU sample; "
            + (advice if alike else "set gnss.delay to the offset between their clocks")
        ]
    if alike and (min(early, late) > slack or max(early, late) < -slack):
        side = "after" if offset > 0 else "before"
        return [
            f"the fixes both begin and end {abs(offset):.1f} s {side} the IMU, and gnss.delay is"
            f" {fix_delay:g}; if their clocks differ, {advice}"
        ]
    return []
