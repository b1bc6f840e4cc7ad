"""Finds the fixes in a table that repeats the last position on the IMU's rows."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...geodesy import Array
from ...measurements import NANOSECONDS
from ..common.stamps import Stamps
from .table import Table

DENSE = 0.9  # of the IMU's rate: no receiver is that fast, so the logger holds its last position


def moved(table: Table) -> NDArray[np.bool_]:
    """Rows with a new latitude or longitude. The altitude may be a barometer's, new on each row."""
    return _changes(table.stacked("lat", "lon"))


def received(table: Table) -> Table:
    """Without the zeros that fill the rows between fixes, and the copies of a stamped fix."""
    stamps = table.stamps
    new = moved(table) | _changes(np.column_stack([stamps.whole, stamps.billionths]))
    rows = new & np.nan_to_num(table.stacked("lat", "lon")).any(axis=1)
    if not rows.any():
        raise InputError(f"{stamps.source}: every latitude and longitude is zero or empty")
    return table.rows(rows)


def fresh(table: Table, imu: Stamps) -> tuple[Table, Stamps]:
    """Of a position that is held on every row, the row on which it came; and those rows' stamps."""
    stamps, new = table.stamps.nanoseconds(imu), moved(table)
    samples = np.count_nonzero((stamps.min() <= imu) & (imu <= stamps.max()))
    if new.all() or not samples or len(stamps) < DENSE * samples:
        return table, stamps
    waits = np.diff(stamps[new])
    period = _period(waits)
    # One that outlasts two periods is a receiver at rest, which goes on giving fixes.
    periods = (stamps - stamps[new][np.cumsum(new) - 1]) // period
    rows = new | (_changes(periods[:, None]) & (periods >= 2))
    if len(waits) and waits[0] < 0.75 * period:  # it came before the file began
        rows[0] = False
    return table.rows(rows), stamps[rows]


def _period(waits: Stamps) -> int:
    """Long waits between positions are a slow receiver's if they are regular, or else a rest."""
    usual = max(int(np.median(waits)), 1) if len(waits) else NANOSECONDS
    regular = len(waits) > 3 and waits[1:].min() > 0.75 * usual  # the first may be cut off
    return usual if regular else min(usual, NANOSECONDS)


def _changes(rows: NDArray[np.int64] | Array) -> NDArray[np.bool_]:
    """Whether each row differs from the one before it."""
    known = np.nan_to_num(rows)
    return np.concatenate([[True], (known[1:] != known[:-1]).any(axis=1)])
