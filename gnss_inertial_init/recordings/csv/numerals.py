"""Numbers and stamps as they are written in cells."""

from __future__ import annotations

import re
from collections.abc import Iterable
from decimal import Decimal, InvalidOperation

import numpy as np

EMPTY = frozenset(("", "nan", "na", "n/a", "#n/a", "null", "none", "-", "-nan(ind)"))
_SPACING = str.maketrans({"\N{MINUS SIGN}": "-", "\xa0": " ", "\u202f": " ", "'": " "})
_SPACED = re.compile(r"[-+]?\d{1,3}( \d{3})+([.,]\d*)?")
_DATE = re.compile(
    r"(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d(?:[.,]\d+)?) ?(?:Z|UTC|([-+]\d\d):?(\d\d))?"
)


def decimal_mark(cells: Iterable[str]) -> str:
    """Point or comma, by the cells that can be read only one way."""
    proof: dict[str, str] = {}
    for cell in cells:
        found = re.fullmatch(r"[-+]?([\d.,]*)([.,])(\d+)([eE][-+]?\d+)?", cell.strip())
        if found and found[2] not in found[1]:
            maybe_thousands = re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", cell.strip())
            proof.setdefault(found[2] + "?" if maybe_thousands else found[2], cell)
    if "." in proof and "," in proof:
        raise ValueError(f"decimal points and commas are mixed: {proof['.']!r}, {proof[',']!r}")
    if proof.keys() == {",?"}:
        raise ValueError(f"{proof[',?']!r} has a decimal or a thousands comma; write points")
    return "," if "," in proof else "."


def plain(cell: str, mark: str) -> str:
    """The cell as Python writes numbers. Raises ValueError where it could mean two things."""
    cell = cell.translate(_SPACING).strip()
    if cell.lower() in EMPTY:
        return "nan"
    if _SPACED.fullmatch(cell):
        cell = cell.replace(" ", "")
    other = "," if mark == "." else "."
    if other in cell:
        grouped = re.fullmatch(rf"[-+]?\d{{1,3}}([{other}]\d{{3}})+([{mark}]\d*)?", cell)
        if not grouped or (cell.count(other) == 1 and mark not in cell):
            raise ValueError(cell)
        cell = cell.replace(other, "")
    return cell.replace(",", ".")


def is_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell.strip()))


def exact(cell: str, mark: str) -> tuple[int, int]:
    """A stamp's whole part and its billionths, never through a float. Dates give seconds."""
    if date := _DATE.fullmatch(cell.strip()):
        day, clock, hours, minutes = date.groups()
        ahead = int(hours) * 3600 + int(hours[0] + minutes) * 60 if hours else 0
        stamp = np.datetime64(f"{day}T{clock.replace(',', '.')}", "ns").astype(np.int64)
        return divmod(int(stamp) - ahead * 10**9, 10**9)
    try:
        number = Decimal(plain(cell, mark))
    except InvalidOperation as error:
        raise ValueError(cell) from error
    if not number.is_finite() or number.adjusted() > 18 or abs(number) >= 2**63:
        raise ValueError(cell)
    return divmod(round(number.scaleb(9)), 10**9)
