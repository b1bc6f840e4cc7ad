"""Writes a recording as a folder of CSV files."""

from __future__ import annotations

import math
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...geodesy import EnuFrame
from ...measurements import Fix, Heading, ImuSample, Measurement
from ..common.clock import stamp_of
from ..common.parameter_file import FILE_NAME, write_parameters
from ..common.recording import Recording, Reference
from ..common.staging import staged
from ..common.stamps import as_seconds

HEADING_FILE, HEADING_COLUMN = "heading.csv", "yaw_enu_rad"


def write_csv_folder(recording: Recording, folder: Path | str) -> None:
    """Writes every digit, so that the folder reads back as the same measurements."""
    try:
        with staged(Path(folder), outdated=(FILE_NAME, "reference.csv", HEADING_FILE)) as staging:
            _write_measurements(recording.measurements(), staging)
            write_parameters(recording.parameters, staging)
            if recording.reference is not None:
                _write_reference(recording.reference, staging / "reference.csv")
    except OSError as error:
        raise InputError(f"cannot write {folder}: {error.strerror}") from error


def _write_measurements(measurements: Iterable[Measurement], folder: Path) -> None:
    # Only the last sample settles the columns. Until then each is kept as text, which is smaller.
    rows, flags, others = list[str](), dict[int, str](), list[Measurement]()
    for each in measurements:
        if not isinstance(each, ImuSample):
            others.append(each)
            continue
        if each.clipped or each.calibration:
            flags[len(rows)] = f",{each.clipped},{each.calibration}"
        rows.append(_row(stamp_of(each), (*each.angular_velocity, *each.acceleration)))
    with (folder / "imu.csv").open("w") as file:
        file.write("t,wx,wy,wz,ax,ay,az" + ",clipped_axes,calibration_count" * bool(flags) + "\n")
        unflagged = ",0,0" * bool(flags)
        file.writelines(f"{row}{flags.get(at, unflagged)}\n" for at, row in enumerate(rows))
    fixes = [each for each in others if isinstance(each, Fix) and each.status != -1]
    named = any(fix.receiver for fix in fixes)
    with (folder / "fix.csv").open("w", encoding="utf-8") as file:
        file.write("t,lat,lon,alt,sigma_e,sigma_n,sigma_u" + ",receiver" * named + "\n")
        for fix in fixes:
            values = fix.latitude, fix.longitude, fix.altitude, *(fix.sigma_enu or (math.nan,) * 3)
            quoted = ',"{}"'.format(fix.receiver.replace('"', '""')) if named else ""
            file.write(_line(stamp_of(fix), values, quoted))
    if headings := [each for each in others if isinstance(each, Heading)]:
        with (folder / HEADING_FILE).open("w") as file:
            file.write(f"t,{HEADING_COLUMN},yaw_sigma_rad\n")
            file.writelines(_line(stamp_of(each), (each.yaw, each.sigma)) for each in headings)


def _write_reference(reference: Reference, path: Path) -> None:
    geodetic = None
    if reference.position_enu is not None and reference.origin is not None:
        geodetic = EnuFrame(reference.origin).geodetic_rows(reference.position_enu)
    groups = {
        "qw,qx,qy,qz": np.roll(reference.orientation_xyzw, 1, axis=1),
        "ve,vn,vu": reference.velocity_enu,
        "lat,lon,alt": geodetic,
        "gyro_bias_x,gyro_bias_y,gyro_bias_z": reference.gyro_bias,
        "accel_bias_x,accel_bias_y,accel_bias_z": reference.accel_bias,
        "heading_sigma_deg": reference.heading_sigma_deg,
    }
    known = {titles: values for titles, values in groups.items() if values is not None}
    with path.open("w") as file:
        file.write(",".join(["t", *known]) + "\n")
        rows = np.column_stack(list(known.values())).tolist()
        file.writelines(map(_line, reference.stamps_ns.tolist(), rows))


def _line(stamp_ns: int, values: Iterable[float], more: str = "") -> str:
    return f"{_row(stamp_ns, values)}{more}\n"


def _row(stamp_ns: int, values: Iterable[float]) -> str:
    return ",".join([as_seconds(stamp_ns), *map(repr, map(float, values))]).replace("nan", "")
