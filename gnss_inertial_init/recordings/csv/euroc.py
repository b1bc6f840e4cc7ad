"""The EuRoC MAV dataset: its folders and zips, and the truth file that goes with its bags."""

from __future__ import annotations

import glob
from pathlib import Path

from ...errors import InputError
from ..common.made_fixes import MadeFixes
from ..common.packed import Packed, Source, members, unpacked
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
    own = folder / TRUTH_FILE
    return _open(name, folder / IMU_FILE, truth or (own if own.is_file() else None), folder, made)


def is_zipped_sequence(files: list[Packed]) -> bool:
    return any(file.member.endswith(IMU_FILE) for file in files)


def open_zip(path: Path, made: MadeFixes, truth: Path | None) -> Recording:
    imu, own = _zipped_sequence(path)
    return _open(path.stem, imu, truth or own, path, made)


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
    file = _zipped_sequence(truth)[1] if truth.suffix == ".zip" else truth
    if file is None:
        raise _no_truth(truth)
    return _with_fixes(bag.stem, imu, file, made, [])


def _zipped_sequence(path: Path) -> tuple[Packed, Packed | None]:
    """The IMU's file and the truth's."""
    files = members(path)
    found = [file for file in files if file.member.endswith(IMU_FILE)]
    if len(found) != 1:
        raise InputError(
            f"{path} holds {len(found)} EuRoC sequences (mav0/{IMU_FILE}), not one;"
            " unpack it and name one recording"
        )
    truth = Packed(path, found[0].member.removesuffix(IMU_FILE) + TRUTH_FILE)
    return found[0], truth if truth in files else None


def _open(name: str, imu: Source, truth: Source | None, where: Path, made: MadeFixes) -> Recording:
    if truth is None:
        raise _no_truth(where)
    warnings: list[str] = []
    return _with_fixes(name, read_imu(imu, warnings), truth, made, warnings)


def _no_truth(where: Path) -> InputError:
    return InputError(f"{where} has no {TRUTH_FILE}, from which EuRoC's fixes are made")


def _with_fixes(
    name: str, imu: ImuTable, truth_file: Source, made: MadeFixes, warnings: list[str]
) -> Recording:
    truth = made.placed(_read_truth(unpacked(truth_file), imu.stamps, warnings))
    recording = merged(name, imu, made.fixes(truth))
    recording.reference, recording.warnings, recording.format = truth, warnings, FORMAT
    recording.reference_source = "EuRoC's ground truth"
    if any(made.lever_arm):
        recording.parameters["gnss.lever_arm"] = made.lever_arm
    return recording


def _read_truth(path: Source, imu_stamps: Stamps, warnings: list[str]) -> Reference:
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
