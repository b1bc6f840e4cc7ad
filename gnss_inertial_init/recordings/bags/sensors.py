"""Measurements from the standard sensor messages."""

from __future__ import annotations

import math
from collections.abc import Iterator

from ...measurements import Fix, ImuSample, Measurement
from .topics import Topic

Recorded = tuple[int, int, Measurement]  # sorts by time of recording, then by place in the bag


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
