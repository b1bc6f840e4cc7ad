"""IMU samples from one CSV file, or from a gyro's and an accelerometer's."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from itertools import islice

import numpy as np

from ...errors import InputError
from ...geodesy import Array
from ...measurements import NANOSECONDS
from ...text import read_lines
from ..common.packed import Source
from ..common.reference import interpolated
from ..common.stamps import Stamps, WrittenStamps, overlap, spread
from ..common.stream import ImuTable
from .columns import ACCELERATION, RATE, Column, axes, flag, simplified
from .files import Folder
from .table import Table, read_table

_RATES = "w* gyro* gyr* g* gyroscope* angularvelocity* angvel* angularrate* omega* *gyro wrss*"
_FORCES = "a* accel* acc* accelerometer* linearacceleration* linacc* acceleration* *acc arss*"
IMU = {**axes("w", f"{_RATES} imugyro*", RATE), **axes("a", f"{_FORCES} imuacc*", ACCELERATION)}
FLAGS = {"clipped": flag("clippedaxes"), "calibration": flag("calibrationcount")}
# In a file of its own, a sensor's columns need not say which it is.
GYRO = axes("w", f"{_RATES} rotationrate* * *axis", RATE)
ACCELEROMETER = axes("a", f"{_FORCES} * *axis", ACCELERATION)
GRAVITY = axes("a", "gravity* *", ACCELERATION)
LONGEST_GAP = 0.5  # s across which the slower sensor is interpolated
NO_GRAVITY = 0.5  # m/s^2 or g: less than an accelerometer feels in either unit
Sensor = tuple[Stamps, Array]
FixStamps = Callable[[], WrittenStamps] | None  # read only if the IMU's unit is in doubt


def read_imu(path: Source, warnings: list[str], folder: Folder | None = None) -> ImuTable:
    return imu_of(read_table(path, IMU | FLAGS, warnings), _fix_stamps(folder))


def imu_of(table: Table, fixes: FixStamps) -> ImuTable:
    flags = None
    if table.values.keys() & FLAGS:
        flags = np.nan_to_num(table.stacked(*FLAGS)).astype(np.int64)
    return ImuTable(_stamps(table, fixes), table.stacked(*IMU), flags)


def read_pair(gyro: Source, accel: Source, folder: Folder, warnings: list[str]) -> ImuTable:
    sensors = _read_sensor(gyro, GYRO, folder, warnings), _with_gravity(accel, folder, warnings)
    return paired(*sensors, folder.path, (gyro.name, accel.name), warnings)


def paired(
    gyro: Sensor, accel: Sensor, source: Source, names: tuple[str, str], warnings: list[str]
) -> ImuTable:
    """On the stamps of the faster sensor, so that none of its vibration is aliased."""
    if not overlap(gyro[0], accel[0]):
        raise InputError(
            f"{source}: {names[0]} and {names[1]} share no time: their first stamps are"
            f" {abs(int(gyro[0][0] - accel[0][0])) / NANOSECONDS:.3f} s apart"
        )
    by_gyro = _period(gyro[0]) < 1.1 * _period(accel[0])
    (stamps, kept), other = (gyro, accel) if by_gyro else (accel, gyro)
    found = _at(stamps, *other, LONGEST_GAP)
    both = ~np.isnan(found).all(axis=1)
    if not both.any() or (~both).sum() * _period(stamps) > LONGEST_GAP * NANOSECONDS:
        faster, slower = names if by_gyro else names[::-1]
        cause = f"{source}, {faster}: {(~both).sum()} rows are not used, as {slower} has none near"
        if not both.any():
            raise InputError(cause)
        warnings.append(cause)
    return ImuTable(stamps[both], np.hstack([kept, found] if by_gyro else [found, kept])[both])


def _fix_stamps(folder: Folder | None) -> FixStamps:
    fixes = folder.find("fix") if folder else None
    return None if fixes is None else lambda: read_table(fixes, {}, []).stamps


def _stamps(table: Table, fixes: FixStamps) -> Stamps:
    return (table.stamps.settled_by(fixes) if fixes else table.stamps).nanoseconds()


def _read_sensor(
    path: Source, columns: Mapping[str, Column], folder: Folder, warnings: list[str]
) -> Sensor:
    table = read_table(path, columns, warnings)
    return _stamps(table, _fix_stamps(folder)), table.stacked(*columns)


def _with_gravity(path: Source, folder: Folder, warnings: list[str]) -> Sensor:
    """Phones may take gravity out of the readings, and save it in a file of its own."""
    stamps, forces = _read_sensor(path, ACCELEROMETER, folder, warnings)
    if gravity_file := folder.find("gravity"):
        gravity = _at(stamps, *_read_sensor(gravity_file, GRAVITY, folder, warnings))
        along = (forces * gravity).sum(axis=1) / np.linalg.norm(gravity, axis=1)
        known = np.isfinite(along)
        if known.any() and abs(along[known].mean()) < NO_GRAVITY:
            stamps, forces = stamps[known], (forces + gravity)[known]
    pieces = np.array_split(np.nan_to_num(forces), max(1, len(forces) // 500))
    if np.median([np.linalg.norm(piece.mean(axis=0)) for piece in pieces]) < NO_GRAVITY:
        raise InputError(
            f"{path} has gravity taken out; save the acceleration with gravity,"
            " or gravity as well, in gravity.csv"
        )
    return stamps, -forces if _has_apples_sign(folder) else forces


def _has_apples_sign(folder: Folder) -> bool:
    """Sensor Logger on iOS gives accelerations negated, unless it is told to standardise them."""
    if not (path := folder.find("metadata")):
        return False
    # By its words, however it was saved again. Its only true or false is `standardisation`.
    text = "".join(islice(read_lines(path), 50))
    words = set(map(simplified, re.findall(r"\w+", text)))
    return {"platform", "ios"} <= words and "appversion" in simplified(text) and "true" not in words


def _at(wanted: Stamps, stamps: Stamps, values: Array, max_gap: float = 1.0) -> Array:
    """Another sensor's readings at these stamps, whether or not either comes in batches."""
    return interpolated(spread(wanted), spread(stamps), values, max_gap)


def _period(stamps: Stamps) -> float:
    return float(np.median(np.diff(spread(stamps)))) if len(stamps) > 1 else 0.0
