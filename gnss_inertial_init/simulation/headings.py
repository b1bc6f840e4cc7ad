"""A heading source, made from any recording's reference attitude."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from ..errors import InputError
from ..measurements import NANOSECONDS, Heading, ImuSample, Measurement, Vector3
from ..recordings.common.recording import Recording, Reference


@dataclass(frozen=True)
class HeadingSource:
    """Two antennas, a compass or an operator. Times are seconds from the reference's start."""

    sigma_deg: float = 1.0  # as it states it
    error: float = 1.0  # its true error as a share of that; half of the variance is constant
    offset_deg: float = 0.0  # a further error, counter-clockwise
    baseline: Vector3 = (1.0, 0.0, 0.0)  # the direction that it measures, in the reference's axes
    rate: float = 5.0  # Hz
    latency: float = 0.05  # s from a reading to its stamp
    manual: bool = False  # one reading, at `start`
    start: float = 0.0
    end: float = math.inf
    frozen_from: float = math.inf
    jumps_at: float = math.inf  # as after a wrong ambiguity fix
    jump_deg: float = 0.0  # may be NaN
    jump_lasts: float = math.inf
    drift: float = 0.0  # deg/s, from the jump if there is one
    wander_deg: float = 0.0  # RMS of a further error that changes within seconds, as multipath does
    sense: float = 1.0  # -1 if it counts clockwise from north, and is read as a yaw
    shift: float = 0.0  # s by which a reading arrives after its stamp

    def readings(self, truth: Reference, seed: int) -> list[Heading]:
        known = np.isfinite(truth.orientation_xyzw).all(axis=1)
        stamps, rows = np.unique(truth.stamps_ns[known], return_index=True)
        if len(stamps) < 2:
            raise InputError(
                "a heading source is made from a reference attitude, and there is none"
            )
        seconds = (stamps - truth.stamps_ns[0]) / NANOSECONDS
        times = np.arange(max(self.start, seconds[0]), min(self.end, seconds[-1]), 1 / self.rate)
        times = times[:1] if self.manual else times
        attitudes = Slerp(seconds, Rotation.from_quat(truth.orientation_xyzw[known][rows]))(times)
        east, north, _ = attitudes.apply(self.baseline).T
        rng, size = np.random.default_rng([seed, 10]), self.error * self.sigma_deg / math.sqrt(2)
        errors = self.offset_deg + size * (rng.normal() + rng.normal(size=len(times)))
        errors[(times >= self.jumps_at) & (times < self.jumps_at + self.jump_lasts)] += (
            self.jump_deg
        )
        errors += self.drift * (times - np.nan_to_num(self.jumps_at, posinf=0)).clip(0)
        phases = times[:, None] / rng.uniform(0.5, 5, 8) + rng.uniform(0, math.tau, 8)
        errors += self.wander_deg * np.sin(phases).sum(axis=1) / 2
        yaws = self.sense * (np.arctan2(north, east) - math.pi / 4) + math.pi / 4
        yaws = (yaws + np.radians(errors) + math.pi) % math.tau - math.pi
        frozen = times >= self.frozen_from
        yaws[frozen] = yaws[frozen][:1]
        stamps = truth.stamps_ns[0] + np.round((times + self.latency) * NANOSECONDS).astype(int)
        return [
            Heading(stamp_ns, yaw, math.radians(self.sigma_deg), manual=self.manual)
            for stamp_ns, yaw in zip(stamps.tolist(), yaws.tolist(), strict=True)
        ]


def with_headings(recording: Recording, source: HeadingSource, seed: int = 0) -> Recording:
    """Each reading comes before the first IMU sample that is stamped later than it arrives."""
    if recording.reference is None:
        raise InputError(f"{recording.name} has no reference from which to make headings")
    readings, shift = source.readings(recording.reference, seed), source.shift * NANOSECONDS

    def measurements() -> Iterator[Measurement]:
        waiting = deque(readings)
        for each in recording.measurements():
            while (
                waiting
                and isinstance(each, ImuSample)
                and waiting[0].stamp_ns < each.stamp_ns - round(shift)
            ):
                yield waiting.popleft()
            yield each

    return replace(recording, measurements=measurements)
