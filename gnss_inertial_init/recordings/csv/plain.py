"""The fast way through lines that hold only plain numbers, as most files that programs write do."""

from __future__ import annotations

import io
from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from . import numerals

_ALLOWED = b"0123456789.+-eE\n ,;\t|naNA"
_STAMP_WIDTH = 32
Columns = dict[int, NDArray[np.generic]]  # by index in the header


def parse(
    text: str, delimiter: str, width: int, stamp: int, wanted: Collection[int]
) -> Columns | None:
    """Stamps come as whole parts and billionths. None for anything that needs a closer look."""
    raw, mark = text.encode("ascii", "replace"), delimiter.encode()
    if delimiter == " " or not raw.endswith(b"\n") or raw.translate(None, _ALLOWED):
        return None
    if raw.count(mark) != raw.count(b"\n") * (width - 1):
        return None
    if 2 * mark in raw or mark + b"\n" in raw:
        for gap in (mark, mark, b"\n"):  # a replacement passes over every second of a row of gaps
            raw = raw.replace(mark + gap, mark + b"nan" + gap)
    kinds = [
        (str(index), f"S{_STAMP_WIDTH}" if index == stamp else "f8" if index in wanted else "S1")
        for index in range(width)
    ]
    try:
        rows = np.loadtxt(io.BytesIO(raw), kinds, comments=None, delimiter=delimiter, ndmin=1)
        columns: Columns = {index: rows[str(index)] for index in wanted}
        return columns | {stamp: _stamps(np.ascontiguousarray(rows[str(stamp)]))}
    except ValueError:
        return None


def _stamps(cells: NDArray[np.bytes_]) -> NDArray[np.int64]:
    """Digit by digit, since a float would lose the last ones."""
    codes = np.ascontiguousarray(cells.view(np.uint8).reshape(-1, _STAMP_WIDTH).T)  # a row a place
    if codes[-1].any():
        raise ValueError("perhaps longer still")
    codes = codes[: max(1, np.count_nonzero(codes.any(axis=1)))]
    values = codes - np.uint8(ord("0"))
    digits, points = values < 10, codes == ord(".")
    values *= digits
    lengths = (codes > 0).sum(axis=0, dtype=np.int8)
    point = np.where(points.any(axis=0), points.argmax(axis=0), lengths)
    simple = digits.sum(axis=0, dtype=np.int8) + (point < lengths) == lengths
    simple &= (lengths - point <= 10) & (point > 0) & (point + (values[0] == 9) <= 19)
    stamps = np.empty((len(cells), 2), np.int64)
    for place in np.flatnonzero(np.bincount(point[simple])).tolist():
        rows = simple & (point == place)
        whole, decimals = values[:place, rows], values[place + 1 : place + 10, rows]
        stamps[rows, 0] = 10 ** np.arange(place - 1, -1, -1) @ whole
        stamps[rows, 1] = 10 ** np.arange(8, 8 - len(decimals), -1) @ decimals
    for row in np.flatnonzero(~simple).tolist():
        stamps[row] = numerals.exact(cells[row].decode(), ".")
    return stamps
