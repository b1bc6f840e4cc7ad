"""Reads delimited text as people save it, or says why it cannot be read one way only."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...geodesy import Array
from ...text import File
from ..common.stamps import WrittenStamps
from . import numerals
from .columns import TIME, Column, Match, simplified
from .rows import Row, read_rows

ROWS_AT_ONCE = 512  # more would keep the garbage collector busy
T = TypeVar("T")


@dataclass(frozen=True)
class Table:
    stamps: WrittenStamps
    values: dict[str, Array]  # only the columns that the file has

    def stacked(self, *keys: str) -> Array:
        """These columns side by side, NaN for those that are absent."""
        absent = np.full(len(self.stamps.whole), np.nan)
        return np.column_stack([self.values.get(key, absent) for key in keys])

    def require_all_or_none(self, *keys: str) -> bool:
        missing = [key for key in keys if key not in self.values]
        if 0 < len(missing) < len(keys):
            raise InputError(f"{self.stamps.source} has no column for {', '.join(missing)}")
        return not missing


def read_table(path: File, wanted: Mapping[str, Column], warnings: list[str]) -> Table:
    wanted, source = {**TIME, **wanted}, str(path)
    matches, rows = read_rows(path, wanted, warnings)
    parts: dict[str, list[NDArray[np.generic]]] = {key: [] for key in matches}
    mark, rows = "", _stamped(rows, matches["t"], source, warnings)
    while chunk := list(islice(rows, ROWS_AT_ONCE)):
        mark = mark or _decimal_mark(chunk, matches, source)
        for key, match in matches.items():
            if (words := wanted[key].words) is not None:
                parts[key].append(np.array([_flag(row[match.index], words) for _, row in chunk]))
            else:
                parts[key].append((_stamps if key == "t" else _numbers)(chunk, match, mark, source))
    if not mark:
        raise InputError(f"{source} has no rows with a stamp below its header")

    whole, billionths = np.concatenate(parts.pop("t")).T
    values = {key: np.concatenate(part) * (matches[key].factor or 1) for key, part in parts.items()}
    for key, numbers in values.items():
        if wanted[key].required and key != "alt" and np.isnan(numbers).all():
            raise InputError(f"{source}: column {matches[key].title!r} has no values")
    unit = matches["t"].factor
    if "nanosec" in values and not billionths.any() and re.search("(?i)sec", matches["t"].title):
        billionths, unit = np.nan_to_num(values["nanosec"]).astype(np.int64), 1e9
    stamps = WrittenStamps(whole, billionths, unit, source)
    if stamps.step() < 0:  # newest first
        stamps = WrittenStamps(whole[::-1], billionths[::-1], unit, source)
        values = {key: column[::-1] for key, column in values.items()}
    return Table(stamps, values)


def _stamped(rows: Iterator[Row], match: Match, source: str, warnings: list[str]) -> Iterator[Row]:
    """A receiver's logger leaves the time empty until it knows it."""
    count = first = 0
    for row in rows:
        if row[1][match.index].strip().lower() in numerals.EMPTY:
            count, first = count + 1, first or row[0]
        else:
            yield row
    if count:
        warnings.append(f"{source}: rows without a stamp are not used: {count}, from line {first}")


def _flag(cell: str, words: Mapping[str, float]) -> float:
    try:
        return float(cell)
    except ValueError:
        return words.get(simplified(cell), np.nan)


def _decimal_mark(rows: list[Row], matches: Mapping[str, Match], source: str) -> str:
    cells = [cells[match.index] for _, cells in rows for match in matches.values()]
    try:
        return numerals.decimal_mark(cells) if "," in "".join(cells) else "."
    except ValueError as error:
        raise InputError(f"{source}: {error}") from error


def _numbers(rows: list[Row], match: Match, mark: str, source: str) -> Array:
    if mark == ".":
        try:
            return np.array([float(cells[match.index] or "nan") for _, cells in rows])
        except ValueError:
            pass
    return np.array(_each(rows, match, source, lambda cell: float(numerals.plain(cell, mark))))


def _stamps(rows: list[Row], match: Match, mark: str, source: str) -> NDArray[np.int64]:
    def read(cell: str) -> tuple[int, int]:
        whole, _, fraction = cell.partition(mark)
        fits = len(fraction) < 10 and (0 < len(whole) < 19 or (len(whole) == 19 and whole < "9"))
        if fits and (whole + fraction).isdecimal():
            return int(whole), int(fraction.ljust(9, "0"))
        return numerals.exact(cell, mark)

    return np.array(_each(rows, match, source, read, "a number or an ISO 8601 date"), np.int64)


def _each(
    rows: list[Row], match: Match, source: str, read: Callable[[str], T], form: str = "a number"
) -> Sequence[T]:
    values = []
    for number, cells in rows:
        try:
            values.append(read(cells[match.index]))
        except ValueError as error:
            raise InputError(
                f"{source}, line {number}: cannot read {cells[match.index][:40]!r}"
                f" in column {match.title!r} as {form}"
            ) from error
    return values
