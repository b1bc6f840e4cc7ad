"""The inputs of the experiments: each protocol is a list of cases."""

from __future__ import annotations

import functools
import heapq
import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..measurements import NANOSECONDS, ImuSample, Measurement
from ..recordings import MadeFixes, Recording, cut, open_recording
from ..simulation.headings import HeadingSource, with_headings
from ..simulation.mishaps.mishap import Mishap, lay_over
from ..simulation.simulator import random_flight, random_setup, simulate
from .catalog import EUROC, REFERENCE_FROM, REFERENCE_TOPICS, Catalog

Options = tuple[tuple[str, Any], ...]

COLD_START_SPACING, COLD_START_LIMIT = 10, 30  # s
RANDOM_FLIGHT_LIMIT, NO_HEADING_LIMIT = 60, 90  # s
NO_HEADING_FLIGHTS = ("rest", "spin", "cruise", "climb")
NO_HEADING_NOISE = (0.02, 0.06, 0.2, 0.6, 2.0)  # m


@dataclass(frozen=True)
class Case:
    """One stretch of one recording, small enough to hand to another process."""

    name: str  # of the recording, or of the simulated flight
    path: Path | None = None  # None if simulated
    seed: int = 0
    options: Options = ()  # for the simulator, or for making EuRoC's fixes
    start: float = 0.0  # s
    limit: float = math.inf  # s from the start
    label: str = field(default="", compare=False)  # for `runs.csv`, where the name says too little
    mishaps: tuple[Mishap, ...] = ()  # timed from the recording's beginning, whatever `start` is
    sources: tuple[HeadingSource, ...] = ()  # made from the reference; likewise

    def load(self) -> Recording:
        if self.path is None:
            flown = simulate(self.name, self.start + self.limit, self.seed, **dict(self.options))
            return cut(self._spoilt(flown), self.start)
        recording = _opened(self.name, self.path)
        if self.options:
            recording = _with_fixes(recording, MadeFixes(seed=self.seed, **dict(self.options)))
        limit = self.limit if math.isfinite(self.limit) else None
        return cut(self._spoilt(recording), self.start, limit)

    def _spoilt(self, recording: Recording) -> Recording:
        for place, source in enumerate(self.sources):
            recording = with_headings(recording, source, self.seed + place)
        return lay_over(recording, self.mishaps, self.seed)


@functools.lru_cache(maxsize=1)
def _opened(name: str, path: Path) -> Recording:
    """Read once for all its cases, from the first IMU sample or, for EuRoC, the first truth."""
    recording = open_recording(path, reference_topic=REFERENCE_TOPICS.get(path.name))
    reference = recording.reference
    begin = int(reference.stamps_ns[0]) if reference and name in EUROC else -math.inf
    stream = list(
        itertools.dropwhile(
            lambda each: not isinstance(each, ImuSample) or each.stamp_ns < begin,
            recording.measurements(),
        )
    )
    if reference and stream and name in REFERENCE_FROM:
        unsettled = reference.stamps_ns < stream[0].stamp_ns + REFERENCE_FROM[name] * NANOSECONDS
        attitudes = np.where(unsettled[:, None], np.nan, reference.orientation_xyzw)
        reference = replace(reference, orientation_xyzw=attitudes)
    return replace(recording, measurements=stream.__iter__, reference=reference)


def _with_fixes(recording: Recording, made: MadeFixes) -> Recording:
    assert recording.reference is not None
    truth = made.placed(recording.reference)
    fixes = made.fixes(truth)

    def measurements() -> Iterator[Measurement]:
        samples = (each for each in recording.measurements() if isinstance(each, ImuSample))
        streams: list[Iterable[Measurement]] = [samples, fixes]
        yield from heapq.merge(*streams, key=lambda each: each.stamp_ns)

    return replace(recording, measurements=measurements, reference=truth)


def whole(catalog: Catalog, names: tuple[str, ...] | dict[str, int]) -> list[Case]:
    """Each recording from its first sample to its last."""
    return [Case(name, catalog.known[name]) for name in catalog.present(names)]


def cold_starts(catalog: Catalog, moves_from: dict[str, int]) -> list[Case]:
    """A start every 10 s, from when the vehicle moves until 30 s before the end."""
    return [
        replace(case, start=start, limit=COLD_START_LIMIT)
        for case in whole(catalog, moves_from)
        for start in range(
            moves_from[case.name], _length(case) - COLD_START_LIMIT + 1, COLD_START_SPACING
        )
    ]


@functools.cache
def _length(case: Case) -> int:
    stamps = [each.stamp_ns for each in case.load().measurements() if isinstance(each, ImuSample)]
    return round((stamps[-1] - stamps[0]) / NANOSECONDS) if stamps else 0


def random_flights(count: int) -> list[Case]:
    return [Case("random", seed=seed, limit=RANDOM_FLIGHT_LIMIT) for seed in range(count)]


def random_takeoffs(count: int) -> list[Case]:
    """The first of the random flights that start on the ground."""
    seeds = (seed for seed in itertools.count() if random_flight(seed, 10)[1].airborne_from > 0)
    return [
        Case("random", None, s, limit=RANDOM_FLIGHT_LIMIT) for s in itertools.islice(seeds, count)
    ]


def no_heading(count: int) -> list[Case]:
    """Motions that say nothing of heading. Any 40 in a row hold each motion, noise and colour."""
    cases = []
    for seed in range(count):
        noise, wanders = NO_HEADING_NOISE[seed % 5], seed // 4 % 2 == 1
        setup = replace(
            random_setup(np.random.default_rng([seed, 4])),
            lever_arm=(0.0, 0.0, 0.0),  # an antenna that swings round would give heading away
            fix_rate=5.0,
            white=max(0.005, 0.02 * noise) if wanders else noise,
            wander=noise if wanders else 0.0,
        )
        options = tuple(vars(setup).items())
        cases.append(Case(NO_HEADING_FLIGHTS[seed % 4], None, seed, options, 0, NO_HEADING_LIMIT))
    return cases


def euroc(catalog: Catalog, name: str, seed: int, white: float = 0.2, wander: float = 0.0) -> Case:
    """Fixes at 5 Hz made from the truth, which each seed turns to another heading."""
    heading = round(math.remainder(137.5 * seed, 360), 1)
    options = (("noise", white), ("wander", wander), ("heading_deg", heading))
    return Case(name, catalog.known[name], seed, options)
