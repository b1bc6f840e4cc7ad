"""What PX4's and ArduPilot's logs share: axes that point down, and numbered fix types."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...geodesy import Array
from ...measurements import Fix
from ..common import accuracy, quaternions
from ..common.recording import Reference
from ..common.reference import interpolated, make_reference
from ..common.stamps import Stamps

FRD_TO_FLU = np.array([1.0, -1.0, -1.0])
_HALF_TURN_ABOUT_X = np.array([1.0, 0.0, 0.0, 0.0])
_NED_TO_ENU = np.array([math.sqrt(0.5), math.sqrt(0.5), 0.0, 0.0])
_ROS_STATUS = {3: 0, 4: 1, 5: 2, 6: 2}  # 3D, differential, RTK float and fixed; else no fix


@contextmanager
def explained(path: Path, whole: bool) -> Iterator[None]:
    """Says which log lacks something, and whether that may be because it is cut short."""
    try:
        yield
    except (InputError, KeyError) as error:
        cause = f"it has no field {error}" if isinstance(error, KeyError) else str(error)
        raise InputError(
            f"cannot use {path}: {cause}{'' if whole else '; it is cut short'}"
        ) from error


def choose(present: Collection[str], asked: str | None, usual: Sequence[str], what: str) -> str:
    """The stream that the user asked for, or else the autopilot's first."""
    for name in [asked, f"{asked}[0]"] if asked else usual:
        if name in present:
            return name
    if asked and present:
        raise InputError(f"it has no {what} named {asked}, only {', '.join(present)}")
    raise InputError(f"it has no {what} data ({usual[0]})")


def fixes(stamps: Stamps, positions: Array, accuracies: Array, fix_types: Array) -> list[Fix]:
    """`accuracies` has a horizontal and a vertical column."""
    accuracies = accuracy.known(accuracies)
    rows = zip(*(part.tolist() for part in (stamps, positions, accuracies, fix_types)), strict=True)
    return [
        Fix(stamp, lat, lon, alt, (h, h, v) if h > 0 else None, _ROS_STATUS.get(fix_type, -1))
        for stamp, (lat, lon, alt), (h, v), fix_type in rows
    ]


def reference(
    stamps: Stamps, frd_to_ned: Array, velocity_ned: tuple[Stamps, Array] | None
) -> Reference | None:
    orientation = quaternions.multiply(
        quaternions.multiply(_NED_TO_ENU, frd_to_ned), _HALF_TURN_ABOUT_X
    )
    velocity = None
    if velocity_ned is not None:
        velocity = interpolated(stamps, *velocity_ned)[:, [1, 0, 2]] * (1, 1, -1)
    return make_reference(stamps, orientation, velocity_enu=velocity)
