"""Trajectories as files for other tools. Add to the table's columns, or raise FORMAT_VERSION."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..config import Config
from ..geodesy import Array, EnuFrame
from ..measurements import NANOSECONDS, Vector3
from ..recordings.common import quaternions
from ..recordings.common.recording import Reference
from ..recordings.common.stamps import as_seconds
from . import metrics
from .angles import roll_pitch_heading_deg

if TYPE_CHECKING:
    from ..smoothing.trajectory import Trajectory

FORMAT_VERSION = 1
COLUMNS = (
    "stamp,latitude,longitude,height,position_e,position_n,position_u,"
    "velocity_e,velocity_n,velocity_u,qx,qy,qz,qw,roll_deg,pitch_deg,heading_deg,"
    "position_sigma_e,position_sigma_n,position_sigma_u,"
    "velocity_sigma_e,velocity_sigma_n,velocity_sigma_u,"
    "tilt_sigma_e_deg,tilt_sigma_n_deg,heading_sigma_deg,stretch,format_version"
)
_ROW = "%s,%.9f,%.9f" + ",%.4f" * 7 + ",%.8f" * 4 + ",%.4f" * 3 + ",%.4g" * 9 + ",%d,%d\n"
_POSE = "%s" + " %.9f" * 7 + "\n"
TRACK_PERIOD_NS = NANOSECONDS // 5  # a map needs no more
REFERENCE_TITLE = "# the recording's reference, in the frames of smoothed.tum\n"

Poses = Iterable[tuple[int, Sequence[float]]]  # stamp; position and then orientation


def write_tum(path: Path, poses: Poses, title: str = "") -> None:
    with path.open("w") as file:
        file.write(f"{title}# timestamp tx ty tz qx qy qz qw\n")
        file.writelines(_POSE % (as_seconds(stamp_ns), *pose) for stamp_ns, pose in poses)


def smoothed_poses(stretches: Sequence[Trajectory]) -> Poses:
    for each in stretches:
        poses = np.hstack((each.position, each.orientation_xyzw))
        yield from zip(each.stamps_ns.tolist(), poses, strict=True)


def reference_poses(reference: Reference, origin: Vector3, config: Config) -> Poses:
    """Of the body and about our origin, wherever it has both a position and an attitude."""
    mounting = config.imu.mounting_rpy_deg
    truth = metrics.states_at(reference, reference.stamps_ns, origin, mounting)
    to_imu = quaternions.rotate(truth.orientation_xyzw, np.array(config.imu.position))
    poses = np.hstack((truth.position - to_imu, truth.orientation_xyzw))
    known = np.isfinite(poses).all(axis=1)
    return list(zip(reference.stamps_ns[known].tolist(), poses[known], strict=True))


def is_our_reference(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(REFERENCE_TITLE)) == REFERENCE_TITLE.encode()


def write_table(path: Path, stretches: Sequence[Trajectory], origin: Vector3) -> None:
    with path.open("w") as file:
        print(COLUMNS, file=file)
        for number, each in enumerate(stretches):
            file.writelines(
                _ROW % (as_seconds(stamp_ns), *row.tolist(), number, FORMAT_VERSION)
                for stamp_ns, row in zip(each.stamps_ns.tolist(), _rows(each, origin), strict=True)
            )


def write_geojson(path: Path, stretches: Sequence[Trajectory], origin: Vector3) -> None:
    """A line for each stretch, so that a map draws none across a fault."""
    features = []
    for each in stretches:
        _, kept = np.unique(each.stamps_ns // TRACK_PERIOD_NS, return_index=True)
        places = EnuFrame(origin).geodetic_rows(each.position[np.r_[kept, -1]])
        line = {"type": "LineString", "coordinates": places[:, [1, 0, 2]].round(8).tolist()}
        start, end = map(as_seconds, each.stamps_ns[[0, -1]].tolist())
        properties = {"start": start, "end": end, "format_version": FORMAT_VERSION}
        features.append({"type": "Feature", "geometry": line, "properties": properties})
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}) + "\n")


def _rows(stretch: Trajectory, origin: Vector3) -> Array:
    return np.column_stack(
        (
            EnuFrame(origin).geodetic_rows(stretch.position),
            *(stretch.position, stretch.velocity, stretch.orientation_xyzw),
            roll_pitch_heading_deg(stretch.orientation_xyzw),
            *(stretch.position_sigma, stretch.velocity_sigma, np.degrees(stretch.attitude_sigma)),
        )
    )
