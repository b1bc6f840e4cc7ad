"""Follows an online run, and cuts it into the stretches that one solution may span."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ..estimation.intake.gaps import Gap
from ..estimation.intake.imu_buffer import TIME
from ..estimation.intake.imu_intake import ImuIntake
from ..estimation.observer import CHUNK, Observer
from ..estimation.state.snapshot import Snapshot
from ..estimation.supervision.manoeuvre import SPANS, manoeuvring
from ..estimation.supervision.supervisor import (
    CONSISTENCY,
    EVENT,
    EXCITATION,
    ISOLATION,
    LINEARITY,
    MANOEUVRE,
    OUTAGE,
    PERSISTENCE_M,
    RANGE,
    Finding,
    Supervision,
)
from ..geodesy import Array
from ..recordings.common.clock import Clock
from .sightings import LEAST_EPOCHS, Sighting, add_sighting

# These restarts come of too little information, and say nothing against the data.
SPANNED = (OUTAGE, LINEARITY, RANGE, EXCITATION)
UNNOTICED = 3 * PERSISTENCE_M  # s for which trouble may have gone on before it ended an estimate


@dataclass(eq=False)
class Timeline:
    """The IMU's samples between two breaks of its clock."""

    imu: ImuIntake
    chunks: list[Array] = field(default_factory=list)
    gaps: dict[float, Gap] = field(default_factory=dict)  # by their starts
    starts_ns: dict[int, float] = field(default_factory=dict)  # time zero's stamp, and from when
    copied: float = -math.inf

    def copy(self, until: float) -> None:
        buffer = self.imu.buffer
        if len(chunk := buffer.within(self.copied, until)):
            self.chunks.append(chunk.copy())
            self.copied = float(chunk[-1, TIME])
        self.gaps |= {gap.start: gap for gap in buffer.gaps}

    def samples(self) -> Array:
        if len(self.chunks) > 1:  # once for all of its stretches
            self.chunks = [np.concatenate(self.chunks)]
        return self.chunks[0]

    def stamps_ns(self, times: Array) -> np.typing.NDArray[np.int64]:
        """They differ from the times by more than a constant if the IMU's clock has stepped."""
        steps = np.searchsorted(list(self.starts_ns.values())[1:], times, side="right")
        stamps: np.typing.NDArray[np.int64] = np.array(list(self.starts_ns))[steps]
        return stamps + np.round(times * 1e9).astype(np.int64)


@dataclass(eq=False)
class Stretch:
    timeline: Timeline
    start: float
    end: float = math.inf
    sightings: list[Sighting] = field(default_factory=list)
    start_ns: int = 0  # of the recording's clock, at the first sighting
    ended_by: str | None = None  # in words, unless the recording did
    suspect: bool = False  # the sensors disagreed just before it, or at its end

    def sound(self) -> list[Sighting]:
        """Next to a disagreement, only a declaration shows that it did not last throughout."""
        kept = [each for each in self.sightings if each.epoch.time <= self.end]
        shown = not self.suspect or any(each.trusted for each in kept)
        return kept if shown and len(kept) >= LEAST_EPOCHS else []


class Recorder(Observer):
    def __init__(self, clock: Clock | None = None) -> None:
        """`clock` follows the recording. Without one, a stretch's times are its stamps."""
        self._clock = clock or Clock()
        self._timeline: Timeline | None = None
        self._stretches: list[Stretch] = []
        self._faulty = False  # a named fault lasts
        self._miswired: Finding | None = None  # that fault, if isolation named it

    def after_fix(self, snapshot: Snapshot | None, initialized: bool, imu: ImuIntake) -> None:
        self._follow(imu)
        sightings = self._stretches[-1].sightings
        if snapshot is None or self._faulty or snapshot.epoch.time < self._stretches[-1].start:
            return
        if not sightings:
            self._stretches[-1].start_ns = self._clock.start_ns
        if not sightings or snapshot.epoch.time > sightings[-1].epoch.time:
            add_sighting(sightings, snapshot, initialized)

    def before_forgetting(self, imu: ImuIntake) -> None:
        timeline = self._follow(imu)
        if imu.buffer.settled > timeline.copied + CHUNK:
            timeline.copy(imu.buffer.settled)

    def at_restart(self, before: Supervision, after: Supervision, why: Finding | None) -> None:
        if self._timeline is None or (after.cause in SPANNED and before.state != "fault"):
            return
        stretch, now = self._stretches[-1], self._timeline.imu.buffer.newest
        fault = after.state == "fault"
        disagreed = after.cause in (*CONSISTENCY, MANOEUVRE, ISOLATION)
        if self._faulty:
            self._stretches.pop()
        else:
            stretch.end = now if after.cause is EVENT else now - UNNOTICED
            stretch.ended_by, stretch.suspect = why and why.message, stretch.suspect or disagreed
            if after.cause is MANOEUVRE:
                stretch.end = _last_manoeuvre(stretch.sightings, now - max(SPANS))
        self._faulty, self._miswired = fault, why if fault and after.cause is ISOLATION else None
        self._stretches.append(Stretch(self._timeline, now, suspect=disagreed))

    def stretches(self) -> list[Stretch]:
        if self._timeline:
            self._timeline.copy(math.inf)
        if self._miswired:  # wrong axes, units or clocks were so before they showed
            return [replace(self._stretches[-1], ended_by=self._miswired.message)]
        return self._stretches[: -1 if self._faulty else None]

    def _follow(self, imu: ImuIntake) -> Timeline:
        if self._timeline is None or self._timeline.imu is not imu:
            if self._timeline:
                self._timeline.copy(math.inf)
                if self._faulty:
                    self._stretches.pop()
            self._timeline = Timeline(imu)
            self._stretches.append(Stretch(self._timeline, -math.inf))
        self._timeline.starts_ns.setdefault(imu.start_ns or 0, imu.buffer.settled)
        return self._timeline


def _last_manoeuvre(sightings: list[Sighting], before: float) -> float:
    """A heading that one manoeuvre shows to be wrong may have been so since the one before."""
    for each in reversed(sightings):
        if each.epoch.time < before and manoeuvring(each.epoch, each.attitude):
            return each.epoch.time
    return -math.inf
