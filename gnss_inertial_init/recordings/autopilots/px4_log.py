"""A recording from the topics of a PX4 log, however they are stored."""

from __future__ import annotations

from collections.abc import Callable, Collection
from functools import partial

from ... import px4
from ..common import px4_tables
from ..common.px4_tables import Data
from ..common.recording import AUTOPILOT, Recording
from ..common.stream import merged
from . import conventions

ATTITUDE, POSITION = "vehicle_attitude", "vehicle_local_position"
TOPICS = (px4.IMU_TOPIC, *px4.FIX_TOPICS, ATTITUDE, POSITION, px4.HEADING_TOPIC)


def from_topics(
    name: str,
    kind: str,
    present: Collection[str],
    load: Callable[[str], Data],
    imu_topic: str | None,
    fix_topic: str | None,
    fix_delay: float,
) -> Recording:
    """Topics are named with their instance, as in `sensor_gps[1]`."""

    def choose(kinds: Collection[str], asked: str | None, what: str) -> str:
        topics = [topic for topic in present if topic.partition("[")[0] in kinds]
        return conventions.choose(topics, asked, [f"{kind}[0]" for kind in kinds], what)

    imu = choose([px4.IMU_TOPIC], imu_topic, "IMU")
    receiver = choose(px4.FIX_TOPICS, fix_topic, "GNSS")
    samples, reports = px4_tables.imu(load(imu)), load(receiver)
    recording = merged(name, samples, px4_tables.fixes(reports), fix_delay)
    recording.doppler = px4_tables.doppler(reports)
    others = [topic for topic in present if topic.startswith(f"{px4.HEADING_TOPIC}[")]
    for topic, data in {receiver: reports, **{topic: load(topic) for topic in others}}.items():
        if messages := px4_tables.with_heading(data):
            source = partial(px4_tables.headings, messages)
            recording.heading_sources[topic.removesuffix("[0]")] = source
    if f"{ATTITUDE}[0]" in present:
        position = load(f"{POSITION}[0]") if f"{POSITION}[0]" in present else None
        recording.reference = px4_tables.reference(load(f"{ATTITUDE}[0]"), position)
        recording.reference_source = AUTOPILOT
    recording.format = f"{kind}, {imu} and {receiver}".replace("[0]", "")
    return recording
