"""Reads delimited text as people save it, or says why it cannot be read one way only."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..geodesy import Array
from . import numerals
from .columns import TIME, Column, Match, candidates, match_columns, simplified
from .stamps import WrittenStamps
from .text import File, read_lines

MAX_TITLE_LINES = 200
MAX_COLUMNS = 2000
ROWS_AT_ONCE = 4096
Row = tuple[int, list[str]]  # line number and cells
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
    lines = read_lines(path)
    top = list(islice(lines, MAX_TITLE_LINES))
    start, delimiter = _find_header(top, wanted, source)
    titles = _split(top[start], delimiter)
    below = _split(top[start + 1], delimiter) if start + 1 < len(top) else []
    if _are_units(below, wanted):
        titles = [f"{title} [{unit}]" for title, unit in zip(titles, below + titles, strict=False)]
        start += 1
    matches = match_columns(titles, wanted, source, warnings)
    needed = 1 + max(match.index for key, match in matches.items() if wanted[key].required)
    body = _whole_lines(chain(top[start + 1 :], lines), delimiter, source, warnings)
    rows = _rows(body, delimiter, start + 1, titles, needed, source)

    parts: dict[str, list[NDArray[np.generic]]] = {key: [] for key in matches}
    mark = ""
    while chunk := list(islice(rows, ROWS_AT_ONCE)):
        mark = mark or _decimal_mark(chunk, matches, source)
        for key, match in matches.items():
            read = _stamps if key == "t" else _numbers
            parts[key].append(read(chunk, match, mark, source))
    if not mark:
        raise InputError(f"{source} has no rows below its header")

    whole, billionths = np.concatenate(parts.pop("t")).T
    values = {key: np.concatenate(part) * (matches[key].factor or 1) for key, part in parts.items()}
    unit = matches["t"].factor
    if "nanosec" in values and not billionths.any() and re.search("(?i)sec", matches["t"].title):
        billionths, unit = np.nan_to_num(values["nanosec"]).astype(np.int64), 1e9
    stamps = WrittenStamps(whole, billionths, unit, source)
    if stamps.step() < 0:  # newest first
        stamps = WrittenStamps(whole[::-1], billionths[::-1], unit, source)
        values = {key: column[::-1] for key, column in values.items()}
    return Table(stamps, values)


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return re.findall(r"[^\s#]\S*(?: [\[(][^\])]*[\])])?", line)
    return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter), [])]


def _find_header(top: list[str], wanted: Mapping[str, Column], source: str) -> tuple[int, str]:
    required = [key for key, column in wanted.items() if column.required]
    fewest, nearest = required, ""
    for number, line in enumerate(top):
        if not re.search("[a-df-zA-DF-Z]", line):
            continue
        for delimiter in ",;\t| ":
            titles = _split(line, delimiter)[:MAX_COLUMNS]
            missing = [key for key in required if not candidates(titles, wanted[key])]
            following = next((text for text in top[number + 1 :] if text.strip()), "")
            if not missing and (delimiter != " " or len(following.split()) > 1):
                return number, delimiter
            if 0 < len(missing) < len(fewest):
                fewest, nearest = missing, f"line {number + 1}"
    if not any(line.strip() for line in top):
        raise InputError(f"{source} is empty")
    if nearest:
        raise InputError(f"{source}: the header on {nearest} has no column for {', '.join(fewest)}")
    raise InputError(f"{source} has no header row that names the columns {', '.join(required)}")


def _are_units(cells: list[str], wanted: Mapping[str, Column]) -> bool:
    units = {unit for column in wanted.values() for unit in column.units}
    return sum(simplified(cell) in units for cell in cells) > 1


def _whole_lines(
    lines: Iterator[str], delimiter: str, source: str, warnings: list[str]
) -> Iterator[str]:
    """All lines but a last one that has no newline and stops short of those before it."""
    older = previous = ""
    for line in lines:
        if line[-1:] != "\n" and line.strip() and previous.strip():
            shapes = [_shape(text, delimiter) for text in (line, previous, older)]
            unfinished = re.search(r"[\d,;\s][-+eE]+$|^-$", line)
            if unfinished or shapes[0][0] < shapes[1][0] or shapes[0] < shapes[1] == shapes[2]:
                warnings.append(f"{source} is cut short: its last row is incomplete and not used")
                return
        yield line
        older, previous = previous, line


def _shape(line: str, delimiter: str) -> tuple[int, int]:
    """The number of cells, and of decimals in the last."""
    cells = _split(line, delimiter) or [""]
    decimals = re.search(r"[.,](\d*)$", cells[-1])
    return len(cells), len(decimals[1]) if decimals else 0


def _rows(
    lines: Iterator[str], delimiter: str, above: int, titles: list[str], needed: int, source: str
) -> Iterator[Row]:
    if delimiter == " ":
        lines, delimiter = ("\t".join(line.split()) for line in lines), "\t"
    reader, width = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), len(titles)
    try:
        for cells in reader:
            number = above + reader.line_num
            if len(cells) != width or not cells[0][-1:].isdigit() or cells[0][0] == "#":
                text = [cell.strip() for cell in cells]
                if not any(text) or text[0].startswith(("#", "//")) or text == titles:
                    continue
                if len(cells) < needed or any(text[width:]):
                    raise InputError(
                        f"{source}, line {number}: {len(cells)} cells under a header of {width}"
                    )
                cells += [""] * (width - len(cells))
            yield number, cells
    except csv.Error as error:
        raise InputError(f"{source}, line {above + reader.line_num}: {error}") from error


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

    return np.array(_each(rows, match, source, read), dtype=np.int64)


def _each(rows: list[Row], match: Match, source: str, read: Callable[[str], T]) -> Sequence[T]:
    values = []
    for number, cells in rows:
        try:
            values.append(read(cells[match.index]))
        except ValueError as error:
            raise InputError(
                f"{source}, line {number}: cannot read {cells[match.index][:40]!r}"
                f" in column {match.title!r} as a number"
            ) from error
    return values
