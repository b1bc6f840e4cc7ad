"""GNSS fixes from a CSV file."""

from __future__ import annotations

import re
from collections.abc import Mapping
from itertools import product

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...geodesy import Array
from ...measurements import Fix
from ..common import accuracy, px4_tables
from ..common.listing import listing
from ..common.packed import Source
from ..common.stamps import Stamps
from . import px4_export
from .columns import ANGLE, LENGTH, Column, axes, column, flag
from .table import Table, read_table

POSITION = {
    "lat": column("lat latitude gpslat gnsslat", ANGLE),
    "lon": column("lon longitude lng long gpslon gnsslon", ANGLE),
    "alt": column(
        "alt altitude height ellipsoidalheight altellipsoid elevation ele h gpsalt", LENGTH
    ),
}
_SPREADS = ("sigma", "sd", "std", "stddev", "stdev", "accuracy", "error", "err")


def _accuracy(first: str, axes: str, units: Mapping[str, float] = LENGTH) -> Column:
    """Any of the words for a spread, before or after the axis: pos_std_n, lat_sigma, sde."""
    names = first.split()
    for whose, spread, axis in product(("", "pos", "position", "gps"), _SPREADS, axes.split()):
        if whose or axis not in ("h", "v"):  # alone, these may be a heading's or a velocity's
            names += [whose + spread + axis, whose + axis + spread]
    return Column(tuple(dict.fromkeys(names)), units, False)


FIX = {
    **POSITION,
    "sigma_e": _accuracy("sigmae", "e east lon longitude"),
    "sigma_n": _accuracy("sigman", "n north lat latitude"),
    # phyphox has labelled these metres as degrees.
    "sigma_u": _accuracy(
        "sigmau sigmav vacc epv gpsepv", "u up d down alt altitude height v vert vertical",
        {**LENGTH, "deg": 1.0},
    ),
    "sigma_h": _accuracy("sigmah hacc eph gpseph accuracy", "h hor horiz horizontal"),
    "receiver": Column(("receiver", "deviceid", "headerframeid", "frameid"), {}, False, None, True),
    **axes("variance_", "positioncovariance*", {}, False, "048"),
    "ros_status": column("navsatstatus statusstatus", {}, False),
    "status": flag("status", v=-1),  # V is NMEA's "void"
    "fix_type": flag("fixtype gpsfixtype", nofix=0),
    "quality": flag("fixquality gpsquality gpsqual quality"),
    "north": flag("latdir latdirection lathemisphere latref latns ns", s=-1, south=-1),
    "east": flag("londir londirection lonhemisphere lonref lonew ew", w=-1, west=-1),
}  # fmt: skip
HIGHEST = 60_000.0  # m; above any balloon
_LIKE_ACCURACY = re.compile(
    r"^(?!.*(vel|speed|bearing|head|hdg|yaw|azim|course)).*(std|sigma|accura)", re.I
)


def read_fixes(path: Source, imu_stamps: Stamps, warnings: list[str]) -> list[Fix]:
    if data := px4_export.read_if_fixes(path, warnings):
        return px4_tables.fixes(data)
    table = read_table(path, FIX, warnings)
    return fixes_of(table, table.stamps.nanoseconds(imu_stamps), warnings)


def fixes_of(table: Table, stamps: Stamps, warnings: list[str]) -> list[Fix]:
    path = table.stamps.source
    sigmas = table.stacked("sigma_e", "sigma_n", "sigma_u")
    variances = table.stacked("variance_0", "variance_4", "variance_8")
    for other in (table.stacked("sigma_h", "sigma_h", ""), np.sqrt(variances.clip(0))):
        sigmas = np.where(np.isnan(sigmas), other, sigmas)
    if np.isnan(sigmas).all():
        unread = [title for title in table.titles if _LIKE_ACCURACY.search(title)]
        if unread and not any(key.startswith(("sigma", "variance")) for key in table.values):
            warnings.append(
                f"{path}: {listing(unread)} not used; if any is the position's accuracy in metres,"
                " call it sigma_e, sigma_n, sigma_u or sigma_h"
            )
    receivers = table.values.get("receiver", np.zeros(len(sigmas))).astype(int).tolist()
    labels = table.labels or [""]
    rows = zip(
        stamps.tolist(),
        _positions(table, path).tolist(),
        sigmas.tolist(),
        _statuses(table).tolist(),
        receivers,
        strict=True,
    )
    return [
        Fix(stamp, lat, lon, alt, accuracy.sigma_enu(*sigma), status, receiver=labels[receiver])
        for stamp, (lat, lon, alt), sigma, status, receiver in rows
    ]


def _positions(table: Table, path: str) -> Array:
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
