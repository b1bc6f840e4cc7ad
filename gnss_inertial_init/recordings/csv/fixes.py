"""GNSS fixes from a CSV file."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...geodesy import Array
from ...measurements import Fix
from ..common import accuracy
from ..common.stamps import Stamps
from .columns import ANGLE, LENGTH, axes, column, flag
from .table import Table, read_table

POSITION = {
    "lat": column("lat latitude gpslat gnsslat", ANGLE),
    "lon": column("lon longitude lng long gpslon gnsslon", ANGLE),
    "alt": column(
        "alt altitude height ellipsoidalheight altellipsoid elevation ele h gpsalt", LENGTH
    ),
}
FIX = {
    **POSITION,
    "sigma_e": column("sigmae sigmaeast sde stde stdeast sigmalon stdlon", LENGTH, False),
    "sigma_n": column("sigman sigmanorth sdn stdn stdnorth sigmalat stdlat", LENGTH, False),
    "sigma_u": column(
        "sigmau sigmaup sdu stdu stdup sigmaalt stdalt sigmav vacc epv verticalaccuracy",
        LENGTH, False,
    ),
    "sigma_h": column("sigmah hacc eph horizontalaccuracy", LENGTH, False),
    **axes("variance_", "positioncovariance*", {}, False, "048"),
    "ros_status": column("navsatstatus statusstatus", {}, False),
    "status": flag("status", v=-1),  # V is NMEA's "void"
    "fix_type": flag("fixtype gpsfixtype", nofix=0),
    "quality": flag("fixquality gpsquality gpsqual quality"),
    "north": flag("latdir latdirection lathemisphere latref latns ns", s=-1, south=-1),
    "east": flag("londir londirection lonhemisphere lonref lonew ew", w=-1, west=-1),
}  # fmt: skip
HIGHEST = 60_000.0  # m; above any balloon


def read_fixes(path: Path, imu_stamps: Stamps, warnings: list[str]) -> list[Fix]:
    table = read_table(path, FIX, warnings)
    sigmas = table.stacked("sigma_e", "sigma_n", "sigma_u")
    variances = table.stacked("variance_0", "variance_4", "variance_8")
    for other in (table.stacked("sigma_h", "sigma_h", ""), np.sqrt(variances.clip(0))):
        sigmas = np.where(np.isnan(sigmas), other, sigmas)
    rows = zip(
        table.stamps.nanoseconds(imu_stamps).tolist(),
        _positions(table, path).tolist(),
        accuracy.known(sigmas).tolist(),
        _statuses(table).tolist(),
        strict=True,
    )
    return [
        Fix(stamp, lat, lon, alt, None if all(map(math.isnan, sigma)) else tuple(sigma), status)
        for stamp, (lat, lon, alt), sigma, status in rows
    ]


def _positions(table: Table, path: Path) -> Array:
    positions = table.stacked(*POSITION)
    if (off := (np.abs(positions[:, :2]) > (90, 360)).any(axis=1)).mean() > 0.5:
        latitude, longitude, _ = positions[off][0]
        raise InputError(
            f"{path}: latitude {latitude:.10g} and longitude {longitude:.10g} are off the globe;"
            " write decimal degrees, or name the unit in the header, as in lat_degE7 and alt_mm"
        )
    if (high := np.abs(positions[:, 2]) > HIGHEST).mean() > 0.5:
        raise InputError(
            f"{path}: altitude {positions[high][0, 2]:.10g} is not in metres;"
            " name the unit in the header, as in alt_mm"
        )
    positions[:, :2] = np.where(
        table.stacked("north", "east") == -1, -np.abs(positions[:, :2]), positions[:, :2]
    )
    positions[(positions[:, 1] > 180) & ~off, 1] -= 360
    return positions


def _statuses(table: Table) -> NDArray[np.int64]:
    """ROS's status. Other columns are believed only where they plainly say that there is no fix."""
    ros, status, fix_type, quality = table.stacked("ros_status", "status", "fix_type", "quality").T
    none = (status == -1) | (fix_type == 0) | (quality == 0)
    for types in (status, fix_type):
        if (types == 3).any():  # numbered as by u-blox and the autopilots, where 3 is a 3D fix
            none |= (types == 0) | (types == 1)
    return np.where(none, -1, np.nan_to_num(ros).clip(-128, 127)).astype(np.int64)
