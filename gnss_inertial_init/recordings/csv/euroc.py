"""The EuRoC MAV dataset: its folders and zips, and the truth file that goes with its bags."""

from __future__ import annotations

import glob
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...errors import InputError
from ...text import File
from ..common.made_fixes import MadeFixes
from ..common.recording import Recording, Reference
from ..common.reference import make_reference
from ..common.stamps import Stamps, overlap
from ..common.stream import ImuTable, merged
from .columns import ACCELERATION, LENGTH, RATE, SPEED, axes
from .imu import read_imu
from .table import read_table

FORMAT = "EuRoC, with fixes made from its truth"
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


def open_folder(folder: Path, made: MadeFixes, truth: Path | None) -> Recording:
    name = folder.parent.name if folder.name == "mav0" else folder.name
    return _open(name, folder, made, truth)


def open_zip(path: Path, made: MadeFixes, truth: Path | None) -> Recording:
    with _zipped_sequence(path) as folder:
        return _open(path.stem, folder, made, truth)


def with_truth_beside(
    bag: Path, imu: ImuTable, made: MadeFixes, truth: Path | None, contents: str
) -> Recording:
    """EuRoC's bags hold no full truth, so it is looked for where people put it."""
    places = [f"{bag.stem}{ending}" for ending in (".csv", ".txt", f"/mav0/{TRUTH_FILE}", ".zip")]
    places += [f"mav0/{TRUTH_FILE}", TRUTH_FILE, "data.csv"]
    found = [bag.parent / place for place in places]
    for pattern in (f"{glob.escape(bag.stem)}[._-]*.csv", "*[tT]ruth*.csv"):
        found += sorted(bag.parent.glob(pattern))
    truth = truth or next((file for file in found if file.is_file()), None)
    if truth is None:
        raise InputError(
            f"{bag} has no sensor_msgs/NavSatFix messages; if it is EuRoC's, put the sequence's"
            f" {TRUTH_FILE} beside it as {bag.stem}.csv, or name that file with --truth;"
            f" {contents}"
        )
    if truth.suffix != ".zip":
        return _with_fixes(bag.stem, imu, truth, made, [])
    with _zipped_sequence(truth) as folder:
        return _with_fixes(bag.stem, imu, folder / TRUTH_FILE, made, [])


@contextmanager
def _zipped_sequence(path: Path) -> Iterator[zipfile.Path]:
    try:
        archive = zipfile.ZipFile(path)
    except (zipfile.BadZipFile, NotImplementedError, UnicodeDecodeError) as error:
        raise InputError(f"{path} is a damaged or incomplete zip; download it again") from error
    with archive:
        names = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
        found = [name.removesuffix(IMU_FILE) for name in names if name.endswith(IMU_FILE)]
        if len(found) != 1:
            raise InputError(
                f"{path} holds {len(found)} EuRoC sequences (mav0/{IMU_FILE}), not one;"
                " unpack it and name one recording"
            )
        yield zipfile.Path(archive, found[0])


def _open(name: str, folder: File, made: MadeFixes, truth: Path | None) -> Recording:
    if truth is None and not (folder / TRUTH_FILE).is_file():
        raise InputError(f"{folder} has no {TRUTH_FILE}, from which EuRoC's fixes are made")
    warnings: list[str] = []
    imu = read_imu(folder / IMU_FILE, warnings)
    return _with_fixes(name, imu, truth or folder / TRUTH_FILE, made, warnings)


def _with_fixes(
    name: str, imu: ImuTable, truth_file: File, made: MadeFixes, warnings: list[str]
) -> Recording:
    truth = made.placed(_read_truth(truth_file, imu.stamps, warnings))
    recording = merged(name, imu, made.fixes(truth))
    recording.reference, recording.warnings, recording.format = truth, warnings, FORMAT
    recording.reference_source = "EuRoC's ground truth"
    if any(made.lever_arm):
        recording.parameters["gnss.lever_arm"] = made.lever_arm
    return recording


def _read_truth(path: File, imu_stamps: Stamps, warnings: list[str]) -> Reference:
    table = read_table(path, TRUTH, warnings)
    stamps = table.stamps.nanoseconds(imu_stamps)
    if not overlap(stamps, imu_stamps):
        raise InputError(f"{path} shares no time with the IMU: is it another sequence's truth?")
    vectors = (table.stacked(*(key + axis for axis in "xyz")) for key in ("p", "v", "bw", "ba"))
    position, velocity, gyro_bias, accel_bias = vectors
    orientation = table.stacked("qx", "qy", "qz", "qw")
    truth = make_reference(stamps, orientation, position, velocity, gyro_bias, accel_bias)
    if truth is None or truth.position_enu is None:
        raise InputError(f"{path} has no positions")
    return truth
