"""A simulated flight in each format that can be written here."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from ...measurements import ImuSample
from ...recordings import Recording, write_csv_folder
from ...recordings.csv import euroc


def _sqlite3(flight: Recording, path: Path) -> None:
    from ...recordings.bags.writer import write_bag

    write_bag(flight, flight.measurements(), path)


def _converted(storage: str, flight: Recording, path: Path) -> None:
    """rosbags writes a ROS 1 bag where the name ends in .bag."""
    from rosbags.convert import convert

    from ...recordings.bags.encoding import STORE

    _sqlite3(flight, source := path.with_name("source"))
    convert([source], path, storage, 8, None, "file", STORE, None, (), (), (), ())


def _euroc(flight: Recording, path: Path) -> None:
    truth = flight.reference
    assert truth is not None and truth.position_enu is not None
    samples = [each for each in flight.measurements() if isinstance(each, ImuSample)]
    poses = np.hstack([truth.position_enu, truth.orientation_xyzw]).tolist()
    tables = {
        (euroc.IMU_FILE, "wx,wy,wz,ax,ay,az"): [
            (each.stamp_ns, *each.angular_velocity, *each.acceleration) for each in samples
        ],
        (euroc.TRUTH_FILE, "px,py,pz,qx,qy,qz,qw"): [
            (stamp, *pose) for stamp, pose in zip(truth.stamps_ns.tolist(), poses, strict=True)
        ],
    }
    for (name, titles), rows in tables.items():
        (path / name).parent.mkdir(parents=True)
        lines = [f"#timestamp [ns],{titles}", *(",".join(map(str, cells)) for cells in rows)]
        (path / name).write_text("\n".join(lines) + "\n")


# By the format's name: that of its file or folder, and its writer.
FORMATS: dict[str, tuple[str, Callable[[Recording, Path], None]]] = {
    "CSV": ("csv", write_csv_folder),
    "sqlite3": ("sqlite3", _sqlite3),
    "MCAP": ("mcap", partial(_converted, "mcap")),
    "ROS 1": ("flight.bag", partial(_converted, "sqlite3")),
    "EuRoC": ("mav0", _euroc),
}
