"""A mishap turns one stream of measurements into another. Any of them can be combined."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace
from enum import IntEnum
from typing import ClassVar

import numpy as np
from numpy.random import Generator

from ...errors import InputError
from ...measurements import NANOSECONDS, ImuSample, Measurement
from ...parameters import parameter
from ...recordings.common.recording import Recording, Reference

Stream = Iterator[Measurement]
TIME = (0, 86_400)  # s: the limits of any instant or length


class Stage(IntEnum):
    """The order in which mishaps act, from the sensor to the subscriber."""

    SENSOR, LOSS, DELIVERY, CLOCK = range(4)


@dataclass(frozen=True)
class Mishap:
    """Times are seconds from the recording's first IMU sample, whose stamp is `zero_ns`."""

    stage: ClassVar[Stage] = Stage.SENSOR

    def __post_init__(self) -> None:
        for each in fields(self):
            if (value := getattr(self, each.name)) != each.default:
                checked = each.metadata["parameter"].checked(f"{each.name} of {self.name()}", value)
                object.__setattr__(self, each.name, checked)

    @classmethod
    def name(cls) -> str:
        return re.sub(r"(?<=.)(?=[A-Z])", "-", cls.__name__).lower()

    def apply(self, stream: Stream, zero_ns: int, rng: Generator) -> Stream:
        raise NotImplementedError

    def reference(self, truth: Reference, zero_ns: int) -> Reference:
        """The truth on the clock that the stream then has."""
        return truth

    def __str__(self) -> str:
        """As `simulate --mishap` takes it."""
        values = [(each.name, getattr(self, each.name)) for each in fields(self)]
        return ",".join([self.name(), *(f"{k}={v:.4g}" for k, v in values if math.isfinite(v))])


@dataclass(frozen=True)
class Lasting(Mishap):
    start: float = parameter(0.0, "when it begins", "s", TIME)
    end: float = parameter(math.inf, "when it ends", "s", TIME)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.end <= self.start:
            raise InputError(f"{self.name()} must end after {self.start:g} s, not at {self.end:g}")

    def covers(self, measurement: Measurement, zero_ns: int) -> bool:
        return self.start <= seconds(measurement, zero_ns) < self.end

    def thinned(
        self, stream: Stream, kind: type[Measurement], zero_ns: int, interval: float
    ) -> Stream:
        """Keeps the first message of that kind in each interval."""
        last = None
        for each in stream:
            if isinstance(each, kind) and self.covers(each, zero_ns):
                slot = (seconds(each, zero_ns) - self.start) // interval
                if slot == last:
                    continue
                last = slot
            yield each


def seconds(measurement: Measurement, zero_ns: int) -> float:
    return (measurement.stamp_ns - zero_ns) / NANOSECONDS


def first_stamp(recording: Recording) -> int:
    samples = (each for each in recording.measurements() if isinstance(each, ImuSample))
    return next((sample.stamp_ns for sample in samples), 0)


def lay_over(recording: Recording, mishaps: Sequence[Mishap], seed: int = 0) -> Recording:
    """The recording as it would have been with these mishaps, the same each time it is read."""
    if not mishaps:
        return recording
    zero_ns = first_stamp(recording)
    ordered = sorted(mishaps, key=lambda mishap: mishap.stage)

    def measurements() -> Stream:
        stream = recording.measurements()
        for place, mishap in enumerate(ordered):
            stream = mishap.apply(stream, zero_ns, np.random.default_rng([seed, 8, place]))
        return stream

    truth = recording.reference
    for mishap in ordered:
        truth = truth and mishap.reference(truth, zero_ns)
    return replace(recording, measurements=measurements, reference=truth)
