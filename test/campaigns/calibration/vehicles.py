"""Simulated vehicles that have several of the faults that `calibrate` cures, all at once."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from gnss_inertial_init.evaluation.protocols import Case
from gnss_inertial_init.measurements import NANOSECONDS, STANDARD_GRAVITY, Fix, Measurement
from gnss_inertial_init.recordings import Recording
from gnss_inertial_init.simulation.faults import Faults
from gnss_inertial_init.simulation.kinematics import Plan
from gnss_inertial_init.simulation.simulator import Setup, Simulation, random_vector

LIVELY, GENTLE = "lively", "yawing"  # swings of 7 m/s^2 and of 3
FIRST_FLIGHT, NEXT_FLIGHT = 90.0, 40.0  # s
POWER_UP = {"gyro_bias": 0.0015, "accel_bias": 0.04}  # how far each flight's is from the vehicle's
# Seven kinds of offset and ten of wiring, so that seeds in a row give every pair.
CLOCK_OFFSETS = ((18, 18), (-0.4, 0.4), (-18, -18), (1, 17), (-17, -1), (50, 2e5), (-1.6e9, -1e9))
WIRINGS: tuple[dict[str, str], ...] = (
    {"gyro_axes": "y,-x,z"},
    {"accel_axes": "-x,-y,-z"},
    {"gyro_axes": "x,y,-z"},
    {"reversed_coordinate": "longitude"},
    {"accel_axes": "x,-y,-z"},
    {},
    {"gyro_axes": "x,-y,z", "accel_axes": "x,-y,z"},
    {"gyro_axes": "z,x,-y"},
    {"gyro_axes": "x,y,-z", "accel_axes": "x,y,-z"},
    {"gyro_axes": "x,-y,-z", "accel_axes": "-x,-y,-z"},
)


@dataclass(frozen=True)
class Live(Case):
    """Its fixes come when they were measured, as on a vehicle, whatever their clock says."""

    def load(self) -> Recording:
        recording = _lively(self) if self.name == LIVELY else super().load()
        offset_ns = round(dict(self.options)["clock_offset"] * NANOSECONDS)

        def measurements() -> Iterator[Measurement]:
            stream = list(recording.measurements())
            yield from heapq.merge(
                *([each for each in stream if isinstance(each, Fix) == fix] for fix in (0, 1)),
                key=lambda each: each.stamp_ns - offset_ns * isinstance(each, Fix),
            )

        return replace(recording, measurements=measurements)


def _lively(case: Case) -> Recording:
    """What the manual asks for: hard swings along both level axes, while yawing both ways."""
    rng, options = np.random.default_rng([case.seed, 14]), dict(case.options)

    def swings(shortest: float, longest: float, size: float) -> list[tuple[float, float]]:
        times = np.cumsum(rng.uniform(shortest, longest, math.ceil(case.limit / shortest)))
        return [(0.0, 0.0), *((time, size * (-1) ** k) for k, time in enumerate(times.tolist()))]

    plan = Plan(
        swings(1.5, 3, 4.0), swings(1.5, 3, 4.0), swings(3, 6, 1.0), spin_rate=swings(3, 6, 1.2)
    )
    faults = {each.name: options.pop(each.name) for each in fields(Faults) if each.name in options}
    setup = Setup(**options, faults=Faults(**faults))
    return Simulation(plan, setup, case.limit, case.seed).recording(case.name)


def vehicle(seed: int, miswired: bool = True) -> dict[str, Any]:
    """Changes for `simulate`."""
    rng = np.random.default_rng([seed, 11])
    sound = {
        "imu_rate": 100.0,
        "lever_arm": random_vector(rng, rng.uniform(0.1, 0.8)),
        "lever_arm_untold": True,
        "gyro_bias": random_vector(rng, rng.uniform(0.003, 0.05)),
        "accel_bias": random_vector(rng, rng.uniform(0.1, 0.3)),
        "gyro_scale_error": tuple(rng.uniform(-0.03, 0.03, 3).tolist()),
        "vibration": rng.uniform(0.05, 0.5),
        "white": rng.uniform(0.01, 0.05),
        "wander": rng.uniform(0.2, 0.6),
        "delay": rng.uniform(0.05, 0.2),
        "stamp_jitter": rng.choice([0.0, 0.01]),
        "clock_offset": 0.0,
    }
    faults = {
        "clock_offset": rng.uniform(*CLOCK_OFFSETS[seed % len(CLOCK_OFFSETS)]),
        "gyro_unit": rng.choice([1.0, math.degrees(1)]),
        "accel_unit": rng.choice([1.0, 1 / STANDARD_GRAVITY]),
        "glitch_period": rng.choice([math.inf, math.inf, 15.0]),
        **WIRINGS[seed % len(WIRINGS)],
    }
    return sound | faults if miswired else sound


def flights(seed: int, miswired: bool = True, first: str = LIVELY) -> tuple[Case, Case]:
    """One to calibrate on, and an ordinary one after the next power-up."""
    rng, made = np.random.default_rng([seed, 12]), vehicle(seed, miswired)

    def flight(name: str, number: int, duration: float) -> Case:
        moved = {k: tuple(rng.normal(made[k], sigma).tolist()) for k, sigma in POWER_UP.items()}
        options = made | moved | {"heading_deg": rng.uniform(-180, 180)}
        label = f"vehicle {seed}"
        return Live(name, None, 2 * seed + number, tuple(options.items()), 0.0, duration, label)

    return flight(first, 0, FIRST_FLIGHT), flight("weave", 1, NEXT_FLIGHT)
