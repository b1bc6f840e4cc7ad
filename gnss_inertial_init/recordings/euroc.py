"""The EuRoC MAV dataset: its folders and zips, and the truth file that goes with its bags."""

from __future__ import annotations

import zipfile
from pathlib import Path

from ..errors import InputError
from .columns import ACCELERATION, LENGTH, RATE, SPEED, axes
from .csv_folder import read_imu
from .made_fixes import MadeFixes
from .recording import Recording, Reference
from .reference import make_reference
from .stamps import Stamps
from .stream import merged
from .table import read_table
from .text import File

IMU_FILE = "imu0/data.csv"
TRUTH_FILE = "state_groundtruth_estimate0/data.csv"
TRUTH = {
    **axes("p", "prsr* p* t*", LENGTH),
    **axes("q", "qrs* q*", {}, letters="xyzw"),
    **axes("v", "vrsr* v*", SPEED, False),
    **axes("bw", "bwrss* bw*", RATE, False),
    **axes("ba", "barss* ba*", ACCELERATION, False),
}


def find_sequence(path: Path) -> Path | None:
    """The folder that holds imu0, from any level of a sequence."""
    path = path.resolve()
    above = [folder for folder in path.parents[:3] if folder.name == "mav0"]
    if path.name == "data.csv" or path.name in ("imu0", Path(TRUTH_FILE).parent.name):
        above += path.parents[:2]
    for folder in (path / "mav0", path, *above):
        if (folder / IMU_FILE).is_file():
            return folder
    return None


def open_folder(folder: Path, made: MadeFixes) -> Recording:
    name = folder.parent.name if folder.name == "mav0" else folder.name
    return _open(name, folder, made)


def open_zip(path: Path, made: MadeFixes) -> Recording:
    try:
        archive = zipfile.ZipFile(path)
    except zipfile.BadZipFile as error:
        raise InputError(f"{path} is a damaged or incomplete zip: {error}") from error
    with archive:
        names = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
        found = [name.removesuffix(IMU_FILE) for name in names if name.endswith(IMU_FILE)]
        if len(found) != 1:
            raise InputError(
                f"{path} holds {len(found)} EuRoC sequences (mav0/{IMU_FILE}), not one;"
                " unpack it and name one recording"
            )
        return _open(path.stem, zipfile.Path(archive, found[0]), made)


def _open(name: str, folder: File, made: MadeFixes) -> Recording:
    if not (folder / TRUTH_FILE).is_file():
        raise InputError(f"{folder} has no {TRUTH_FILE}, from which EuRoC's fixes are made")
    warnings: list[str] = []
    stamps, imu = read_imu(folder / IMU_FILE, warnings)
    truth = made.placed(read_truth(folder / TRUTH_FILE, stamps, warnings))
    recording = merged(name, stamps, imu, made.fixes(truth))
    recording.reference, recording.warnings = truth, warnings
    if any(made.lever_arm):
        recording.parameters["gnss.lever_arm"] = made.lever_arm
    return recording


def read_truth(path: File, imu_stamps: Stamps, warnings: list[str]) -> Reference:
    table = read_table(path, TRUTH, warnings)
    stamps = table.stamps.nanoseconds(imu_stamps)
    if stamps.min() > imu_stamps.max() or stamps.max() < imu_stamps.min():
        raise InputError(f"{path} shares no time with the IMU: is it another sequence's truth?")
    vectors = (table.stacked(*(key + axis for axis in "xyz")) for key in ("p", "v", "bw", "ba"))
    position, velocity, gyro_bias, accel_bias = vectors
    orientation = table.stacked("qx", "qy", "qz", "qw")
    truth = make_reference(stamps, orientation, position, velocity, gyro_bias, accel_bias)
    if truth is None or truth.position_enu is None:
        raise InputError(f"{path} has no positions")
    return truth
