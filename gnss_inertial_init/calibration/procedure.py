"""The calibration, step by step: units, wiring and clocks by search, the rest in the graph, and
then a replay of the flights with what was found."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from ..config import Config
from ..recordings import Recording
from . import findings, notes, scales
from .batch import GYRO_BIAS
from .check import checked, is_offset
from .findings import MANOEUVRES, Finding
from .heading_offset import with_heading_offset
from .result import Calibration, file_values
from .search import Search, Verdict
from .search.flight import Flight, Stages
from .search.hypotheses import GYRO_UNITS, usual_up
from .whole_flights import Solved, solve_flights


def calibrate(
    recordings: Sequence[Recording],
    given: Mapping[str, object] | None = None,
    progress: Stages = lambda doing, share: None,
) -> Calibration:
    """From flights of one vehicle. `given` are the user's parameters, by dotted name."""
    stated = _implied(recordings) | dict(given or {})
    flights = [
        Flight(
            each,
            Config().with_values({**each.parameters, **(given or {})}),
            partial(progress, f"reading {each.name}"),
        )
        for each in recordings
    ]
    found, offsets = _estimated(flights, stated, progress)
    if not found.told:
        return found
    found = checked(found, flights, offsets, progress)
    if any(each.heading_source for each in recordings) and not found.unready:
        return with_heading_offset(found, flights, progress)
    return found


def _estimated(
    flights: Sequence[Flight], stated: dict[str, object], progress: Stages
) -> tuple[Calibration, list[float] | None]:
    """And each flight's clock offset, if they share none."""
    before = Config().with_values(stated)
    search = Search(flights, before, progress)
    first = search.verdict().cure
    solved = solve_flights(flights, search.delays, first.config, progress)
    search.review(solved.pooled.mean[GYRO_BIAS] if solved.pooled else np.zeros(3), solved.config)
    verdict = search.verdict()
    after = verdict.cure.config
    accel_unit = Finding("imu.accel_scale", after.imu.accel_scale, True)
    unsolved = [0.0] * len(flights)
    if not verdict.accepted:
        certain = [accel_unit, *_beyond_doubt(verdict, solved, flights, before)]
        doubt = [notes.on_doubt(Config().with_values(file_values(stated, certain)), verdict)]
        return Calibration(_only(certain, before), stated, unsolved, doubt, [], notes.WIRING), None
    if after != first.config:
        solved = solve_flights(flights, search.delays, after, progress)

    seconds = [sum(each.duration for each in flight) for flight in solved.segments]
    if (pooled := solved.pooled) is None:  # nothing bears the search out
        return Calibration(_only([accel_unit], before), stated, seconds, solved.notes), None
    # A slow clock or a poor model may pass for another range, but not for deg/s.
    usual = before.imu.gyro_scale, *GYRO_UNITS.values()
    if after.imu.gyro_scale not in usual and not scales.one_gyro_unit(pooled):
        why = notes.on_rejection(search.config, after, "a gyro axis is still far off its scale")
        found = _only([accel_unit], before)
        return Calibration(found, stated, unsolved, [why], [], notes.WIRING), None
    timed = solved.one_clock and all(flight.stamped for flight in flights)
    found = [
        *findings.wiring(before, verdict),
        findings.delay(pooled, after) if timed else Finding("gnss.delay", after.gnss.delay),
        findings.lever_arm(pooled, after),
        findings.gyro_axis_scale(pooled, solved.halves, solved.config, after),
        *findings.accel_axis_scale(pooled, solved.config, after),
        *findings.biases(pooled, after),
        *findings.receiver_noise([each for flight in solved.segments for each in flight]),
    ]
    said = [
        *notes.on_wiring(before, verdict.cure, flights[0]),
        *notes.on_mounting(after, usual_up(flights[0].means, after.imu)),
        *notes.on_clocks(flights, search.delays, seconds, solved.one_clock),
        *solved.notes,
    ]
    if solved.one_clock:
        return Calibration(found, stated, seconds, said), None
    return Calibration(found, stated, seconds, said, [], notes.CLOCKS), search.delays


def _beyond_doubt(
    verdict: Verdict, solved: Solved, flights: Sequence[Flight], before: Config
) -> list[Finding]:
    """The gyro's unit and the clocks' offset, where they hold whichever axes are the right ones."""
    found = []
    if verdict.witnessed and verdict.unit_known:
        found.append(Finding("imu.gyro_scale", verdict.cure.config.imu.gyro_scale, True))
    if solved.pooled and solved.one_clock and all(flight.stamped for flight in flights):
        delay = findings.delay(solved.pooled, before)
        found += [findings.clock_offset(delay)] if is_offset(delay, before) else []
    return found


def _only(certain: Sequence[Finding], config: Config) -> list[Finding]:
    """With all others undetermined. Gravity shows the accelerometer's unit even at rest."""
    known = {each.name: each for each in certain}
    return [known.get(name) or findings.undetermined(name, config) for name in MANOEUVRES]


def _implied(recordings: Sequence[Recording]) -> dict[str, object]:
    """What all of them imply alike. An origin is a place's, not the vehicle's."""
    first, *others = (Config().with_values(each.parameters).values() for each in recordings)
    return {
        name: first[name]
        for name in recordings[0].parameters
        if name != "gnss.origin" and all(other[name] == first[name] for other in others)
    }
