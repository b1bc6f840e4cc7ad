"""One table with the IMU's columns and the receiver's."""

from __future__ import annotations

import re
from bisect import bisect
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...geodesy import Array
from ...measurements import Fix
from ..common.packed import Source
from ..common.stamps import Stamps, WrittenStamps, overlap
from ..common.stream import ImuTable
from .columns import NANOSECONDS_IN, TIME, Column, candidates, column
from .fixes import FIX, POSITION, fixes_of
from .imu import FLAGS, IMU, imu_of, paired
from .rows import read_header, titles_of
from .table import Table, read_table

T = TypeVar("T")
DENSE = 0.9  # of the IMU's rate: no receiver is that fast, so the logger holds its last position


def _time(*sensors: str) -> Column:
    """Such as gps_time or t_imu, and then the usual names."""
    words = ("t", "time", "timestamp", "stamp")
    own = [name for sensor in sensors for word in words for name in (sensor + word, word + sensor)]
    return column(" ".join([*own, *TIME["t"].names]), NANOSECONDS_IN)


IMU_TIME, FIX_TIME = _time("imu"), _time("gps", "gnss", "fix")


def is_side_by_side(path: Source) -> bool:
    return bool(titles_of(path, IMU | POSITION))


def lacks(path: Source) -> str:
    """In words, why a table is not one."""
    try:
        read_header(path, IMU | POSITION, [])
    except InputError as error:
        if found := re.search(r"has no column [^;]*", str(error)):
            return f"it {found[0]}"
    return "it names none of their columns"


def read_side_by_side(path: Source, warnings: list[str]) -> tuple[ImuTable, list[Fix]]:
    titles = titles_of(path, IMU | POSITION)
    imu_views, fix_views = _views(titles)

    def fix_table(hidden: frozenset[int], found: list[str]) -> Table:
        return _received(read_table(path, {"t": FIX_TIME, **FIX}, found, hidden))

    def changes() -> WrittenStamps:
        table = fix_table(fix_views[-1], [])
        return table.rows(_changes(table.stacked(*POSITION))).stamps

    def imu_by(hidden: frozenset[int], found: list[str]) -> ImuTable:
        table = read_table(path, {"t": IMU_TIME, **IMU, **FLAGS}, found, hidden)
        return _whole_samples(imu_of(table, changes), path, found)

    imu = _first_usable(imu_by, imu_views, titles, path, warnings)

    def fixes_by(hidden: frozenset[int], found: list[str]) -> list[Fix]:
        table = fix_table(hidden, found)
        stamps = table.stamps.nanoseconds(imu.stamps)
        if hidden != fix_views[-1] and not overlap(stamps, imu.stamps):
            # The rows of a shorter table, pasted beside the IMU's, say nothing of its times.
            by_row = fix_table(fix_views[-1], []).stamps.nanoseconds(imu.stamps)
            if np.ptp(by_row) > np.ptp(stamps) / 2:
                raise InputError("it shares no time with the IMU's")
        fresh = _fresh(stamps, table.stacked(*POSITION), imu.stamps)
        return fixes_of(table.rows(fresh), stamps[fresh], found)

    return imu, _first_usable(fixes_by, fix_views, titles, path, warnings)


def _views(titles: list[str]) -> tuple[list[frozenset[int]], list[frozenset[int]]]:
    """For each sensor, the columns to pass over: to get its own stamps, and else the other's.

    A column that both could have belongs to the sensor whose readings come next or, where no
    stamp comes first, before it.
    """

    def places(*columns: Column) -> set[int]:
        return {match.index for wanted in columns for _, match in candidates(titles, wanted)}

    imu, fix = places(*IMU.values()), places(*POSITION.values())
    imu_times, fix_times = places(IMU_TIME), places(FIX_TIME)
    shared = imu_times | fix_times | places(TIME["nanosec"], FIX["receiver"])
    readings = sorted(imu | fix)
    before = min(imu_times | fix_times) > readings[0]
    of_imu = {
        at
        for at in shared
        if readings[np.clip(bisect(readings, at) - before, 0, len(readings) - 1)] in imu
    }
    of_imu = (of_imu | (imu_times - fix_times)) - (fix_times - imu_times)
    of_fix = shared - of_imu

    def views(own: set[int], other: set[int], times: set[int]) -> list[frozenset[int]]:
        found = [frozenset(hidden) for hidden in (other, own) if times - hidden]
        return found or [frozenset(other)]

    fix_views = views(of_fix, of_imu, fix_times)
    if not fix_times - of_fix or not fix_times - of_imu:  # one set of stamps for both
        fix_views = [frozenset()]
    return views(of_imu, of_fix, imu_times), fix_views


def _first_usable(
    read: Callable[[frozenset[int], list[str]], T],
    views: list[frozenset[int]],
    titles: list[str],
    path: Source,
    warnings: list[str],
) -> T:
    """A receiver's own time may be of the week or of the day; then the row's has to do."""
    found: list[str] = []
    try:
        result = read(views[0], found)
    except InputError as error:
        if len(views) == 1:
            raise
        own, other = (_time_title(titles, hidden) for hidden in views)
        found = [
            f"{path}: using {other!r} in place of {own!r}: {str(error).partition(': ')[2] or error}"
        ]
        try:
            result = read(views[1], found)
        except InputError:
            raise error from None
    warnings += [warning for warning in found if warning not in warnings]
    return result


def _time_title(titles: list[str], hidden: frozenset[int]) -> str:
    found = candidates(titles, FIX_TIME) + candidates(titles, IMU_TIME)
    return next(match.title for _, match in found if match.index not in hidden)


def _whole_samples(imu: ImuTable, path: Source, warnings: list[str]) -> ImuTable:
    """A logger of events may give the gyro and the accelerometer rows of their own."""
    gyro, accel = (~np.isnan(part).all(axis=1) for part in np.hsplit(imu.readings, 2))
    if (gyro & accel).mean() > 0.9:
        return imu
    return paired(
        (imu.stamps[gyro], imu.readings[gyro, :3]),
        (imu.stamps[accel], imu.readings[accel, 3:]),
        path,
        ("the gyro", "the accelerometer"),
        warnings,
    )


def _received(table: Table) -> Table:
    """Without the zeros that fill the rows between fixes, and the copies of a stamped fix."""
    positions, stamps = table.stacked(*POSITION), table.stamps
    new = _changes(positions) | _changes(np.column_stack([stamps.whole, stamps.billionths]))
    rows = new & np.nan_to_num(positions[:, :2]).any(axis=1)
    if not rows.any():
        raise InputError(f"{stamps.source}: every latitude and longitude is zero or empty")
    return table.rows(rows)


def _fresh(stamps: Stamps, positions: Array, imu: Stamps) -> NDArray[np.bool_]:
    """Of a position that is held on every row, the row on which it came."""
    new = _changes(positions)
    samples = np.count_nonzero((stamps.min() <= imu) & (imu <= stamps.max()))
    if new.all() or not samples or len(stamps) < DENSE * samples:
        return np.ones(len(stamps), bool)
    waits = np.diff(stamps[new])
    period = np.clip(np.median(waits), 1, 10**9) if len(waits) else 10**9
    # One that outlasts two periods is a receiver at rest, which goes on giving fixes.
    periods = (stamps - stamps[new][np.cumsum(new) - 1]) // period
    fresh = new | (_changes(periods[:, None]) & (periods >= 2))
    if len(waits) and waits[0] < 0.75 * period:  # it came before the file began
        fresh[0] = False
    return np.asarray(fresh)


def _changes(rows: NDArray[np.int64] | Array) -> NDArray[np.bool_]:
    """Whether each row differs from the one before it."""
    known = np.nan_to_num(rows)
    return np.concatenate([[True], (known[1:] != known[:-1]).any(axis=1)])
