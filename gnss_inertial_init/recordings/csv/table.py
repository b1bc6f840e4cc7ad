"""Reads delimited text as people save it, or says why it cannot be read one way only."""

from __future__ import annotations

import re
from array import array
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...geodesy import Array
from ..common.listing import listing
from ..common.packed import Source, is_whole
from ..common.recording import cut_short
from ..common.stamps import WrittenStamps
from . import numerals
from .columns import TIME, Column, Match, candidates, simplified
from .rows import Row, read_header, read_rows

ROWS_AT_ONCE = 512  # more would keep the garbage collector busy
T = TypeVar("T")


class Cells(NamedTuple):
    """Some rows of one column."""

    texts: Sequence[str]
    lines: Sequence[int]  # their numbers
    title: str


@dataclass(frozen=True)
class Table:
    stamps: WrittenStamps
    values: dict[str, Array]  # only the columns that the file has
    titles: list[str]
    labels: list[str]  # a column of labels holds places in this list

    def stacked(self, *keys: str) -> Array:
        """These columns side by side, NaN for those that are absent."""
        absent = np.full(len(self.stamps.whole), np.nan)
        return np.column_stack([self.values.get(key, absent) for key in keys])

    def rows(self, which: NDArray[np.bool_] | slice) -> Table:
        whole, billionths = self.stamps.whole[which], self.stamps.billionths[which]
        stamps = replace(self.stamps, whole=whole, billionths=billionths)
        values = {key: column[which] for key, column in self.values.items()}
        return replace(self, stamps=stamps, values=values)

    def require_all_or_none(self, *keys: str) -> bool:
        missing = [key for key in keys if key not in self.values]
        if 0 < len(missing) < len(keys):
            raise InputError(
                f"{self.stamps.source} has no column for {', '.join(missing)};"
                f" it has {listing(self.titles)}"
            )
        return not missing


def read_table(
    path: Source,
    wanted: Mapping[str, Column],
    warnings: list[str],
    others: Collection[int] | None = None,
) -> Table:
    """With `others`, another sensor has those columns, and the rows with none of these values."""
    wanted, source, earlier = {**TIME, **wanted}, str(path), len(warnings)
    header = read_header(path, wanted, warnings, others or ())
    matches, labels, unit = header.matches, dict[str, int](), header.matches["t"].factor
    required = [key for key in matches if wanted[key].required and key != "t"]
    rows = read_rows(path, header if others is None else replace(header, needed=1), warnings)
    if others is not None:
        rows = _filled(rows, [matches[key].index for key in required])
    rows = _stamped(rows, matches["t"], source, warnings)
    first = list(islice(rows, 1))
    if first and numerals.is_date(first[0][1][matches["t"].index]):
        unit = 1e9
    columns = _columns(chain(first, rows), matches, wanted, labels, source)
    whole, billionths = np.frombuffer(columns.pop("t"), np.int64).reshape(-1, 2).T
    if len(whole) > 1 and not (whole.any() or billionths.any()):  # as PX4's timestamp_sample may
        times = candidates(header.titles, wanted["t"])
        ranks = [rank for rank, match in times if match.index not in (others or ())][1:]
        if not ranks:
            raise InputError(f"{source}: column {matches['t'].title!r} holds only zeros")
        del warnings[earlier:]
        later = replace(wanted["t"], names=wanted["t"].names[ranks[0] :])
        return read_table(path, {**wanted, "t": later}, warnings, others)
    values = {key: np.frombuffer(column) for key, column in columns.items()}
    for key, column in values.items():
        column *= matches[key].factor or 1
    for key in required:
        if key != "alt" and np.isnan(values[key]).all():
            raise InputError(f"{source}: column {matches[key].title!r} has no values")
    if "nanosec" in values and not billionths.any() and re.search("(?i)sec", matches["t"].title):
        billionths, unit = np.nan_to_num(values["nanosec"]).astype(np.int64), 1e9
    if not is_whole(path) and not any("cut short" in text for text in warnings[earlier:]):
        warnings.append(cut_short(path))
    stamps = WrittenStamps(whole, billionths, unit, source)
    table = Table(stamps, values, header.titles, list(labels))
    if others is not None:
        table = table.rows(np.isfinite(table.stacked(*required)).sum(axis=1) > 0)
    return table.rows(slice(None, None, -1)) if table.stamps.step() < 0 else table  # newest first


def _columns(
    rows: Iterator[Row],
    matches: Mapping[str, Match],
    wanted: Mapping[str, Column],
    labels: dict[str, int],
    source: str,
) -> dict[str, array[Any]]:
    """Of `t`, the whole part and the billionths in turn. Arrays grow in place, with no copy."""
    columns: dict[str, array[Any]] = {key: array("q" if key == "t" else "d") for key in matches}
    mark = ""
    while chunk := list(islice(rows, ROWS_AT_ONCE)):
        mark = mark or _decimal_mark(chunk, matches, source)
        lines, by_row = zip(*chunk, strict=True)
        by_column = list(zip(*by_row, strict=False))
        for key, match in matches.items():
            cells, add = Cells(by_column[match.index], lines, match.title), columns[key].fromlist
            if wanted[key].is_label:
                add([labels.setdefault(text.strip(), len(labels)) for text in cells.texts])
            elif (words := wanted[key].words) is not None:
                add([_flag(text.strip(), words) for text in cells.texts])
            else:
                add((_stamps if key == "t" else _numbers)(cells, mark, source))
    if not mark:
        raise InputError(f"{source} has no rows with a stamp below its header")
    return columns


def _filled(rows: Iterator[Row], indices: list[int]) -> Iterator[Row]:
    for row in rows:
        if any(row[1][index].strip().lower() not in numerals.EMPTY for index in indices):
            yield row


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


def _numbers(cells: Cells, mark: str, source: str) -> list[float]:
    if mark == ".":
        try:
            return [float(text or "nan") for text in cells.texts]
        except ValueError:
            pass
    return _each(cells, source, lambda cell: float(numerals.plain(cell, mark)))


def _stamps(cells: Cells, mark: str, source: str) -> list[int]:
    def read(cell: str) -> tuple[int, int]:
        whole, _, fraction = cell.lstrip().partition(mark)
        fits = len(fraction) < 10 and (0 < len(whole) < 19 or (len(whole) == 19 and whole < "9"))
        if fits and (whole + fraction).isdecimal():
            return int(whole), int(fraction.ljust(9, "0"))
        return numerals.exact(cell, mark)

    return list(chain.from_iterable(_each(cells, source, read, "a number or an ISO 8601 date")))


def _each(cells: Cells, source: str, read: Callable[[str], T], form: str = "a number") -> list[T]:
    values: list[T] = []
    try:
        for text in cells.texts:
            values.append(read(text))
    except ValueError as error:
        raise InputError(
            f"{source}, line {cells.lines[len(values)]}: cannot read {text.lstrip(' ')[:40]!r}"
            f" in column {cells.title!r} as {form}"
        ) from error
    return values
