"""The topic /ground_truth, as `convert` writes it or as a simulator does, or an IMU's attitude."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ...errors import InputError
from ...measurements import Vector3
from ..common import quaternions
from ..common.listing import listing
from ..common.recording import Reference
from ..common.reference import make_reference
from .storage.messages import IMU, ODOMETRY, POSE
from .storage.parts import read_metadata
from .storage.topic import OrientedImu
from .storage.topics import Topics

TOPIC = "/ground_truth"
ORIGIN_KEY = "ground_truth_origin"  # in the metadata's custom data: latitude, longitude, altitude
SOURCE_KEY = "ground_truth_source"  # there too: what it is, in words
UNKNOWN = -1.0  # as a variance


def reference(topics: Topics, folder: Path) -> Reference | None:
    if not (topic := topics.of(ODOMETRY, POSE).get(TOPIC)):
        return None
    stamps, fields = topic.arrays()
    position, orientation, velocity, sigma = fields[:, :3], fields[:, 3:7], None, None
    if topic.kind == ODOMETRY:
        velocity = quaternions.rotate(orientation, fields[:, 10:13])
        position, orientation, velocity = (
            np.where(fields[:, [variance]] == UNKNOWN, np.nan, part)
            for part, variance in ((position, 7), (orientation, 8), (velocity, 13))
        )
        velocity = velocity if np.nan_to_num(velocity).any() else None  # never filled in
        sigma = np.degrees(np.sqrt(np.where(fields[:, 9] > 0, fields[:, 9], np.nan)))
    origin = _origin(folder)
    return make_reference(
        stamps,
        orientation,
        position if origin else None,
        velocity,
        origin=origin,
        heading_sigma_deg=sigma,
    )


def from_imu(topics: Topics, name: str, bag: Path) -> Reference:
    """Only on request, since many drivers count yaw from north or from wherever they started."""
    imus = topics.of(IMU)
    if not isinstance(topic := imus.get(name), OrientedImu):
        others = f", only on {listing(imus)}" if imus else ""
        raise InputError(f"{bag} has no {IMU} messages on {name} to take a reference from{others}")
    stamps, fields = topic.attitudes.arrays()
    given = (fields[:, 4] != UNKNOWN) & (abs(np.linalg.norm(fields[:, :4], axis=1) - 1) < 0.1)
    found = make_reference(stamps, np.where(given[:, None], fields[:, :4], np.nan))
    if found is None or not np.ptp(fields[given, :4], axis=0).any():
        raise InputError(f"{bag}: the orientation on {name} is unset, or never changes")
    return found


def source(folder: Path) -> str:
    custom = read_metadata(folder).get("custom_data")
    return str(custom.get(SOURCE_KEY, TOPIC)) if isinstance(custom, dict) else TOPIC


def _origin(folder: Path) -> Vector3 | None:
    try:
        text = read_metadata(folder)["custom_data"][ORIGIN_KEY]
        latitude, longitude, altitude = map(float, text.split(","))
    except (KeyError, TypeError, ValueError, AttributeError):
        return None
    on_earth = abs(latitude) <= 90 and abs(longitude) <= 180 and abs(altitude) < 1e5
    return (latitude, longitude, altitude) if on_earth else None
