"""Faults of wiring, units and clocks, laid over the fleet's real flights."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from campaigns.campaign import Campaign
from gnss_inertial_init.calibration.result import Calibration
from gnss_inertial_init.calibration.search.flight import SAME_CLOCK
from gnss_inertial_init.evaluation.catalog import FleetFlight
from gnss_inertial_init.evaluation.protocols import Case
from gnss_inertial_init.evaluation.runner import Study
from gnss_inertial_init.evaluation.scoring import TO_THE_END, Run
from gnss_inertial_init.evaluation.tables import number, table
from gnss_inertial_init.measurements import (
    NANOSECONDS,
    STANDARD_GRAVITY,
    Fix,
    ImuSample,
    Measurement,
)
from gnss_inertial_init.parameters import axes_word
from gnss_inertial_init.recordings import Recording
from gnss_inertial_init.simulation.faults import Faults, axes_matrix

from . import calibrated
from .calibrated import Calibrated, fleet_by_vehicle

LENGTH = 60.0  # s of each flight, from its first cold start
IN_DEGREES, IN_G = {"gyro_unit": math.degrees(1)}, {"accel_unit": 1 / STANDARD_GRAVITY}
# By title, fields of the simulator's `Faults`.
FAULTS: dict[str, dict[str, Any]] = {
    **{f"Gyro reads {n} times too much": {"gyro_unit": n} for n in (2, 4, 8)},
    **{f"Gyro reads {n} times too little": {"gyro_unit": 1 / n} for n in (2, 4, 8)},
    "Rates in deg/s, acceleration in g": IN_DEGREES | IN_G,
    "Yaw rate negated": {"gyro_axes": "x,y,-z"},
    "Gyro turned about z": {"gyro_axes": "y,-x,z"},
    "Accelerometer negated": {"accel_axes": "-x,-y,-z"},
    "Accelerometer alone has z down": {"accel_axes": "x,-y,-z"},
    "Left-handed IMU": {"gyro_axes": "x,-y,z", "accel_axes": "x,-y,z"},
    "Longitude reversed": {"reversed_coordinate": "longitude"},
    "Fixes in GPS time": {"clock_offset": 18.0},
    "Fixes 3.3 s early": {"clock_offset": -3.3},
    "Another clock, deg/s and gyro axes": {
        "clock_offset": 1e5,
        "gyro_axes": "z,x,-y",
        **IN_DEGREES,
    },
}
FOUND, NOT_DETERMINED, MISTAKEN = "Found", "Not determined", "Mistaken"
SAME_SCALE = 0.1  # a real sensor's own error is less


@dataclass(frozen=True)
class Miswired(Case):
    """A recording with `options` as its faults. Its messages keep their order of arrival."""

    def load(self) -> Recording:
        recording = Case(self.name, self.path, start=self.start, limit=self.limit).load()
        faults = Faults(**dict(self.options))
        gyro = axes_matrix(faults.gyro_axes) * faults.gyro_unit
        accel = axes_matrix(faults.accel_axes) * faults.accel_unit
        east = -1 if faults.reversed_coordinate == "longitude" else 1

        def measurements() -> Iterator[Measurement]:
            for each in recording.measurements():
                if isinstance(each, Fix):
                    stamp_ns = each.stamp_ns + round(faults.clock_offset * NANOSECONDS)
                    yield replace(each, stamp_ns=stamp_ns, longitude=east * each.longitude)
                elif isinstance(each, ImuSample):
                    yield replace(
                        each,
                        angular_velocity=tuple((gyro @ each.angular_velocity).tolist()),
                        acceleration=tuple((accel @ each.acceleration).tolist()),
                    )

        return replace(recording, measurements=measurements)


def laid_over(name: str, flight: FleetFlight, title: str) -> Miswired:
    options, start = tuple(FAULTS[title].items()), min(flight.starts, default=0.0)
    return Miswired(name, flight.path, 0, options, start, LENGTH, f"{name}: {title}")


def _cure(faults: Faults) -> dict[str, object]:
    def undone(axes: str) -> str:
        return axes_word((int(np.abs(row).argmax()), int(row.sum())) for row in axes_matrix(axes).T)

    return {
        "imu.gyro_scale": 1 / faults.gyro_unit,
        "imu.accel_scale": 1 / faults.accel_unit,
        "imu.gyro_axes": undone(faults.gyro_axes),
        "imu.accel_axes": undone(faults.accel_axes),
        "imu.gyro_axis_scale": (1.0, 1.0, 1.0),
        "imu.accel_axis_scale": (1.0, 1.0, 1.0),
        "gnss.negate": faults.reversed_coordinate or "none",
        "gnss.delay": faults.clock_offset,
    }


def judged(calibration: Calibration, faults: Mapping[str, Any]) -> str:
    """Mistaken is any value that is called determined and is not the cure's."""
    cure, sound = _cure(Faults(**faults)), _cure(Faults())
    found = {f.name: f.value for f in calibration.findings if f.determined and f.name in cure}
    if not all(_same(name, value, cure[name]) for name, value in found.items()):
        return MISTAKEN
    return (
        FOUND
        if all(name in found for name in cure if cure[name] != sound[name])
        else NOT_DETERMINED
    )


def _same(name: str, value: Any, exact: Any) -> bool:
    if isinstance(exact, str):
        return bool(value == exact)
    if name == "gnss.delay":  # the receiver's own delay is in the value
        return bool(abs(value - exact) < SAME_CLOCK)
    return bool(np.allclose(value, exact, rtol=SAME_SCALE, atol=0))


def faults(study: Study) -> Campaign:
    """Each fault on every other vehicle, whose flights take turns."""
    fleet = study.catalog.fleet
    vehicles = [
        moving
        for names in fleet_by_vehicle(study.catalog).values()
        if (moving := [name for name in names if fleet[name].starts])
    ]
    runs: dict[str, list[Run]] = {}
    for turn, title in list(enumerate(FAULTS))[:: study.size(1, 4)]:
        for names in vehicles[turn % 2 :: study.size(2, 8)]:
            name = names[turn // 2 % len(names)]
            case = laid_over(name, fleet[name], title)
            method = Calibrated("calibrated", study.default.values, flights=(case,))
            runs.setdefault(title, []).append(Run(case, method, TO_THE_END))

    def cells(some: list[Run]) -> list[object]:
        verdicts = [
            judged(calibrated.calibration_of((run.case,)), dict(run.case.options)) for run in some
        ]
        cured = [study.outcome(r).track for r, v in zip(some, verdicts, strict=True) if v == FOUND]
        return [
            *(Counter(verdicts)[each] for each in (FOUND, NOT_DETERMINED, MISTAKEN)),
            *(number(math.fsum(t.seconds(s) for t in cured), 0) for s in ("initialized", "wrong")),
        ]

    every = [run for some in runs.values() for run in some]

    def report() -> str:
        header = ["Fault", FOUND, NOT_DETERMINED, MISTAKEN, "Then tracked, s", "Over 15 deg, s"]
        return table(
            header, [[title, *cells(some)] for title, some in (runs | {"all": every}).items()]
        )

    return Campaign(every, report)
