"""The names and units that people give to columns."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

from ...errors import InputError
from ...measurements import STANDARD_GRAVITY

_GREEK = str.maketrans("\N{GREEK SMALL LETTER MU}\N{GREEK SMALL LETTER OMEGA}", "uw")
# PlotJuggler puts the topic's name before a message's field: /mavros/imu/angular_velocity/x.
_TOPIC = re.compile(
    r"^/[\w/]*?/(?=header|angular_velocity|linear_acceleration|(lat|long|alt)itude|status[/.]s)"
)
DEGREE = math.pi / 180
# Units are spelt as `simplified` leaves them: "rad s^-1" is "rads1".
NANOSECONDS_IN = {
    **dict.fromkeys(("s", "sec", "secs", "seconds"), 1e9),
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), 1e6),
    **dict.fromkeys(("us", "usec", "micros", "microseconds"), 1e3),
    **dict.fromkeys(("ns", "nsec", "nanos", "nanoseconds"), 1.0),
}
RATE = {
    **dict.fromkeys(("rads", "rads1", "radsec", "radps", "rps"), 1.0),
    **dict.fromkeys(("degs", "degs1", "degsec", "degps", "dps"), DEGREE),
}
ACCELERATION = {
    **dict.fromkeys(("ms2", "mss", "mps2", "msec2"), 1.0),
    "g": STANDARD_GRAVITY,
    "mg": STANDARD_GRAVITY / 1000,
}
ANGLE = {"deg": 1.0, "degrees": 1.0, "dege7": 1e-7, "rad": 1 / DEGREE}
LENGTH = {"m": 1.0, "meters": 1.0, "metres": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048}
SPEED = {"ms": 1.0, "ms1": 1.0, "mps": 1.0, "cms": 0.01}
UNITS = {"", *NANOSECONDS_IN, *RATE, *ACCELERATION, *ANGLE, *LENGTH, *SPEED}


@dataclass(frozen=True)
class Column:
    names: tuple[str, ...]  # simplified, the preferred first
    units: Mapping[str, float]  # factor to the unit that is wanted
    required: bool = True
    words: Mapping[str, float] | None = None  # for a flag: what its words mean; others are unknown
    is_label: bool = False  # text, of which it only matters whether it is the same

    @cached_property
    def spellings(self) -> dict[str, tuple[int, float | None]]:
        """Each name, alone or followed by a unit, with its rank and that unit's factor."""
        return {
            name + unit: (rank, factor)
            for unit, factor in [*self.units.items(), ("", None)]
            for rank, name in enumerate(self.names)
        }


@dataclass(frozen=True)
class Match:
    index: int
    title: str
    factor: float | None  # None where the title names no unit, NaN where it is an unknown one


def column(names: str, units: Mapping[str, float], required: bool = True) -> Column:
    return Column(tuple(names.split()), units, required)


def flag(names: str, **words: float) -> Column:
    return Column(tuple(names.split()), {}, False, words)


def axes(
    key: str, names: str, units: Mapping[str, float], required: bool = True, letters: str = "xyz"
) -> dict[str, Column]:
    """One column an axis. In `names`, * stands for the axis's letter."""
    return {key + axis: column(names.replace("*", axis), units, required) for axis in letters}


TIME = {
    "t": column(
        "headerstamp headerstampsec headerstampsecs t timestampsample timestamp stamp stampsec time"
        " ts unixtime epochtime utctime datetime elapsedtime"
        " timestarttime secondselapsed seconds secs sec",
        NANOSECONDS_IN,
    ),
    "nanosec": column(
        "headerstampnanosec headerstampnsecs stampnanosec nanosec nsecs nsec", {}, required=False
    ),
}


@lru_cache(4096)
def simplified(title: str) -> str:
    # Bytes that were not UTF-8 are read as Latin-1, which has the signs that matter here.
    title = re.sub("[\udc80-\udcff]", lambda byte: chr(ord(byte[0]) - 0xDC00), title)
    title = _TOPIC.sub("", title)
    title = unicodedata.normalize("NFKC", title.replace("°", "deg").replace("º", "deg")).lower()
    return re.sub(r"[\W_]", "", title.translate(_GREEK).strip().removeprefix("field."))


def candidates(titles: Sequence[str], wanted: Column) -> list[tuple[int, Match]]:
    """The titles that could be this column, each with its rank, the best first."""
    found = []
    for index, title in enumerate(titles):
        if known := wanted.spellings.get(simplified(title)):
            found.append((known[0], Match(index, title, known[1])))
        elif (bare := simplified(title.partition("[")[0].partition("(")[0])) in wanted.names:
            factor = math.nan if wanted.units else None
            found.append((wanted.names.index(bare), Match(index, title, factor)))
    return sorted(found, key=lambda pair: pair[0])


def match_columns(
    titles: Sequence[str], wanted: Mapping[str, Column], source: str, warnings: list[str]
) -> dict[str, Match]:
    matches = {}
    for key, definition in wanted.items():
        found = candidates(titles, definition)
        if not found:
            continue
        rank, best = found[0]
        quiet = definition.words is not None or definition.is_label
        # Beside the time, phones write the same time counted from the start.
        found = found[:1] + [
            pair for pair in found[1:] if simplified(pair[1].title) != "secondselapsed"
        ]
        if len(found) > 1 and (not quiet or found[1][0] == rank):
            both = f"columns {best.title!r} and {found[1][1].title!r} could both be {key}"
            if found[1][0] == rank:
                raise InputError(f"{source}: {both}; rename or remove one")
            warnings.append(f"{source}: {both}; using {best.title!r}")
        if best.factor is not None and math.isnan(best.factor):
            raise InputError(f"{source}: column {best.title!r} is in a unit that is not known here")
        matches[key] = best
    return matches
