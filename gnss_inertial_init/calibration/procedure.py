"""The calibration, step by step: units, wiring and clocks by search, then the rest in the graph."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ..config import Config
from ..recordings import Recording
from . import findings, notes
from .batch import GYRO_BIAS
from .findings import MANOEUVRES, Finding
from .flight import Flight
from .hypotheses import usual_up
from .search import Search, Stages
from .whole_flights import solve_flights


@dataclass
class Calibration:
    findings: list[Finding]
    given: dict[str, object]  # what the user and the recordings said, less what no longer holds
    seconds: list[float]  # by flight, that were solved
    notes: list[str] = field(default_factory=list)

    @property
    def told(self) -> bool:
        return any(finding.determined for finding in self.findings)

    def values(self) -> dict[str, object]:
        """Those of the vehicle's file."""
        values = dict(self.given)
        for finding in self.findings:
            if finding.determined:
                values |= {finding.name: finding.value, **finding.companion}
        return values


def calibrate(
    recordings: Sequence[Recording],
    given: Mapping[str, object] | None = None,
    progress: Stages = lambda doing, share: None,
) -> Calibration:
    """From flights of one vehicle. `given` are the user's parameters, by dotted name."""
    stated = _implied(recordings) | dict(given or {})
    before = Config().with_values(stated)
    flights = [
        Flight(
            each,
            Config().with_values({**each.parameters, **(given or {})}),
            partial(progress, f"reading {each.name}"),
        )
        for each in recordings
    ]
    search = Search(flights, before, progress)
    cure, _ = search.verdict()
    solved = solve_flights(flights, search.delays, cure.config, progress)
    search.review(solved.pooled.mean[GYRO_BIAS] if solved.pooled else np.zeros(3), solved.config)
    first, (cure, certain) = cure, search.verdict()
    if cure.config != first.config:
        solved = solve_flights(flights, search.delays, cure.config, progress)

    seconds = [sum(each.duration for each in flight) for flight in solved.segments]
    if (pooled := solved.pooled) is None:  # nothing bears the search out, but gravity shows at rest
        found = [findings.undetermined(name, before) for name in MANOEUVRES]
        if search.config != before:
            found[0] = Finding("imu.accel_scale", search.config.imu.accel_scale, True)
        return Calibration(
            found, _still_valid(stated, before, search.config), seconds, solved.notes
        )
    after, timed = cure.config, solved.one_clock and all(flight.stamped for flight in flights)
    up = usual_up(flights[0].means, after.imu)
    found = [
        *findings.wiring(before, after, certain),
        findings.delay(pooled, after) if timed else Finding("gnss.delay", after.gnss.delay),
        findings.lever_arm(pooled, after),
        findings.gyro_axis_scale(pooled, solved.config, after, up),
        *findings.accel_axis_scale(pooled, solved.config, after),
        *findings.biases(pooled, after),
        *findings.receiver_noise([each for flight in solved.segments for each in flight]),
    ]
    said = [
        *notes.on_wiring(before, cure, certain, flights[0]),
        *notes.on_mounting(after, up),
        *notes.on_clocks(flights, search.delays, seconds, solved.one_clock),
        *solved.notes,
    ]
    return Calibration(found, _still_valid(stated, before, after), seconds, said)


def _implied(recordings: Sequence[Recording]) -> dict[str, object]:
    """What all of them imply alike. An origin is a place's, not the vehicle's."""
    first, *others = (Config().with_values(each.parameters).values() for each in recordings)
    return {
        name: first[name]
        for name in recordings[0].parameters
        if name != "gnss.origin" and all(other[name] == first[name] for other in others)
    }


def _still_valid(stated: dict[str, object], before: Config, after: Config) -> dict[str, object]:
    """A sensor's scales follow its axes, and its bias holds only in the old axes and unit."""
    old, new, values = before.values(), after.values(), dict(stated)
    for sensor in ("imu.gyro", "imu.accel"):
        if any(old[sensor + part] != new[sensor + part] for part in ("_axes", "_scale")):
            for part in ("_bias", "_bias_repeatability"):
                values.pop(sensor + part, None)
            if (name := f"{sensor}_axis_scale") in values:
                values[name] = new[name]
    return values
