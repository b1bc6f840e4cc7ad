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
    codes = cells.view(np.uint8).reshape(-1, _STAMP_WIDTH)
    lengths, points = (codes > 0).sum(axis=1), codes == ord(".")
    if lengths.max() == _STAMP_WIDTH:
        raise ValueError("perhaps longer still")
    point = np.where(points.any(axis=1), points.argmax(axis=1), lengths)
    digits = (codes >= ord("0")) & (codes <= ord("9"))
    simple = (digits.sum(axis=1) + (point < lengths) == lengths) & (lengths - point <= 10)
    simple &= (point > 0) & (point + (codes[:, 0] == ord("9")) <= 19)
    stamps = np.empty((len(cells), 2), np.int64)
    for place in np.unique(point[simple]).tolist():
        rows = simple & (point == place)
        values = np.where(digits[rows], codes[rows] - ord("0"), 0).astype(np.int64)
        stamps[rows, 0] = values[:, :place] @ 10 ** np.arange(place - 1, -1, -1)
        stamps[rows, 1] = values[:, place + 1 : place + 10] @ 10 ** np.arange(8, -1, -1)
    for row in np.flatnonzero(~simple).tolist():
        stamps[row] = numerals.exact(cells[row].decode(), ".")
    return stamps
