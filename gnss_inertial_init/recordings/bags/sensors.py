"""Measurements from the standard sensor messages."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator
from itertools import chain, starmap
from operator import itemgetter

import numpy as np

from ...geodesy import Array
from ...measurements import Fix, ImuSample, Measurement
from ..common import accuracy
from ..common.clock import stamp_of
from ..common.stamps import Stamps
from ..common.stream import ImuTable, are_receivers, samples_of
from .storage.topic import Topic

Recorded = tuple[int, int, Measurement]  # time of recording, place in the bag, measurement
FLAGS_TOPIC = "/imu/flags"  # written by `convert`, since sensor_msgs/Imu has no place for them
_CLIPPING_BITS = 6
_MOMENT = np.dtype([("time", "<i8"), ("place", "<i8")])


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
    return map(itemgetter(2), rows)


def packed_flags(sample: ImuSample) -> int:
    return sample.calibration % 2**40 << _CLIPPING_BITS | sample.clipped


def imu_samples(topic: Topic, scale: float, flags: Topic | None = None) -> Iterator[Recorded]:
    """PX4's rows end with their flags. For others, each row of `flags` holds until the next."""
    changes = list(flags.rows()) if flags else []
    begins = np.array([row[:2] for row in changes], _MOMENT)
    states = np.array([0, *(int(row[3]) % 2**63 for row in changes)])

    @np.errstate(all="ignore")  # a damaged message holds any bits
    def recorded(times: Stamps, fields: Array) -> Iterator[Recorded]:
        at, places, stamps = times.T
        if fields.shape[1] > 6:
            own = fields[:, 6:].astype(np.int64) & (topic.sound_flags, -1)
        else:
            state = states[np.searchsorted(begins, times[:, :2].copy().view(_MOMENT).ravel())]
            own = np.column_stack(np.divmod(state, 1 << _CLIPPING_BITS)[::-1])
        readings = fields[:, :6] * np.repeat([1, scale], 3)
        samples = samples_of(ImuTable(stamps, readings, own, np.where(stamps, 0, at)))
        return zip(at.tolist(), places.tolist(), samples, strict=True)

    return chain.from_iterable(starmap(recorded, topic.blocks()))


def fixes(topic: Topic, ignore_covariance: bool = False) -> Iterator[Recorded]:
    names = list(topic.frames) if are_receivers(topic.frames) else None
    for time, place, stamp, status, _, lat, lon, alt, *variances, frame in topic.rows():
        sigmas = (math.sqrt(part) if part > 0 else math.nan for part in variances)
        sigma = None if ignore_covariance else accuracy.sigma_enu(*sigmas)
        arrival, receiver = None if stamp else time or None, names[int(frame)] if names else ""
        yield time, place, Fix(stamp, lat, lon, alt, sigma, int(status), arrival, receiver)
