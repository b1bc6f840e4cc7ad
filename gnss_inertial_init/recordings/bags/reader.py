"""A bag as a recording: chooses its topics and streams them in the order they were recorded."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from pathlib import Path

from ...errors import InputError
from ...measurements import NANOSECONDS, Measurement
from ..common.made_fixes import MadeFixes
from ..common.recording import Recording
from ..csv import euroc
from . import ground_truth, mars_lvig, ublox
from .sensors import fixes, imu_samples, in_order
from .storage import files, parts
from .storage.messages import ATTITUDE, FIX, IMU, ODOMETRY, POSE, PVT
from .storage.topics import Topic, Topics

VI_SENSOR_IMU = "/imu0"  # in both EuRoC and GVINS


def open_bag(
    path: Path,
    imu_topic: str | None,
    fix_topic: str | None,
    made: MadeFixes,
    truth: Path | None,
    on_progress: Callable[[float], None],
) -> Recording:
    topics = Topics(_is_wanted)
    paths = parts.bag_files(path, topics.warnings) if path.is_dir() else [path]
    files.read_files(paths, topics, on_progress)
    warnings = topics.warnings + topics.unreadable()
    name = path.resolve().name if path.is_dir() else path.stem
    imus, receivers = topics.of(IMU), topics.of(FIX) or topics.of(PVT)
    is_mars = mars_lvig.recognized(topics)
    is_gvins = VI_SENSOR_IMU in imus and ublox.FIX_TOPIC in topics.names
    is_euroc = not receivers and not fix_topic and (VI_SENSOR_IMU in imus or truth is not None)

    usual_imus = mars_lvig.IMUS if is_mars else [VI_SENSOR_IMU] if is_gvins or is_euroc else []
    usual_fixes = mars_lvig.RECEIVERS if is_mars else [ublox.FIX_TOPIC] if is_gvins else []
    problems: list[str] = []
    imu = _choose(imus, imu_topic, usual_imus, IMU, "--imu-topic", problems)
    if imu and is_euroc:
        recording = euroc.with_truth_beside(path, *imu.arrays(), made, truth)
        recording.name = name
        recording.warnings += warnings
        return recording
    receiver = _choose(receivers, fix_topic, usual_fixes, FIX, "--fix-topic", problems)
    if imu is None or receiver is None:
        raise InputError("; ".join([f"{path} has {', and '.join(problems)}", *warnings]))

    scale = mars_lvig.acceleration_scale(imu) if is_mars else 1.0
    offset = ublox.clock_offset(topics, warnings) if ublox.recognized(receiver) else None
    fused = receiver.name == mars_lvig.FUSED_POSITION
    if fused:
        warnings.append(f"{receiver.name} is the autopilot's fused position, not raw GNSS")

    def measurements() -> Iterator[Measurement]:
        found = fixes(receiver, fused) if offset is None else ublox.fixes(receiver, topics, offset)
        return in_order(imu, receiver, imu_samples(imu, scale), found)

    reference = ground_truth.reference(topics, path if path.is_dir() else path.parent)
    if is_mars:
        reference = mars_lvig.reference(topics, imu, receiver, warnings)
    elif reference is None and offset is not None:
        reference = ublox.velocity_reference(topics, offset)
    first_ns, last_ns = (stamp or time for time, _, stamp, *_ in imu.ends())
    return Recording(
        name,
        measurements,
        reference,
        warnings=warnings,
        duration=(last_ns - first_ns) / NANOSECONDS,
        format=f"{'MARS-LVIG' if is_mars else 'GVINS' if is_gvins else 'ROS'} bag,"
        f" {imu.name} and {receiver.name}",
    )


def _is_wanted(name: str, kind: str) -> bool:
    if kind in (ODOMETRY, POSE):
        return name == ground_truth.TOPIC
    return kind != ATTITUDE or name == mars_lvig.ATTITUDE_TOPIC


def _choose(
    topics: dict[str, Topic],
    asked: str | None,
    usual: list[str],
    kind: str,
    option: str,
    problems: list[str],
) -> Topic | None:
    names = ["/" + asked.lstrip("/")] if asked else usual + list(topics) * (len(topics) == 1)
    for name in names:
        if name in topics:
            return topics[name]
    listing = ", ".join(f"{name} ({topic.count} messages)" for name, topic in topics.items())
    if not topics:
        problems.append(f"no {kind} messages")
    elif asked:
        problems.append(f"no {kind} messages on {asked}, only on {listing}")
    else:
        problems.append(f"several {kind} topics: choose with {option} from {listing}")
    return None
