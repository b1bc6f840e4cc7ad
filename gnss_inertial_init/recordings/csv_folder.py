"""A folder with imu.csv, fix.csv and perhaps reference.csv."""

from __future__ import annotations

import math
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..geodesy import Array, EnuFrame
from ..measurements import Fix, ImuSample
from .columns import ACCELERATION, ANGLE, LENGTH, RATE, SPEED, axes, column
from .parameter_file import write_parameters
from .recording import Recording, Reference
from .reference import make_reference
from .stamps import Stamps, as_seconds
from .stream import merged
from .table import read_table
from .text import File

FILE_NAMES = {
    "imu": ("imu",),
    "fix": ("fix", "fixes", "gnss", "gps"),
    "reference": ("reference", "truth", "ground_truth", "groundtruth"),
}
IMU = {
    **axes(
        "w", "w* gyro* gyr* g* gyroscope* angularvelocity* angvel* angularrate* omega* *gyro wrss*",
        RATE,
    ),
    **axes(
        "a", "a* accel* acc* accelerometer* linearacceleration* linacc* acceleration* *acc arss*",
        ACCELERATION,
    ),
}  # fmt: skip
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
    "status": column("navsatstatus statusstatus", {}, False),
}  # fmt: skip
REFERENCE = {
    **axes("q", "q* quat* quaternion* orientation*", {}, False, "xyzw"),
    **axes("v", "v* vel* velocity*", SPEED, False, "enu"),
    **{key: column(" ".join(known.names), known.units, False) for key, known in POSITION.items()},
    **axes("gyro_bias_", "gyrobias*", RATE, False),
    **axes("accel_bias_", "accelbias*", ACCELERATION, False),
}


def find_file(folder: Path, role: str) -> Path | None:
    found = sorted(
        path
        for path in folder.iterdir()
        if path.stem.lower() in FILE_NAMES[role] and path.suffix.lower() in (".csv", ".tsv", ".txt")
    )
    if len(found) > 1:
        raise InputError(f"{folder} has both {found[0].name} and {found[1].name}; keep one")
    return found[0] if found else None


def open_csv_folder(folder: Path, fix_delay: float) -> Recording:
    imu_file, fix_file, reference_file = (find_file(folder, role) for role in FILE_NAMES)
    if imu_file is None or fix_file is None:
        raise InputError(f"{folder} has no {'fix.csv' if imu_file else 'imu.csv'}")
    warnings: list[str] = []
    stamps, imu = read_imu(imu_file, warnings)
    fixes = _read_fixes(fix_file, stamps, warnings)
    recording = merged(folder.resolve().name, stamps, imu, fixes, fix_delay)
    if reference_file:
        recording.reference = _read_reference(reference_file, stamps, warnings)
    recording.warnings += warnings
    recording.format = "CSV"
    return recording


def read_imu(path: File, warnings: list[str]) -> tuple[Stamps, Array]:
    table = read_table(path, IMU, warnings)
    return table.stamps.nanoseconds(), table.stacked(*IMU)


def _read_fixes(path: Path, imu_stamps: Stamps, warnings: list[str]) -> list[Fix]:
    table = read_table(path, FIX, warnings)
    positions = table.stacked(*POSITION)
    if (off := (np.abs(positions[:, :2]) > (90, 360)).any(axis=1)).mean() > 0.5:
        latitude, longitude, _ = positions[off][0]
        raise InputError(
            f"{path}: latitude {latitude:.10g} and longitude {longitude:.10g} are off the globe;"
            " write decimal degrees, or name the unit in the header, as in lat_degE7"
        )
    positions[(positions[:, 1] > 180) & ~off, 1] -= 360
    sigmas = table.stacked("sigma_e", "sigma_n", "sigma_u")
    variances = table.stacked("variance_0", "variance_4", "variance_8")
    for other in (table.stacked("sigma_h", "sigma_h", ""), np.sqrt(variances.clip(0))):
        sigmas = np.where(np.isnan(sigmas), other, sigmas)
    rows = zip(
        table.stamps.nanoseconds(imu_stamps).tolist(),
        positions.tolist(),
        sigmas.tolist(),
        np.nan_to_num(table.stacked("status")[:, 0]).clip(-128, 127).tolist(),
        strict=True,
    )
    return [
        Fix(
            stamp, lat, lon, alt, None if all(map(math.isnan, sigma)) else tuple(sigma), int(status)
        )
        for stamp, (lat, lon, alt), sigma, status in rows
    ]


def _read_reference(path: Path, imu_stamps: Stamps, warnings: list[str]) -> Reference | None:
    table = read_table(path, REFERENCE, warnings)

    def group(prefix: str, endings: Iterable[str]) -> Array | None:
        keys = [prefix + ending for ending in endings]
        return table.stacked(*keys) if table.require_all_or_none(*keys) else None

    orientation, velocity, geodetic = group("q", "xyzw"), group("v", "enu"), group("", POSITION)
    if orientation is None and velocity is None and geodetic is None:
        warnings.append(f"{path} is not used: it has no columns qw, qx, qy, qz or ve, vn, vu")
    origin = position = None
    if geodetic is not None and (known := np.abs(geodetic[:, 0]) <= 90).any():
        origin = tuple(np.nan_to_num(geodetic[known][0]).tolist())
        position = EnuFrame(origin).to_enu(*geodetic.T).T
    return make_reference(
        table.stamps.nanoseconds(imu_stamps), orientation, position, velocity,
        group("gyro_bias_", "xyz"), group("accel_bias_", "xyz"), origin,
    )  # fmt: skip


def write_csv_folder(recording: Recording, folder: Path | str) -> None:
    """Writes every digit, so that the folder reads back as the same measurements."""
    folder = Path(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with (folder / "imu.csv").open("w") as imu, (folder / "fix.csv").open("w") as fix:
            imu.write("t,wx,wy,wz,ax,ay,az\n")
            fix.write("t,lat,lon,alt,sigma_e,sigma_n,sigma_u\n")
            for item in recording.measurements():
                stamp = item.stamp_ns or item.arrival_ns or 0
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
    }
    known = {titles: values for titles, values in groups.items() if values is not None}
    with path.open("w") as file:
        file.write(",".join(["t", *known]) + "\n")
        rows = np.hstack(list(known.values())).tolist()
        file.writelines(map(_line, reference.stamps_ns.tolist(), rows))


def _line(stamp_ns: int, values: Iterable[float]) -> str:
    cells = ("" if math.isnan(value) else repr(float(value)) for value in values)
    return f"{as_seconds(stamp_ns)},{','.join(cells)}\n"
