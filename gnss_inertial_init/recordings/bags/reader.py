"""A bag as a recording: chooses its topics and streams them in the order they were recorded."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from pathlib import Path

from ...errors import InputError
from ...measurements import NANOSECONDS, Measurement
from ..common.listing import named
from ..common.made_fixes import MadeFixes
from ..common.offset import Span, offset_warnings
from ..common.recording import AUTOPILOT, Recording
from ..common.stream import ImuTable
from ..csv import euroc
from . import corrections, ground_truth, headings, mars_lvig, px4_reference, ublox
from .choice import Choice, absolute
from .sensors import FLAGS_TOPIC, fixes, imu_samples, in_order
from .storage import files, parts, px4_layouts
from .storage.messages import ATTITUDE, INTEGER, ODOMETRY, POSE
from .storage.topic import Topic
from .storage.topics import Topics

VI_SENSOR_IMU = "/imu0"  # in both EuRoC and GVINS
ARDUPILOT_IMU, ARDUPILOT_FRAME = "/imu/experimental/data", "base_link_ned"
LONGEST_NS = 86_400 * NANOSECONDS  # stamps further apart than this are of a clock that was set
_ONLY_ON = {
    ODOMETRY: ground_truth.TOPIC,
    POSE: ground_truth.TOPIC,
    ATTITUDE: mars_lvig.ATTITUDE_TOPIC,
    INTEGER: FLAGS_TOPIC,
}


def open_bag(
    path: Path,
    imu_topic: str | None,
    fix_topic: str | None,
    reference_topic: str | None,
    made: MadeFixes,
    truth: Path | None,
    fix_delay: float,
    on_progress: Callable[[float], None],
    heading_topic: str | None = None,
) -> Recording:
    oriented = absolute(reference_topic) if reference_topic else None
    heading = absolute(heading_topic) if heading_topic else None
    topics = Topics(lambda name, kind: _ONLY_ON.get(kind, name) == name, oriented, heading)
    paths = parts.bag_files(path, topics.warnings) if path.is_dir() else [path]
    files.read_files(paths, topics, on_progress)
    heading = heading and (named(topics.types, heading) or heading)
    warnings = topics.warnings + topics.unreadable()
    name = path.resolve().name if path.is_dir() else path.stem
    choice, is_mars = Choice(topics), mars_lvig.recognized(topics)
    has_vi_sensor = VI_SENSOR_IMU in choice.imus
    is_gvins = has_vi_sensor and ublox.FIX_TOPIC in topics.types
    is_euroc = (
        not choice.receivers
        and not (fix_topic or oriented)
        and (has_vi_sensor or truth is not None)
    )

    usual_imus = mars_lvig.IMUS if is_mars else [VI_SENSOR_IMU] if is_gvins or is_euroc else []
    usual_fixes = mars_lvig.RECEIVERS if is_mars else [ublox.FIX_TOPIC] if is_gvins else []
    imu = choice.imu(imu_topic, usual_imus, fix_topic)
    if imu and is_euroc:
        stamps, fields = imu.arrays()
        table = ImuTable(stamps, fields[:, :6])
        recording = euroc.with_truth_beside(path, table, made, truth, choice.contents())
        recording.name = name
        recording.warnings += warnings
        return recording
    receiver = choice.receiver(fix_topic, usual_fixes, imu_topic)
    if imu is None or receiver is None:
        contents = [] if choice.imus and choice.receivers else [choice.contents()]
        raise InputError(
            "; ".join([f"{path} has {', and '.join(choice.problems)}", *warnings, *contents])
        )

    scale = mars_lvig.acceleration_scale(imu) if is_mars else 1.0
    offset = ublox.clock_offset(topics, warnings) if ublox.recognized(receiver) else None
    flags = topics.of(INTEGER).get(f"{imu.name}/flags")
    is_djis = receiver.name == mars_lvig.FUSED_POSITION
    warnings += choice.warnings()
    if is_djis or choice.is_fused(receiver):
        warnings.append(f"{receiver.name} is the autopilot's fused position, not raw GNSS")
    seconds = (offset or 0) / NANOSECONDS
    in_delay = corrections.makes(corrections.DELAY, fix_delay, seconds)
    spans = _span(imu), _span(receiver, 0 if in_delay else offset or 0)
    if all(stamp for topic in (imu, receiver) for _, _, stamp, *_ in topic.ends()):
        per_receiver = receiver.count // max(len(receiver.frames), 1)
        warnings += offset_warnings(*spans, per_receiver, fix_delay)

    def measurements() -> Iterator[Measurement]:
        found = (
            fixes(receiver, is_djis) if offset is None else ublox.fixes(receiver, topics, offset)
        )
        return in_order(imu, receiver, imu_samples(imu, scale, flags), found)

    recording = Recording(name, measurements, warnings=warnings, duration=_duration(imu))
    if scale != 1:
        recording.corrections[corrections.SCALE] = scale
    if offset:
        recording.corrections[corrections.DELAY] = seconds
    stack, folder = "MARS-LVIG" if is_mars else "ROS", path if path.is_dir() else path.parent
    recording.heading_sources = headings.sources(topics, heading)
    if heading and heading == (oriented or (is_mars and mars_lvig.ATTITUDE_TOPIC)):
        warnings.append(f"{heading} is the heading source, so it is not also the reference")
    elif oriented:
        recording.reference = ground_truth.from_imu(topics, oriented, path)
        recording.reference_source = f"the orientation on {oriented}"
    elif is_mars:
        recording.reference_source = AUTOPILOT
        recording.reference = mars_lvig.reference(topics, imu, receiver, fix_delay, warnings)
    elif reference := ground_truth.reference(topics, folder):
        recording.reference, recording.reference_source = reference, ground_truth.source(folder)
    elif offset is not None:
        recording.reference = ublox.velocity_reference(topics, offset)
        recording.reference_source = "the receiver's Doppler velocity"
    elif imu.kind == px4_layouts.COMBINED:
        recording.reference = px4_reference.reference(topics, imu)
        recording.reference_source = AUTOPILOT
    if ARDUPILOT_FRAME in imu.frames or imu.name.endswith(ARDUPILOT_IMU):
        stack = "ArduPilot DDS"
        recording.parameters["imu.mounting_rpy_deg"] = (180.0, 0.0, 0.0)
    elif imu.kind == px4_layouts.COMBINED:
        stack = "PX4 DDS"
    elif is_gvins and not is_mars:
        stack = "GVINS"
    recording.format = f"{stack} bag, {imu.name} and {receiver.name}"
    return recording


def _span(topic: Topic, offset_ns: int = 0) -> Span:
    first, last = ((stamp or time) - offset_ns for time, _, stamp, *_ in topic.ends())
    return first, last


def _duration(imu: Topic) -> float:
    (first, last), (first_row, last_row) = _span(imu), imu.ends()
    length = last - first if 0 <= last - first < LONGEST_NS else last_row[0] - first_row[0]
    return float(length / NANOSECONDS)
