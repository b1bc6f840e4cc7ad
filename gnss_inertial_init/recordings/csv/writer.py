"""Writes a recording as a folder of CSV files."""

from __future__ import annotations

import math
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...geodesy import EnuFrame
from ...measurements import ImuSample
from ..common.clock import stamp_of
from ..common.parameter_file import write_parameters
from ..common.recording import Recording, Reference
from ..common.stamps import as_seconds


def write_csv_folder(recording: Recording, folder: Path | str) -> None:
    """Writes every digit, so that the folder reads back as the same measurements."""
    folder = Path(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with (folder / "imu.csv").open("w") as imu, (folder / "fix.csv").open("w") as fix:
            imu.write("t,wx,wy,wz,ax,ay,az\n")
            fix.write("t,lat,lon,alt,sigma_e,sigma_n,sigma_u\n")
            for item in recording.measurements():
                stamp = stamp_of(item)
                if isinstance(item, ImuSample):
                    imu.write(_line(stamp, (*item.angular_velocity, *item.acceleration)))
                elif item.status != -1:
                    sigma = item.sigma_enu or (math.nan,) * 3
                    fix.write(_line(stamp, (item.latitude, item.longitude, item.altitude, *sigma)))
        write_parameters(recording.parameters, folder)
        if recording.reference is None:
            (folder / "reference.csv").unlink(missing_ok=True)
        else:
            _write_reference(recording.reference, folder / "reference.csv")
    except OSError as error:
        raise InputError(f"cannot write {error.filename or folder}: {error.strerror}") from error


def _write_reference(reference: Reference, path: Path) -> None:
    geodetic = None
    if reference.position_enu is not None and reference.origin is not None:
        frame = EnuFrame(reference.origin)
        geodetic = np.array([frame.to_geodetic(row) for row in reference.position_enu])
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


def _line(stamp_ns: int, values: Iterable[float]) -> str:
    cells = ("" if math.isnan(value) else repr(float(value)) for value in values)
    return f"{as_seconds(stamp_ns)},{','.join(cells)}\n"
