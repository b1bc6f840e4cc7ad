"""HKUST's u-blox driver, which GVINS and MARS-LVIG were both recorded with.

Its NavSatFix is stamped in GPS time, has the u-blox fix type for a status and has no covariance.
"""

from __future__ import annotations

import heapq
import math
import statistics
from collections.abc import Iterator

import numpy as np

from ...measurements import NANOSECONDS, Fix
from ..common.recording import Reference
from ..common.reference import make_reference
from .sensors import Recorded
from .storage.messages import PULSE, PVT, TRIGGER
from .storage.topic import Row, Topic
from .storage.topics import Topics

FIX_TOPIC = "/ublox_driver/receiver_lla"
GPS_EPOCH, WEEK = 315_964_800, 604_800  # s
LEAP_NS = 18 * NANOSECONDS  # GPS time minus UTC since 2017
SAME_EPOCH_NS = 1_000_000
PULSE_AGREEMENT_NS = 20_000_000
FIX_2D, USABLE = 2, (2, 3, 4)  # the others are no fix, dead reckoning and time only


def recognized(receiver: Topic) -> bool:
    return receiver.name.endswith("/receiver_lla") or receiver.kind == PVT


def clock_offset(topics: Topics, warnings: list[str]) -> int:
    """GPS time minus the IMU's: measured where the receiver's pulse triggered the sensor."""
    pulses, triggers = (list(topics.of(kind).values())[:1] for kind in (PULSE, TRIGGER))
    announced, offsets = None, []
    for _, _, stamp, *pulse in heapq.merge(*(topic.rows() for topic in pulses + triggers)):
        if pulse:
            announced = _gps_time(*pulse[:2]) + (LEAP_NS if pulse[2] else 0)
        elif announced is not None:
            offsets.append(announced - stamp)
            announced = None
    if not offsets:
        return LEAP_NS
    offset: int = statistics.median_low(offsets)
    if 2 * sum(abs(other - offset) < PULSE_AGREEMENT_NS for other in offsets) > len(offsets):
        return offset
    warnings.append("the time pulses and their triggers disagree; taking GPS time as 18 s ahead")
    return LEAP_NS


def fixes(receiver: Topic, topics: Topics, offset_ns: int) -> Iterator[Recorded]:
    pvt = topics.of(PVT).get(receiver.name.replace("receiver_lla", "receiver_pvt"))
    solutions = pvt.rows() if pvt else iter(())
    solution = next(solutions, None)
    rows = map(_as_lla, receiver.rows()) if receiver.kind == PVT else receiver.rows()
    for time, place, stamp, fix_type, carrier, latitude, longitude, altitude, *_ in rows:
        # By arrival too, so that one solution with a wild time cannot hold up all the others.
        while solution and (
            _gps_time(*solution[3:5]) < stamp - SAME_EPOCH_NS or solution[0] < time - NANOSECONDS
        ):
            solution = next(solutions, None)
        sigma, usable = None, fix_type in USABLE
        if solution and abs(_gps_time(*solution[3:5]) - stamp) <= SAME_EPOCH_NS:
            horizontal, vertical = solution[13:15]
            sigma, usable = (horizontal, horizontal, vertical), usable and bool(solution[6])
        altitude = math.nan if fix_type == FIX_2D else altitude
        status = -1 if not usable else 2 if carrier else 0
        yield time, place, Fix(stamp - offset_ns, latitude, longitude, altitude, sigma, status)


def velocity_reference(topics: Topics, offset_ns: int) -> Reference | None:
    """The receiver's Doppler velocity, which the estimator never sees."""
    for topic in topics.of(PVT).values():
        _, fields = topic.arrays()
        fields = fields[np.isin(fields[:, 2], (3, 4)) & (fields[:, 3] > 0)]
        stamps = np.array([_gps_time(*time) for time in fields[:, :2].tolist()], np.int64)
        velocity = fields[:, [13, 12, 14]] * (1, 1, -1)
        return make_reference(stamps - offset_ns, None, velocity_enu=velocity)
    return None


def _as_lla(solution: Row) -> Row:
    time, place, _, week, seconds, fix_type, _, _, carrier, _, *position = solution
    return time, place, _gps_time(week, seconds), fix_type, carrier, *position


def _gps_time(week: float, seconds: float) -> int:
    if not (week < 10_000 and 0 <= seconds <= WEEK):
        return 0
    return (GPS_EPOCH + WEEK * int(week)) * NANOSECONDS + round(seconds * NANOSECONDS)
