"""The attitude that PX4 publishes beside its IMU."""

from __future__ import annotations

from ... import px4
from ..common.recording import Reference
from ..common.reference import from_ned
from .storage import px4_layouts
from .storage.topic import Topic
from .storage.topics import Topics


def reference(topics: Topics, imu: Topic) -> Reference | None:
    beside = _plain(imu.name).replace(px4.IMU_TOPIC, "vehicle_attitude")
    for name, topic in topics.of(px4_layouts.ATTITUDE).items():
        if _plain(name) == beside:
            return from_ned(*topic.arrays())
    return None


def _plain(name: str) -> str:
    return f"{name.rpartition('/')[0]}/{px4.plain_name(name)}"
