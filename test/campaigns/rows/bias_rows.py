"""Inputs that could pass for a gyro bias, single bad samples, and faults with a plain cause."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from numpy.random import Generator

from gnss_inertial_init.measurements import STANDARD_GRAVITY
from gnss_inertial_init.simulation.mishaps.imu import (
    RoundedRates,
    SlowImu,
    Spikes,
    WrongAccelRange,
    ZeroedInATurn,
)
from gnss_inertial_init.simulation.mishaps.receiver import DeadReckoning, NoisyFixes
from gnss_inertial_init.simulation.sorties import EVENT

from .fault_rows import AFTERWARDS, FLY, HONEST, Draw, pick
from .mishap_rows import Spoilt, manoeuvring
from .verdicts import Rule

LARGEST_BIAS = 0.15  # rad/s, up to which it must also initialize
TOO_SLOW = Rule("name it", (" Hz",))
ACCEL_RANGE = Rule("say so", ("imu.accel_scale",))
RECORDED = {
    "start_in_an_orbit": replace(HONEST, ends_true=False),
    "yaw_bias_from_boot": replace(HONEST, ends_true=False),
    "receiver_dead_reckons": HONEST,
    "gyro_spikes": HONEST,
    "accelerometer_range_doubled": ACCEL_RANGE,
}


def _zeroed(rng: Generator) -> Spoilt:
    rate = rng.uniform(0.05, 0.2)
    return replace(HONEST, ends_true=rate < LARGEST_BIAS), ZeroedInATurn(pick(rng, (-1, 1)) * rate)


def _dead_reckoning(rng: Generator, at: float) -> Spoilt:
    end = at + rng.uniform(3, 10)
    return replace(HONEST, cold_start=end), DeadReckoning(at, end)


def _spikes(rng: Generator, gyro: float, accel: float) -> Spikes:
    return Spikes(rng.uniform(1, 8), math.inf, rng.uniform(3, 12), gyro, accel)


# Each takes the second at which a passing mishap begins. They suit any vehicle on the move.
ON_ANY_FLIGHT: dict[str, Callable[[Generator, float], Spoilt]] = {
    "zeroed-in-a-turn": lambda rng, at: _zeroed(rng),
    "dead-reckoning": _dead_reckoning,
    "gyro-spikes": lambda rng, at: (
        HONEST,
        _spikes(rng, math.radians(pick(rng, (250, 500, 2000))), 0.0),
    ),
    "accel-spikes": lambda rng, at: (
        FLY,
        _spikes(rng, 0.0, pick(rng, (8, 16)) * STANDARD_GRAVITY),
    ),
    "slow-imu": lambda rng, at: (TOO_SLOW, SlowImu(rate=rng.uniform(2, 4))),
    "accel-range": lambda rng, at: (
        ACCEL_RANGE,
        WrongAccelRange(factor=pick(rng, (0.25, 0.5, 2.0, 4.0))),
    ),
    "noisy-fixes": lambda rng, at: (
        replace(HONEST, ends_true=False),
        NoisyFixes(error=rng.uniform(2, 15)),
    ),
}


def _on_a_manoeuvre(name: str) -> Callable[[Generator], Draw]:
    return lambda rng: manoeuvring(rng, *ON_ANY_FLIGHT[name](rng, EVENT + rng.random()))


BIAS_ROWS: dict[str, Callable[[Generator], Draw]] = {
    **{name: _on_a_manoeuvre(name) for name in ON_ANY_FLIGHT},
    "orbit": lambda rng: Draw(HONEST, "orbit", EVENT + AFTERWARDS, {}),
    "orbit-rounded": lambda rng: Draw(
        HONEST, "orbit", EVENT + AFTERWARDS, {}, {}, (RoundedRates(),)
    ),
}
