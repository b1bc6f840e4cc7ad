"""Measurements from the standard sensor messages."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator
from operator import itemgetter

from ...measurements import Fix, ImuSample, Measurement
from ..common.clock import stamp_of
from .storage.topics import Topic

Recorded = tuple[int, int, Measurement]  # time of recording, place in the bag, measurement


def in_order(imu: Topic, receiver: Topic, *streams: Iterator[Recorded]) -> Iterator[Measurement]:
    """As they reached the recorder, or by their stamps where the bag does not tell that."""
    (imu_first, imu_last), (fix_first, fix_last) = imu.ends(), receiver.ends()
    # A recorder's clock that was set back leaves only the places in order.
    part = slice(1, 2) if imu.steps_back or receiver.steps_back else slice(0, 2)
    if fix_first[part] > imu_last[part] or imu_first[part] > fix_last[part]:
        # A script wrote one topic after the other, with the time of writing or with none.
        rows = heapq.merge(*streams, key=lambda row: stamp_of(row[2]))
    else:
        rows = heapq.merge(*streams, key=itemgetter(part))
    return (row[2] for row in rows)


def imu_samples(topic: Topic, scale: float) -> Iterator[Recorded]:
    for time, place, stamp, wx, wy, wz, ax, ay, az in topic.rows():
        acceleration = (ax * scale, ay * scale, az * scale)
        arrival = None if stamp else time or None
        yield time, place, ImuSample(stamp, (wx, wy, wz), acceleration, arrival)


def fixes(topic: Topic, ignore_covariance: bool = False) -> Iterator[Recorded]:
    for time, place, stamp, status, _, latitude, longitude, altitude, *variances in topic.rows():
        east, north, up = (math.sqrt(part) if part > 0 else math.nan for part in variances)
        known = not ignore_covariance and any(part > 0 for part in variances)
        sigma, arrival = (east, north, up) if known else None, None if stamp else time or None
        yield time, place, Fix(stamp, latitude, longitude, altitude, sigma, int(status), arrival)
