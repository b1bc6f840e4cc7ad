"""A heading source's readings from a column of a CSV file."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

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
from .columns import DEGREE, TIME, Column, candidates, simplified
from .rows import read_header, titles_of
from .table import read_table


class _Name(NamedTuple):
    """The parts of a title such as gps_heading_ned. A part that it does not state is empty."""

    sensor: str
    word: str
    frame: str


_SENSORS = {"": "", "gps": "gps", "gnss": "gps", "compass": "mag", "mag": "mag"}
_WORDS = ("heading", "yaw", "hdg", "azimuth")
_SPREADS = ("sigma", "sd", "std", "stddev", "stdev", "accuracy", "acc")
_UNITS = {"deg": 1.0, "degrees": 1.0, "cdeg": 0.01, "rad": 1 / DEGREE, "radians": 1 / DEGREE}
# The `heading.convention` that each frame in a title states.
_CONVENTIONS = {"": "auto", "enu": "enu", "ned": "ned", "nwu": "nwu", "true": "ned"}
# Each simplified title, with a * in each place where a sigma's title may have its word.
_FORMS = {
    f"*{sensor}*{word}*{frame}*": _Name(_SENSORS[sensor], word, frame)
    for frame, sensor, word in product(("", "enu", "ned", "nwu"), _SENSORS, _WORDS)
} | dict.fromkeys(("*trueheading*", "*heading*true*"), _Name("", "heading", "true"))
_HEADINGS = {form.replace("*", ""): name for form, name in _FORMS.items()}
_SIGMAS = {
    (form[: star.start()] + spread + form[star.end() :]).replace("*", ""): name
    for spread in _SPREADS
    for form, name in _FORMS.items()
    for star in re.finditer(r"\*", form)
}
HEADING, SIGMA = Column(tuple(_HEADINGS), _UNITS), Column(tuple(_SIGMAS), _UNITS, False)
# Headings that are not read here, but that a sigma may belong to: ekf_yaw, course, a quaternion.
_OTHER = re.compile(
    rf"(?!.*(rate|valid|{'|'.join(_SPREADS)})).*({'|'.join(_WORDS)}|course|bearing).*"
    r"|.*(quat|quaternion|orientation)[w0]|q[w0]"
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
    return list(_headings_in(titles))


def sources(
    path: Source, imu: Stamps, time: Column = TIME["t"], hidden: Collection[int] = ()
) -> HeadingSources:
    """By their titles. `hidden` are the columns of another sensor in the same table."""
    titles = titles_of(path, {"t": time})
    found = [at for at in places(titles) if at not in hidden]
    return {titles[at]: partial(_read, path, imu, time, titles, at, hidden) for at in found}


def _read(
    path: Source,
    imu: Stamps,
    time: Column,
    titles: list[str],
    at: int,
    hidden: Collection[int],
    config: HeadingConfig,
) -> Readings:
    title, (own, doubtful) = titles[at], _sigmas_of(titles, at)
    # A second column with this very title stays in view, so that the header is refused.
    others = {other for other in _headings_in(titles) if titles[other] != title}
    hidden = {*hidden, *others, *_sigmas_in(titles)} - {*own}
    wanted = {"t": time, "heading": HEADING, "heading's sigma": SIGMA}
    matches = read_header(path, wanted, [], hidden).matches
    for key in matches.keys() - {"t"}:
        if matches[key].factor is None:
            bare = matches[key].title
            raise InputError(
                f"{path}: column {bare!r} names no unit; call it {bare}_deg or {bare}_rad"
            )
    stated = _CONVENTIONS[_headings_in(titles)[at].frame]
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
    if doubtful and not own:
        warnings.append(
            f"{path}: column {titles[doubtful[0]]!r} may belong to another heading, so it is not"
            f" used for {title!r}; name it after its heading, as in mag_heading_sigma_deg"
        )
    table = read_table(path, wanted, warnings, hidden)
    degrees, sigmas = table.stacked("heading", "heading's sigma").T
    stamps = table.stamps.nanoseconds(imu)
    if (np.abs(degrees) > 360).mean() > 0.5:
        raise InputError(f"{path}: column {title!r} holds more than a full turn; check its unit")
    # A logger may hold the last reading on every row. At rest, a source repeats itself too.
    new = np.append(True, (np.diff(degrees) != 0) | (np.diff(stamps // NANOSECONDS) != 0))
    found = from_degrees(stamps[new], degrees[new], sigmas[new], conventions.pop(), config)
    return Readings(found, None, warnings)


def _headings_in(titles: Sequence[str]) -> dict[int, _Name]:
    """By the column's index."""
    return {match.index: _HEADINGS[HEADING.names[n]] for n, match in candidates(titles, HEADING)}


def _sigmas_in(titles: Sequence[str]) -> dict[int, _Name]:
    return {match.index: _SIGMAS[SIGMA.names[n]] for n, match in candidates(titles, SIGMA)}


def _owners(titles: Sequence[str], sigma: _Name) -> list[int]:
    """The columns that a sigma may belong to. With more than one, it is in doubt.

    They are those of the sensor and the frame that it names, if any. Among them, a heading that it
    is named after, as yaw_sigma is after yaw_enu, excludes the others.
    """
    others = [at for at, title in enumerate(titles) if _OTHER.fullmatch(simplified(title))]
    present = dict.fromkeys(others, _Name("other", "", "")) | _headings_in(titles)
    possible = [
        at
        for at, name in sorted(present.items())
        if sigma.sensor in ("", name.sensor) and sigma.frame in ("", name.frame)
    ]
    return [at for at in possible if _is_named_after(sigma, present[at])] or possible


def _sigmas_of(titles: Sequence[str], heading: int) -> tuple[list[int], list[int]]:
    """The columns that hold this heading's sigma, and those that may as well be another's."""
    sigmas, name = _sigmas_in(titles), _headings_in(titles)[heading]
    found = {at: _owners(titles, sigma) for at, sigma in sigmas.items()}
    own = [at for at in found if found[at] == [heading]]
    doubtful = [at for at in found if heading in found[at] and at not in own]
    return [at for at in own if _is_named_after(sigmas[at], name)] or own, doubtful


def _is_named_after(sigma: _Name, heading: _Name) -> bool:
    return (sigma.sensor, sigma.word) == (heading.sensor, heading.word)
