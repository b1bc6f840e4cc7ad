"""Flies the initializer through a flight, and cuts what it trusted into segments.

That pass screens both streams, marks jumps and rest, learns the noise and finds the attitude, so
that each segment can then be solved at once from close by.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from ..config import Config
from ..estimation.epochs.antenna_path import REACH
from ..estimation.graph.local_frame import LocalFrame
from ..estimation.initializer import Initializer
from ..estimation.intake.imu_intake import ImuIntake
from ..estimation.observer import Observer
from ..estimation.results import Status
from ..estimation.state.snapshot import Snapshot
from ..estimation.supervision.supervisor import PERSISTENCE_M
from ..geodesy import Array
from ..measurements import Measurement
from ..smoothing.sightings import LEAST_EPOCHS, Sighting, add_sighting

SEGMENT = 30.0  # s; the last of a stretch may be half as long again
SHORTEST = 4.0  # s


@dataclass(frozen=True, eq=False)
class Segment:
    sightings: list[Sighting]
    samples: Array  # of the IMU, from before the first to after the last


class Survey(Observer):
    needs_every_epoch = True  # for the fixes' noise, the delay and the lever arm

    def __init__(self, config: Config) -> None:
        self._core = Initializer(config)
        self._core.observe(self)
        self._frame: LocalFrame | None = None  # each attempt has its own
        self._sightings: list[Sighting] = []
        self._samples: list[Array] = []
        self._copied = -np.inf
        self._ready: list[Segment] = []

    @property
    def initialized(self) -> bool:
        return self._core.initialized

    @property
    def status(self) -> Status:
        return self._core.status

    def segments(self, measurements: Iterable[Measurement]) -> Iterator[Segment]:
        """Each as soon as it is complete, so that a long flight is never held whole."""
        for measurement in measurements:
            self._core.add(measurement)
            while self._ready:
                yield self._ready.pop(0)
        self._end_stretch(0.0)
        yield from self._ready

    def after_fix(self, snapshot: Snapshot | None, initialized: bool, imu: ImuIntake) -> None:
        buffer = imu.buffer
        if (frame := snapshot.frame if snapshot else None) is not self._frame:
            self._end_stretch(2 * PERSISTENCE_M)  # the trouble began before it was noticed
            self._frame = frame
            self._copied = snapshot.epoch.fix.time - 3 * REACH if snapshot else -np.inf
        if snapshot is None or (self._sightings and self._sightings[-1].epoch is snapshot.epoch):
            return
        add_sighting(self._sightings, snapshot, initialized)
        self._samples.append(buffer.within(self._copied, buffer.settled).copy())
        self._copied = buffer.settled
        if snapshot.epoch.time - self._sightings[0].epoch.time > 1.5 * SEGMENT:
            self._cut(self._sightings[0].epoch.time + SEGMENT)

    def _end_stretch(self, doubted: float) -> None:
        if self._sightings:
            self._cut(self._sightings[-1].epoch.time - doubted)
        self._sightings, self._samples = [], []

    def _cut(self, end: float) -> None:
        """Up to `end`. What has no trusted attitude of its own may yet get one from later on."""
        taken = [each for each in self._sightings if each.epoch.time <= end]
        samples = np.concatenate(self._samples)
        if not any(each.trusted for each in taken):
            end -= SEGMENT / 2
        elif len(taken) >= LEAST_EPOCHS and taken[-1].epoch.time - taken[0].epoch.time >= SHORTEST:
            self._ready.append(Segment(taken, samples))
        self._sightings = [each for each in self._sightings if each.epoch.time > end]
        self._samples = [samples[samples[:, 0] > end - 3 * REACH]]
