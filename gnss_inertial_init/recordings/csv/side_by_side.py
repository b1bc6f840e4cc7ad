"""One table with the IMU's columns and the receiver's."""

from __future__ import annotations

import re
from bisect import bisect
from collections.abc import Iterable
from itertools import product

import numpy as np

from ...errors import InputError
from ...measurements import Fix
from ..common.listing import listing
from ..common.packed import Source
from ..common.recording import HeadingSources
from ..common.stamps import Stamps, WrittenStamps, overlap
from ..common.stream import ImuTable
from . import headings, held
from .columns import NANOSECONDS_IN, TIME, Column, candidates, column
from .fixes import FIX, POSITION, fixes_of
from .imu import FLAGS, IMU, imu_of, paired
from .rows import read_header, titles_of
from .table import Table, read_table


def _time(*sensors: str) -> Column:
    """Such as gps_time or t_imu, and then the usual names."""
    words = ("t", "time", "timestamp", "stamp")
    own = [name for sensor in sensors for word in words for name in (sensor + word, word + sensor)]
    return column(" ".join([*own, *TIME["t"].names]), NANOSECONDS_IN)


IMU_TIME, FIX_TIME = _time("imu"), _time("gps", "gnss", "fix")


def is_side_by_side(path: Source) -> bool:
    return bool(titles_of(path, IMU | POSITION))


def names_both(path: Source) -> bool:
    """Whether it has some columns of each sensor, and so is meant as one."""
    pairs = product(IMU.values(), (POSITION["lat"], POSITION["lon"]))
    return any(titles_of(path, {"imu": reading, "fix": angle}) for reading, angle in pairs)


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
    if not (candidates(titles, IMU_TIME) or candidates(titles, FIX_TIME)):
        raise InputError(f"{path} has no column of stamps, such as t; it has {listing(titles)}")
    of_imu, of_fix = _own_columns(titles)
    imu_time, fix_time = _best(titles, IMU_TIME, of_imu), _best(titles, FIX_TIME, of_fix)

    def fix_table(hidden: set[int], found: list[str]) -> Table:
        return held.received(read_table(path, {"t": FIX_TIME, **FIX}, found, hidden))

    def changes() -> WrittenStamps:
        table = fix_table(of_fix if imu_time else set(), [])
        return table.rows(held.moved(table)).stamps

    def fixes_without(hidden: set[int]) -> tuple[list[Fix], list[str]]:
        table = fix_table(hidden, found := list[str]())
        return fixes_of(*held.fresh(table, imu.stamps), found), found

    def by_row(cause: str) -> tuple[list[Fix], list[str]] | None:
        """A receiver's own time may be of the week or of the day; then the row's has to do."""
        if not (imu_time and fix_time):
            return None
        fixes, found = fixes_without(of_fix)
        if fixes[-1].stamp_ns - fixes[0].stamp_ns < np.ptp(imu.stamps) / 2:
            return None  # a shorter table, pasted beside the IMU's: its rows say nothing of time
        return fixes, [f"{path}: using {imu_time!r} in place of {fix_time!r}: {cause}", *found]

    wanted = {"t": IMU_TIME, **IMU, **FLAGS}
    table = read_table(path, wanted, warnings, of_fix if imu_time else set())
    imu = _whole_samples(imu_of(table, changes), path, warnings)
    try:
        fixes, found = fixes_without(of_imu if fix_time else set())
    except InputError as error:
        if not (instead := by_row(str(error).removeprefix(str(path)).lstrip(":, "))):
            raise
        fixes, found = instead
    else:
        if not overlap(np.array([fix.stamp_ns for fix in fixes]), imu.stamps):
            fixes, found = by_row("it shares no time with the IMU's") or (fixes, found)
    warnings += [warning for warning in found if warning not in warnings]
    return imu, fixes


def heading_sources(path: Source, imu: Stamps) -> HeadingSources:
    """Each with the stamps of the sensor beside whose columns it stands, or else the row's."""
    titles = titles_of(path, IMU | POSITION)
    of_imu, of_fix = _own_columns(titles)
    of_imu_too, of_fix_too = _own_columns(titles, headings.places(titles))
    if not _best(titles, FIX_TIME, of_fix):
        return headings.sources(path, imu, IMU_TIME, of_fix)
    if not _best(titles, IMU_TIME, of_imu):
        return headings.sources(path, imu, FIX_TIME, of_imu)
    with_imu = headings.sources(path, imu, IMU_TIME, of_fix_too)
    return with_imu | headings.sources(path, imu, FIX_TIME, of_imu_too)


def _own_columns(titles: list[str], more: Iterable[int] = ()) -> tuple[set[int], set[int]]:
    """Of the columns that either sensor could have, such as stamps: the IMU's and the receiver's.

    Each belongs to the sensor whose readings come next or, where no stamp comes first, before it.
    """

    def places(*columns: Column) -> set[int]:
        return {match.index for wanted in columns for _, match in candidates(titles, wanted)}

    imu, fix = places(*IMU.values()), places(*POSITION.values())
    imu_times, fix_times = places(IMU_TIME), places(FIX_TIME)
    shared = imu_times | fix_times | places(TIME["nanosec"], FIX["receiver"]) | set(more)
    readings = sorted(imu | fix)
    before = min(imu_times | fix_times) > readings[0]
    of_imu = {
        at
        for at in shared
        if readings[np.clip(bisect(readings, at) - before, 0, len(readings) - 1)] in imu
    }
    of_imu = (of_imu | (imu_times - fix_times)) - (fix_times - imu_times)
    return of_imu, shared - of_imu


def _best(titles: list[str], wanted: Column, among: set[int]) -> str | None:
    found = (match.title for _, match in candidates(titles, wanted) if match.index in among)
    return next(found, None)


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
