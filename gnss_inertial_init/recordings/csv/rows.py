"""Finds the header and the rows of data in a text file; the `csv` module reads those with quotes.

The header is the line that names the wanted columns, and the delimiter the one that makes it so.
pandas is not used: it pads a row that lost cells, and reads "1,5" as 15 if commas group thousands.
Nor is numpy's `loadtxt`, which refuses a file for one odd row or empty cell.
"""

from __future__ import annotations

import csv
import re
from collections import deque
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from itertools import accumulate, chain, islice, repeat

from ...errors import InputError
from ...text import MAX_LINE, File, read_lines
from ..common.listing import listing
from .columns import UNITS, Column, Match, candidates, match_columns, simplified

MAX_TITLE_LINES = 200
MAX_COLUMNS = 1000
Row = tuple[int, list[str]]  # line number and cells
_COMMENT = re.compile(r"//|```|#(?![A-Z/0]+[!?]$|N/A$|#{4,9}$)")  # but not a spreadsheet's #REF!


@dataclass(frozen=True)
class Header:
    titles: list[str]
    matches: dict[str, Match]
    delimiter: str
    lines: int  # down to the last that is not data
    needed: int  # cells, up to the last required one


def read_header(
    path: File, wanted: Mapping[str, Column], warnings: list[str], hidden: Collection[int] = ()
) -> Header:
    top, source = _top(path), str(path)
    start, delimiter = _find_header(top, wanted, source)
    titles = named = _split(top[start], delimiter)
    below = _split(top[start + 1], delimiter) if start + 1 < len(top) else []
    if _are_units(below):
        named = [_with_unit(*pair) for pair in zip(titles, chain(below, repeat("")), strict=False)]
        start += 1
    named = ["" if index in hidden else title for index, title in enumerate(named)]
    matches = match_columns(named, wanted, source, warnings)
    needed = 1 + max(match.index for key, match in matches.items() if wanted[key].required)
    return Header(titles, matches, delimiter, start + 1, needed)


def titles_of(path: File, wanted: Mapping[str, Column]) -> list[str]:
    """Those of the header with these columns; none if there is no such header."""
    top = _top(path)
    try:
        start, delimiter = _find_header(top, wanted, str(path))
    except InputError:
        return []
    return _split(top[start], delimiter)


def read_rows(path: File, header: Header, warnings: list[str]) -> Iterator[Row]:
    lines, delimiter, source = read_lines(path), header.delimiter, str(path)
    body = _whole_lines(islice(lines, header.lines, None), delimiter, source, warnings)
    return _rows(body, delimiter, header.lines, header.titles, header.needed, source)


def _top(path: File) -> list[str]:
    return list(islice(read_lines(path), MAX_TITLE_LINES))


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return re.findall(r"[^\s#]\S*(?: [\[(][^\])]{0,20}[\])])?", line)
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _find_header(top: list[str], wanted: Mapping[str, Column], source: str) -> tuple[int, str]:
    required = [key for key, column in wanted.items() if column.required]
    headers: list[tuple[int, str]] = []
    fewest, nearest, found = required, 0, list[str]()
    for number, (line, size) in enumerate(zip(top, accumulate(map(len, top)), strict=True)):
        if size > 2 * MAX_LINE:
            break
        if not re.search("[a-df-zA-DF-Z]", line.replace("nan", "")):
            if headers and re.search(r"\d", line):
                break
            continue
        for delimiter in ",;\t| ":
            titles = _split(line, delimiter)[:MAX_COLUMNS]
            missing = [key for key in required if not candidates(titles, wanted[key])]
            if not missing:
                headers.append((number, delimiter))
                break
            if len(missing) < len(fewest):
                fewest, nearest, found = missing, number + 1, titles
        if headers and headers[-1][0] < number and re.match(r'\s*"?-?\d', line):
            break
    if headers:
        return headers[-1]  # a comment above it may list the columns too
    if not any(line.strip() for line in top):
        raise InputError(f"{source} is empty")
    if nearest:
        raise InputError(
            f"{source}, line {nearest}: the header has no column {', '.join(fewest)};"
            f" it has {listing(filter(None, found), most=24)}"
        )
    first = listing([next(line.strip() for line in top if line.strip())])
    raise InputError(
        f"{source} has no header that names the columns {', '.join(required)}"
        f" in its first {MAX_TITLE_LINES} lines; it begins {first}"
    )


def _are_units(cells: list[str]) -> bool:
    known = [simplified(cell) in UNITS for cell in cells if cell]
    return sum(known) > 1 and not any(re.match(r"[-+]?[.,]?\d[^/]*$", cell) for cell in cells)


def _with_unit(title: str, unit: str) -> str:
    has_one = re.search(rf"[\[(]|_{re.escape(unit)}$", title)
    return title if has_one else f"{title} [{unit}]"


def _whole_lines(
    lines: Iterator[str], delimiter: str, source: str, warnings: list[str]
) -> Iterator[str]:
    """All lines but a last one that has no newline and stops short of those before it."""
    before: deque[str] = deque(maxlen=100)
    for line in lines:
        if (
            line[-1:] != "\n"
            and re.search(r"^\s*-|\d", line)
            and _stops_short(line, before, delimiter)
        ):
            warnings.append(f"{source} is cut short: its last row is incomplete and not used")
            return
        yield line
        before.append(line)


def _stops_short(line: str, before: deque[str], delimiter: str) -> bool:
    rows = [_split(text, delimiter) for text in before if re.search(r"\d", text)]
    if not rows or _COMMENT.match(line):
        return False
    cells = _split(line, delimiter)
    if len(cells) < min(map(len, rows)) or re.fullmatch(r"[-+]|[-+\d.,]+[eE][-+]?", cells[-1]):
        return True
    lasts = [row[len(cells) - 1] for row in rows if len(row) >= len(cells)]
    usual = {_decimals(cell) for cell in lasts} or {0}
    fixed = len(usual) == 1 and len(lasts) > 20
    return _decimals(cells[-1]) < (min(usual) if fixed else min(usual) / 4)


def _decimals(cell: str) -> int:
    return len(re.split("[.,]", cell)[-1]) if re.fullmatch(r"[-+]?\d*[.,][-+\deE]*", cell) else 0


def _rows(
    lines: Iterator[str], delimiter: str, above: int, titles: list[str], needed: int, source: str
) -> Iterator[Row]:
    if delimiter == " ":
        lines, delimiter = ("\t".join(line.split()) for line in lines), "\t"
    width, numbered = len(titles), enumerate(lines, above + 1)
    for number, line in numbered:
        if '"' in line:
            rest = chain([line], (text for _, text in numbered))
            cells = _unquoted(rest, delimiter, width, f"{source}, line {number}")
        else:
            cells = line.rstrip("\n").split(delimiter)
        if len(cells) != width or not cells[0][-1:].isdigit() or "#" in cells[0]:
            text = [cell.strip() for cell in cells]
            if not "".join(text).strip("\x1a") or _COMMENT.match(text[0]) or text == titles:
                continue
            if len(cells) < needed or any(text[width:]):
                raise InputError(
                    f"{source}, line {number}: {len(cells)} cells under a header of {width}"
                )
            cells += [""] * (width - len(cells))
        yield number, cells


def _unquoted(lines: Iterator[str], delimiter: str, width: int, where: str) -> list[str]:
    """The cells of one row, which takes several lines if a quoted cell does."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        cells = next(reader)
    except csv.Error as error:
        raise InputError(f"{where}: {error}") from error
    if reader.line_num > 1 and any(cell.count(delimiter) >= width - 1 for cell in cells):
        raise InputError(f"{where}: a quotation mark is not closed")
    return cells
