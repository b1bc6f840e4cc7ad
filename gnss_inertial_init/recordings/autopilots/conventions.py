"""What the logs share: numbered sensors, fix types, and the way that they are refused."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...config import HeadingConfig
from ...errors import InputError
from ...geodesy import Array
from ...measurements import Fix
from ..common import accuracy
from ..common.listing import listing
from ..common.packed import Source
from ..common.recording import Readings
from ..common.stamps import Stamps
from ..csv.headings import from_degrees

Data = dict[str, Array]  # columns by name
# By MAVLink's fix type: 3D, differential, RTK float and fixed, and PPP. 7 is a base station's
# position, which is held and not measured, so it is no fix.
ROS_STATUS = {3: 0, 4: 1, 5: 2, 6: 2, 8: 1}


class Absent(InputError):
    """A log has no sensor of some kind, so it is worth saying what it has."""


@contextmanager
def explained(path: Source, whole: bool, contents: Callable[[], Iterable[str]]) -> Iterator[None]:
    """Says which log lacks something, and whether that may be because it is cut short."""
    try:
        yield
    except (InputError, KeyError) as error:
        cause = f"it has no field {error}" if isinstance(error, KeyError) else str(error)
        if isinstance(error, Absent):
            cause += f"; it has {listing(contents(), 'no messages')}"
        raise InputError(
            f"cannot use {path}: {cause}{'' if whole else '; it is cut short'}"
        ) from error


def choose(present: Collection[str], asked: str | None, usual: Sequence[str], what: str) -> str:
    """The stream that the user asked for, or else the first of the usual ones that is there."""
    for name in [asked, f"{asked}[0]"] if asked else [*usual, *present]:
        if name in present:
            return name
    if asked and present:
        raise InputError(f"it has no {what} named {asked}, only {', '.join(present)}")
    raise Absent(f"it has no {what} data ({' or '.join(usual).replace('[0]', '')})")


def by_instance(tables: dict[str, Data], fields: Sequence[str]) -> dict[str, Data]:
    """One message type may hold all sensors of a kind, with one of `fields` to say which."""
    streams = {}
    for name, data in tables.items():
        first = next(iter(data.values()), np.empty(0))
        instances = next((data[key] for key in fields if key in data), 0 * first)
        for instance in np.unique(instances[np.isfinite(instances)]):
            rows = instances == instance
            streams[f"{name}[{instance:.0f}]"] = {key: part[rows] for key, part in data.items()}
    return streams


def columns(data: Data, *names: str) -> Array:
    return np.column_stack([data[name] for name in names])


def headings(
    stamps: Stamps, degrees: Array, sigmas_deg: Array, driver: str, config: HeadingConfig
) -> Readings:
    """A log's yaw is clockwise from true north, and its format tells the `heading.driver`.

    That holds whatever the parameters say, since they describe the vehicle's ROS topic.
    """
    of_log = replace(config, driver=driver, declination_deg=0.0)
    return Readings(from_degrees(stamps, degrees, sigmas_deg, "ned", of_log))


def has_fix(fix_types: Array) -> bool:
    return bool(np.isin(fix_types, list(ROS_STATUS)).any())


def fixes(
    stamps: Stamps, positions: Array, accuracies: Array, fix_types: NDArray[np.generic]
) -> list[Fix]:
    """`accuracies` are horizontal and vertical, in metres, and zero where unknown."""
    rows = zip(*(part.tolist() for part in (stamps, positions, accuracies, fix_types)), strict=True)
    found = []
    for stamp, (lat, lon, alt), (across, up), fix_type in rows:
        sigma = accuracy.sigma_enu(across, across, up) if accuracy.known(across) > 0 else None
        found.append(Fix(stamp, lat, lon, alt, sigma, ROS_STATUS.get(fix_type, -1)))
    return found
