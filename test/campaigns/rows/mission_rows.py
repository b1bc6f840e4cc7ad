"""Random missions of a correctly wired vehicle, each with two to four mishaps at once."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.random import Generator

from gnss_inertial_init.measurements import STANDARD_GRAVITY
from gnss_inertial_init.simulation.mishaps.clocks import ClockStep
from gnss_inertial_init.simulation.mishaps.imu import (
    Aliasing,
    Batches,
    ImuGap,
    LossyLink,
    Spikes,
    Stalls,
    ZeroedInATurn,
)
from gnss_inertial_init.simulation.mishaps.mishap import Mishap
from gnss_inertial_init.simulation.mishaps.receiver import (
    DeadReckoning,
    FrozenReceiver,
    Jamming,
    LostFixes,
    Outage,
    SlowFixes,
)
from gnss_inertial_init.simulation.simulator import random_setup, random_vector
from gnss_inertial_init.simulation.sorties import Script, Span

from .fault_rows import each_axis

SHORTEST, LONGEST = 60.0, 75.0  # s
FINALE = 20.0  # s of manoeuvre at the end, in which only the mishaps that never pass are left
_EARLY, _LATE = (0.5, 5.0), (10.0, 35.0)  # s at which they meet: before it declares, or after
_16G = 16 * STANDARD_GRAVITY
_SETTLED = 10.0  # s after jamming, when a seventh of the error is left


@dataclass
class Mission:
    """It is drawn once, by `random_mission`."""

    rng: Generator = field(repr=False)
    focus: float  # s: an instant that every mishap covers
    vehicle: dict[str, Any]  # fields of Setup
    names: list[str] = field(default_factory=list)
    script: Script = field(default_factory=Script)
    faults: dict[str, Any] = field(default_factory=dict)  # fields of Faults
    mishaps: list[Mishap] = field(default_factory=list)
    duration: float = SHORTEST

    def span(self, shortest: float, longest: float) -> Span:
        """Around the focus. The mission grows to keep its finale."""
        length = self.rng.uniform(shortest, longest)
        start = min(max(self.focus - self.rng.uniform(0, length), 0.1), LONGEST - FINALE - length)
        self.duration = max(self.duration, start + length + FINALE)
        return start, start + length

    def span_or_always(self) -> Span:
        """A poor link or mount may be so for the whole flight."""
        return self.span(10, 30) if self.rng.random() < 0.5 else (0.0, math.inf)

    def signed(self, low: float, high: float) -> float:
        return float(self.rng.choice([-1, 1]) * self.rng.uniform(low, high))

    def pause(self, span: Span, **changes: Any) -> None:
        start, end = self.script.calm or span
        calm = (min(start, span[0]), max(end, span[1]))
        self.script = replace(self.script, calm=calm, **changes)


def _spin(m: Mission) -> None:
    span = m.span(5, 18)
    m.pause(span, spin=(*span, m.signed(0.8, 2.5)))


def _flip(m: Mission) -> None:
    m.script = replace(m.script, flip=m.span(0.6, 0.9))


def _cruise(m: Mission) -> None:
    m.pause(m.span(30, 50), speed=m.rng.uniform(12, 28), sway=m.rng.uniform(0.1, 0.4))


def _orbit(m: Mission) -> None:
    """From the first sample on."""
    end = m.rng.uniform(10, 25)
    m.pause((0.0, end), speed=m.rng.uniform(5, 20), orbit=(end, m.signed(3, 10)))


def _bias_step(m: Mission) -> None:
    """From an autopilot's change of IMU up to a step that must cost the heading."""
    size = math.exp(m.rng.uniform(0, math.log(5)))
    gyro = each_axis(m.rng, 0.003 * size, 0.006 * size)
    accel = each_axis(m.rng, 0.08 * size, 0.16 * size)
    m.faults |= {"step_time": m.focus, "gyro_step": gyro, "accel_step": accel}


def _batches(m: Mission) -> Batches:
    spacing = m.rng.choice([0.0, m.rng.uniform(0.1, 0.3) / m.vehicle["imu_rate"]])
    unevenness = m.rng.choice([0.0, 0.5])
    return Batches(*m.span_or_always(), m.rng.uniform(0.04, 0.1), spacing, unevenness)


def _jamming(m: Mission) -> Jamming:
    start, end = m.span(_SETTLED + 10, _SETTLED + 25)
    fade = 0.4 * (end - _SETTLED - start)
    return Jamming(start + fade, end - _SETTLED, fade, m.rng.uniform(15, 30))


# Of the flight and the sensors: each changes the mission. Of the stream: each gives its mishap.
KINDS: dict[str, Callable[[Mission], Mishap | None]] = {
    "spin": _spin,
    "flip": _flip,
    "hover": lambda m: m.pause(m.span(25, 45)),
    "cruise": _cruise,
    "gyro-scale": lambda m: m.faults.update(gyro_scale_error=each_axis(m.rng, 0.01, 0.03)),
    "gyro-drift": lambda m: m.faults.update(gyro_drift=each_axis(m.rng, 2e-5, 5e-5)),
    "bias-step": _bias_step,
    "glitches": lambda m: m.faults.update(
        glitch_period=m.rng.uniform(2, 8), glitch_size=m.rng.uniform(25, 60)
    ),
    "jitter": lambda m: m.faults.update(stamp_jitter=m.rng.uniform(0.01, 0.03)),
    "outage": lambda m: Outage(*m.span(2, 15)),
    "slow-fixes": lambda m: SlowFixes(*m.span(10, 30), m.rng.uniform(1, 2)),
    "lost-fixes": lambda m: LostFixes(*m.span(10, 30), m.rng.uniform(0.2, 0.6)),
    "jamming": _jamming,
    "frozen-receiver": lambda m: FrozenReceiver(*m.span(3, 15)),
    "stalls": lambda m: Stalls(
        *m.span_or_always(), m.rng.uniform(0.7, 2), m.rng.uniform(0.05, 0.12)
    ),
    "lossy-link": lambda m: LossyLink(
        *m.span_or_always(), m.rng.uniform(0.05, 0.2), m.rng.uniform(0.1, 0.25)
    ),
    "imu-gap": lambda m: ImuGap(*m.span(0.2, 1.2)),
    "batches": _batches,
    "clock-step": lambda m: ClockStep(m.focus, m.signed(0.05, 0.45)),
    "aliasing": lambda m: Aliasing(
        *m.span_or_always(), m.rng.uniform(0.2, 0.6), m.rng.uniform(0.3, 1)
    ),
}
# Missions from this seed on draw from these too. Those before it stay what they were.
FURTHER_FROM = 20_000
FURTHER_KINDS: dict[str, Callable[[Mission], Mishap | None]] = {
    "orbit": _orbit,
    "zeroed-in-a-turn": lambda m: ZeroedInATurn(m.signed(0.05, 0.2)),
    "dead-reckoning": lambda m: DeadReckoning(*m.span(2, 10)),
    "gyro-spikes": lambda m: Spikes(*m.span(1, 30), m.rng.uniform(3, 15)),
    "accel-spikes": lambda m: Spikes(*m.span(1, 30), m.rng.uniform(3, 15), 0.0, _16G),
}
_ON_THE_SPOT, _AT_SPEED = {"spin", "hover"}, {"cruise", "orbit"}


def random_mission(seed: int) -> Mission:
    rng = np.random.default_rng([seed, 9])
    focus = rng.uniform(*(_EARLY if rng.random() < 0.3 else _LATE))
    mission = Mission(rng, focus, _vehicle(rng), duration=rng.uniform(SHORTEST, SHORTEST + 5))
    count, kinds = rng.integers(2, 5), KINDS | (FURTHER_KINDS if seed >= FURTHER_FROM else {})
    while not mission.names or (_AT_SPEED & {*mission.names} and _ON_THE_SPOT & {*mission.names}):
        mission.names = [list(kinds)[i] for i in sorted(rng.choice(len(kinds), count, False))]
    mission.mishaps = [each for name in mission.names if (each := kinds[name](mission))]

    script, chance = mission.script, rng.random()
    busy_from = min(span[0] for span in (script.calm, script.flip, (math.inf,)) if span)
    if chance < 0.3 and not script.speed and busy_from > 8:
        mission.script = replace(script, takeoff=rng.uniform(2, 5))
    elif chance > 0.6 and not script.calm:
        mission.script = replace(script, speed=rng.uniform(8, 20))
    return mission


def _vehicle(rng: Generator) -> dict[str, Any]:
    """Any heading, mounting and place, with ordinary sensors."""
    setup = replace(
        random_setup(rng),
        gyro_bias=random_vector(rng, rng.uniform(0.002, 0.02)),
        vibration=rng.uniform(0.05, 0.8),
        white=math.exp(rng.uniform(math.log(0.02), math.log(0.2))),
        wander=rng.uniform(0.1, 1.0),
        delay=rng.uniform(0, 0.25),
    )
    scales = {name: each_axis(rng, 0, 0.005) for name in ("gyro_scale_error", "accel_scale_error")}
    return {name: value for name, value in vars(setup).items() if name != "faults"} | scales
