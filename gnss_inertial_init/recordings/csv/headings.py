"""A heading source's readings from a column of a CSV file."""

from __future__ import annotations

import math
from collections.abc import Collection
from functools import partial

import numpy as np

from ...config import HeadingConfig
from ...errors import InputError
from ...geodesy import Array
from ...headings import from_angle
from ...measurements import NANOSECONDS, Heading
from ..common import accuracy
from ..common.packed import Source
from ..common.recording import HeadingSources, Readings
from ..common.stamps import Stamps
from .columns import DEGREE, TIME, Column, candidates, column, simplified
from .rows import read_header, titles_of
from .table import read_table

_NAMES = [
    whose + name
    for whose in ("", "gps", "gnss", "compass", "mag")
    for name in ("heading", "yaw", "hdg", "azimuth")
]
# Each name, with the convention that it states.
_CONVENTIONS = {
    **dict.fromkeys(_NAMES, "auto"),
    **{name + frame: frame for name in _NAMES for frame in ("enu", "ned", "nwu")},
    **dict.fromkeys(("trueheading", "headingtrue"), "ned"),
}
_UNITS = {"deg": 1.0, "degrees": 1.0, "cdeg": 0.01, "rad": 1 / DEGREE, "radians": 1 / DEGREE}
HEADING = Column(tuple(_CONVENTIONS), _UNITS)
_SPREADS = ("sigma", "sd", "std", "stddev", "accuracy", "acc")
SIGMA = column(
    " ".join(f"{name}{word} {word}{name}" for word in _SPREADS for name in _NAMES), _UNITS, False
)


def from_degrees(
    stamps: Stamps, degrees: Array, sigmas_deg: Array, convention: str, config: HeadingConfig
) -> list[Heading]:
    """Of the rows that have an angle. A sigma is zero or NaN where the source states none."""
    rows = zip(stamps.tolist(), np.radians(degrees).tolist(), sigmas_deg.tolist(), strict=True)
    return [
        from_angle(stamp, angle, math.radians(accuracy.known(sigma)), convention, config)
        for stamp, angle, sigma in rows
        if not math.isnan(angle)
    ]


def places(titles: list[str]) -> list[int]:
    return [match.index for _, match in candidates(titles, HEADING)]


def sources(
    path: Source, imu: Stamps, time: Column = TIME["t"], hidden: Collection[int] = ()
) -> HeadingSources:
    """By their titles. `hidden` are the columns of another sensor in the same table."""
    titles = titles_of(path, {"t": time})
    found = [at for at in places(titles) if at not in hidden]
    return {titles[at]: partial(_read, path, imu, time, {*hidden, *found} - {at}) for at in found}


def _read(
    path: Source, imu: Stamps, time: Column, hidden: set[int], config: HeadingConfig
) -> Readings:
    wanted = {"t": time, "heading": HEADING, "heading's sigma": SIGMA}
    matches = read_header(path, wanted, [], hidden).matches
    for key in matches.keys() - {"t"}:
        if matches[key].factor is None:
            title = matches[key].title
            raise InputError(
                f"{path}: column {title!r} names no unit; call it {title}_deg or {title}_rad"
            )
    title = matches["heading"].title
    rank, _ = HEADING.spellings[simplified(title)]
    stated = _CONVENTIONS[HEADING.names[rank]]
    conventions = {stated, config.convention} - {"auto"}
    if not conventions:
        raise InputError(
            f"{path}: column {title!r} does not say how it counts; set heading.convention to ned"
            " (clockwise from north), enu (counter-clockwise from east) or nwu"
        )
    if len(conventions) > 1:
        raise InputError(
            f"{path}: column {title!r} is {stated}, but heading.convention is {config.convention}"
        )
    warnings: list[str] = []
    table = read_table(path, wanted, warnings, hidden)
    degrees, sigmas = table.stacked("heading", "heading's sigma").T
    stamps = table.stamps.nanoseconds(imu)
    if (np.abs(degrees) > 360).mean() > 0.5:
        raise InputError(f"{path}: column {title!r} holds more than a full turn; check its unit")
    # A logger may hold the last reading on every row. At rest, a source repeats itself too.
    new = np.append(True, (np.diff(degrees) != 0) | (np.diff(stamps // NANOSECONDS) != 0))
    found = from_degrees(stamps[new], degrees[new], sigmas[new], conventions.pop(), config)
    return Readings(found, None, warnings)
