"""Betaflight's and INAV's blackbox logs, as CSV from `blackbox_decode` or the log viewer."""

from __future__ import annotations

import re
import struct

import numpy as np

from ...errors import InputError
from ...geodesy import Array
from ...measurements import NANOSECONDS, STANDARD_GRAVITY, Fix
from ...text import decode
from ..common import quaternions, unknown
from ..common.packed import Source, plain_name, start_of, unpacked
from ..common.recording import AUTOPILOT, Recording
from ..common.reference import from_ned
from ..common.stamps import Stamps
from ..common.stream import ImuTable, merged
from ..csv import held
from ..csv.columns import ACCELERATION, DEGREE, NANOSECONDS_IN, RATE, axes, column
from ..csv.files import Folder
from ..csv.rows import read_header, titles_of
from ..csv.table import Table, read_table
from . import conventions

TIME = {"t": column("time", NANOSECONDS_IN)}
LOOP = {"loop": column("loopiteration", {}, False)}
GYRO = axes("gyroADC", "gyroadc*", RATE, letters="012")
ACCEL = axes("accSmooth", "accsmooth*", ACCELERATION, letters="012")
ATTITUDE = axes("attitude", "attitude*", {}, False, "012")  # INAV's, in tenths of a degree
POSITION = {"lat": column("gpscoord0", {}), "lon": column("gpscoord1", {})}
FIX = {
    **POSITION,
    "alt": column("gpsaltitude", {}),
    **{name: column(f"gps{name}", {}, False) for name in ("numsat", "fixtype", "eph", "epv")},
}
INAV_3D_FIX = 2
LEAST_SATELLITES = 5  # Betaflight logs no fix type; this is its decoder's test of a usable one
IMPOSSIBLE_RATE = 1e4  # rad/s; gyros end at about 70
HEADER_BYTES = 1 << 15
_SETTING = re.compile(r'(?m)^(?:H |")?([\w .]+)"?[:,;\t]"?([^"\r\n]*)')
Settings = dict[str, str]


def is_decoded(file: Source) -> bool:
    """The saved header lists the same columns, so its name must tell it apart."""
    return not file.stem.lower().endswith(".headers") and bool(titles_of(file, GYRO))


def main_file(file: Source, folder: Folder) -> Source | None:
    """The decoder's table of IMU samples, given that or its table of fixes."""
    if is_decoded(file):
        return file
    if not (file.stem.lower().endswith(".gps") and titles_of(file, POSITION)):
        return None
    if not (found := _beside(folder, f"{file.stem[:-4]}.csv")):
        raise InputError(f"{file} has only the fixes; put {file.stem[:-4]}.csv beside it")
    return found


def open_decoded(file: Source, folder: Folder, fix_delay: float) -> Recording:
    warnings: list[str] = []
    if not titles_of(file, ACCEL):
        raise InputError(
            f"{file} has no accSmooth columns; enable the accelerometer, and its blackbox field"
        )
    fix_file = file if titles_of(file, POSITION) else _beside(folder, f"{file.stem}.gps.csv")
    if fix_file is None:
        raise InputError(
            f"{file} has no GPS_coord columns, and no {file.stem}.gps.csv is beside it;"
            " blackbox_decode writes that if the log has fixes"
        )
    wanted = TIME | LOOP | GYRO | ACCEL | ATTITUDE | (FIX if fix_file is file else {})
    table, settings = read_table(file, wanted, warnings), _settings(file, folder)
    stamps = table.stamps.nanoseconds()
    rates, forces = _readings(file, table, settings, stamps, warnings)
    reports = table if fix_file is file else read_table(fix_file, TIME | FIX, warnings)
    fixes = _fixes(*held.fresh(held.received(reports), stamps), settings)
    # With --merge-gps, a fix's row repeats the sample before it, under that stamp or its own.
    rows = np.append(True, (np.diff(stamps) != 0) & (np.diff(table.stacked("loop")[:, 0]) != 0))
    imu = ImuTable(stamps[rows], np.hstack([rates, forces])[rows])  # already forward, left, up
    recording = merged(file.stem, imu, fixes, fix_delay)
    recording.format = f"{'INAV' if 'fixtype' in reports.values else 'Betaflight'} blackbox as CSV"
    recording.warnings += warnings
    angles = table.stacked(*ATTITUDE) * (DEGREE / 10) * (1, -1, 1)  # its pitch is nose down
    recording.reference = from_ned(stamps, quaternions.from_euler(*angles.T))
    recording.reference_source = AUTOPILOT
    return recording


def _beside(folder: Folder, name: str) -> Source | None:
    found = (file for file in folder.files if plain_name(file).name.lower() == name.lower())
    return next(map(unpacked, found), None)


def _settings(file: Source, folder: Folder) -> Settings:
    """The log's header: atop the viewer's export, as --save-headers wrote it, or in the log."""
    if "acc_1G" in (own := _settings_in(file)):
        return own
    log = re.sub(r"\.\d+$", "", file.stem)
    for name in (f"{file.stem}.headers.csv", *(log + end for end in unknown.BLACKBOX_SUFFIXES)):
        if found := _beside(folder, name):
            return _settings_in(found)
    return {}


def _settings_in(file: Source) -> Settings:
    """Of a log's first flight."""
    pairs = _SETTING.findall(decode(start_of(file, HEADER_BYTES)))
    return {
        name: value.rstrip(",;\t") for name, value in reversed(pairs)
    }  # a spreadsheet pads rows


def _readings(
    file: Source, table: Table, settings: Settings, stamps: Stamps, warnings: list[str]
) -> tuple[Array, Array]:
    """A column without a unit holds the flight controller's own integers."""
    rates, forces = table.stacked(*GYRO), table.stacked(*ACCEL)
    matches = read_header(file, GYRO | ACCEL, []).matches
    if matches["gyroADC0"].factor is None:
        rates *= _gyro_scale(settings)
    elif (np.abs(rates) > IMPOSSIBLE_RATE).any(axis=1).mean() > 0.1:
        raise InputError(
            f"{file} has rates of up to {np.nanmax(np.abs(rates)) / DEGREE:.2g} deg/s:"
            " blackbox_decode takes Betaflight for Baseflight, so --unit-rotation makes them 5.7e7"
            " times too large; decode the log again with no options"
        )
    if settings.get("blackbox_high_resolution") == "1":  # which the decoder does not take out
        rates /= 10
    if matches["accSmooth0"].factor is None:
        stated = settings.get("acc_1G", "")
        one_g = int(stated) if stated.isdecimal() else _one_g(file, forces, stamps, warnings)
        forces *= STANDARD_GRAVITY / max(one_g, 1)
    return rates, forces


def _gyro_scale(settings: Settings) -> float:
    """In rad/s. The log states deg/s, as a float's bits; the viewer states rad/us."""
    stated = settings.get("gyro_scale", settings.get("gyro.scale", ""))
    if bits := re.fullmatch("0x([0-9a-f]{8})", stated):
        return DEGREE * float(struct.unpack(">f", bytes.fromhex(bits[1]))[0])
    try:
        return 1e6 * float(settings["gyroScale"].replace(",", ".")) or DEGREE
    except (KeyError, ValueError):
        return DEGREE


def _one_g(file: Source, forces: Array, stamps: Stamps, warnings: list[str]) -> int:
    """It is a power of two, and a log begins at rest, when the vehicle is armed."""
    first = np.nanmean(forces[stamps <= stamps[0] + NANOSECONDS // 2], axis=0)
    at_start, usual = np.log2([np.linalg.norm(first), np.nanmedian(np.linalg.norm(forces, axis=1))])
    if not (abs(at_start - np.round(usual)) < 0.2 and usual > 0):
        raise InputError(
            f"{file} is in raw units, and its readings do not show 1 g; keep the log beside it, or"
            " decode with --unit-acceleration m/s2"
        )
    warnings.append(
        f"{file} is in raw units; taking {2 ** round(usual)} as 1 g, by its readings, and the rates"
        " as deg/s; to be sure, keep the log beside it"
    )
    return int(2 ** round(usual))


def _fixes(table: Table, stamps: Stamps, settings: Settings) -> list[Fix]:
    positions = table.stacked("lat", "lon", "alt")
    if (np.abs(positions[:, :2]) > 360).any(axis=1).mean() > 0.5:
        positions[:, :2] /= 1e7  # the viewer exports the log's own integers
    # Many releases log the altitude unsigned, so one below sea level wraps around.
    positions[positions[:, 2] >= 2**31, 2] -= 2**32
    if "fixtype" in table.values:  # INAV, whose altitude is in whole metres
        usable = table.values["fixtype"] == INAV_3D_FIX
    else:
        usable = ~(table.stacked("numsat")[:, 0] < LEAST_SATELLITES)
        before_4 = re.match(r"Betaflight [0-3]\.", settings.get("Firmware revision", ""))
        positions[:, 2] /= 100 if before_4 else 10
    accuracies = np.nan_to_num(table.stacked("eph", "epv"))
    accuracies = np.where(accuracies < 9999, accuracies, 0) / 100  # INAV's most, for unknown
    return conventions.fixes(stamps, positions, accuracies, np.where(usable, 3, 0))
