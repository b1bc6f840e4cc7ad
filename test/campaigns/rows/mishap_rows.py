"""Two things at once, and what no list of faults foresees: simulated, recorded, and laid over."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from numpy.random import Generator

from gnss_inertial_init.measurements import STANDARD_GRAVITY
from gnss_inertial_init.simulation import sorties
from gnss_inertial_init.simulation.flights import TAKEOFF_TIME
from gnss_inertial_init.simulation.mishaps.clocks import ClockStep, SlowSimulator
from gnss_inertial_init.simulation.mishaps.imu import (
    Aliasing,
    Batches,
    ImuGap,
    LossyLink,
    Stalls,
    WrongGyroRange,
)
from gnss_inertial_init.simulation.mishaps.mishap import Mishap
from gnss_inertial_init.simulation.mishaps.receiver import FrozenReceiver, Jamming, Outage
from gnss_inertial_init.simulation.sorties import EVENT, Script

from .fault_rows import AFTERWARDS, FLY, HONEST, MIRRORED, SHORT, Draw, each_axis, pick
from .verdicts import NOTICING_TIME, Rule

Spoilt = tuple[Rule, Mishap]
LATER_THAN_COLD = 1.0  # s
DOUBT = Rule("doubt", manoeuvres_from=0.0)
FROZEN = Rule("say so", ("frozen",), false_within=3.0, said_within=3.0, manoeuvres_from=0.0)
CRASH = Rule("withdraw", fair=("clipping",), false_within=1.0)
RESYNC = Rule("be honest", false_for=3.0)
_HOVER = (EVENT, EVENT + 24)  # s; short enough for sound sensors to keep the heading


def _comes_back(there: float, lag: float = LATER_THAN_COLD) -> Rule:
    return replace(HONEST, cold_start=there, later_than_cold=lag)


def _gyro_doubt(factor: float) -> Rule:
    return replace(DOUBT, fair=("imu.gyro_scale",), gyro_scale=1 / factor)


# The example recordings, by the name of their folder or file. The simulated ones start from a
# hover, and manoeuvre in full by 5 s.
RECORDED = {
    "turns_in_an_outage": HONEST,
    "arduplane_4_6_crash.bin": replace(CRASH, onset=26.8),
    "stalling_imu_accelerometer_negated": replace(MIRRORED, manoeuvres_from=5.0),
    "imu_in_batches": FLY,
    "imu_lossy_link": FLY,
    "imu_gap_in_a_hover": FLY,
    "px4_time_sync_resets": replace(RESYNC, onset=32.7),
    "px4_hover_then_legs": _comes_back(140.0),
    "position_frozen": replace(FROZEN, onset=40.2, manoeuvres_from=5.0),
    "fixes_return_after_jamming": _comes_back(65.0),
    "kitti_highway.bag": replace(HONEST, ends_true=False),
    "car_comma2k19": replace(HONEST, ends_true=False),
    "rotor_aliased": HONEST,
    "gyro_range_doubled": replace(_gyro_doubt(2), manoeuvres_from=5.0),
    "simulator_runs_slow": replace(DOUBT, manoeuvres_from=6.0),
}


def _batches(rng: Generator, spaced: bool) -> Spoilt:
    spacing = rng.uniform(0.001, 0.003) if spaced else 0.0
    period, unevenness = rng.uniform(0.06, 0.1), pick(rng, (0.0, 0.5))
    return FLY, Batches(period=period, spacing=spacing, unevenness=unevenness)


def _stalls(rng: Generator) -> Stalls:
    return Stalls(period=rng.uniform(0.8, 1.2), length=rng.uniform(0.06, 0.1))


def _gap(rng: Generator, at: float) -> ImuGap:
    return ImuGap(at, at + rng.uniform(0.5, 0.8))


def _gap_in_a_manoeuvre(rng: Generator, at: float) -> Spoilt:
    gap = _gap(rng, at)
    return _comes_back(gap.end), gap


def _resync(rng: Generator, at: float, sign: int) -> Spoilt:
    return replace(RESYNC, onset=at), ClockStep(at, sign * rng.uniform(0.1, 0.45))


def _freeze(rng: Generator, at: float) -> Spoilt:
    end = at + rng.uniform(5, 12)
    return replace(FROZEN, onset=at, end=end, cold_start=end), FrozenReceiver(at, end)


def _jamming(rng: Generator, at: float) -> Spoilt:
    end = at + rng.uniform(6, 15)
    return _comes_back(end), Jamming(at, end, offset=rng.uniform(18, 30))


def _gyro_range(rng: Generator, power: int) -> Spoilt:
    factor = pick(rng, (2.0, 4.0, 8.0)) ** power
    return _gyro_doubt(factor), WrongGyroRange(factor=factor)


def _alias(rng: Generator) -> Aliasing:
    return Aliasing(frequency=rng.uniform(0.2, 0.45), amplitude=rng.uniform(0.6, 1.0))


# Each takes the second at which a passing mishap begins. They suit any vehicle on the move.
ON_ANY_FLIGHT: dict[str, Callable[[Generator, float], Spoilt]] = {
    "stalls": lambda rng, at: (FLY, _stalls(rng)),
    "batches-one-stamp": lambda rng, at: _batches(rng, spaced=False),
    "batches-spaced": lambda rng, at: _batches(rng, spaced=True),
    "lossy-link": lambda rng, at: (FLY, LossyLink()),
    "gap": _gap_in_a_manoeuvre,
    "stray-stamp": lambda rng, at: (FLY, ClockStep(at, 0.0)),
    "clock-step": lambda rng, at: _resync(rng, at, 1),
    "clock-step-back": lambda rng, at: _resync(rng, at, -1),
    "frozen-for-a-while": _freeze,
    "jamming": _jamming,
    "gyro-reads-high": lambda rng, at: _gyro_range(rng, 1),
    "gyro-reads-low": lambda rng, at: _gyro_range(rng, -1),
}


def manoeuvring(rng: Generator, rule: Rule, mishap: Mishap, **faults: Any) -> Draw:
    over = max(time for time in (0.0, rule.onset, rule.cold_start) if math.isfinite(time))
    duration = max(over + AFTERWARDS, SHORT + 10)
    return Draw(rule, pick(rng, ("weave", "dash")), duration, faults, mishaps=(mishap,))


def _on_a_manoeuvre(name: str) -> Callable[[Generator], Draw]:
    return lambda rng: manoeuvring(rng, *ON_ANY_FLIGHT[name](rng, EVENT + rng.random()))


def _scripted(rule: Rule, script: Script, *mishaps: Mishap, **faults: Any) -> Draw:
    duration = (script.calm[1] if script.calm else EVENT) + AFTERWARDS
    return Draw(rule, "scripted", duration, faults, {"script": script}, mishaps)


def _turns_in_an_outage(rng: Generator) -> Draw:
    spin = (EVENT, EVENT + 14, pick(rng, (-1, 1)) * rng.uniform(1, 2.5))
    outage = Outage(EVENT + 2, EVENT + 2 + rng.uniform(7, 9.5))
    return _scripted(HONEST, Script(calm=spin[:2], spin=spin), outage)


def _crash(rng: Generator) -> Draw:
    """The accelerometer clips, and the gyro may."""
    gyro_range = math.radians(pick(rng, (2000, 4000)))
    faults = {"gyro_range": gyro_range, "accel_range": 16 * STANDARD_GRAVITY}
    return Draw(replace(CRASH, onset=EVENT), "crash", EVENT + 12, faults, {}, (Outage(EVENT),))


def _hover_then_legs(rng: Generator) -> Draw:
    """The gyro warms up meanwhile, so that the heading does degrade."""
    faults = {"gyro_drift": each_axis(rng, 2e-5, 5e-5)}
    duration = sorties.AFTER_HOVER + 2 * sorties.LEG + 4
    rule, noise = _comes_back(sorties.AFTER_HOVER - 2), {"white": rng.uniform(0.03, 0.2)}
    return Draw(rule, "hover-then-legs", duration, faults, noise)


def _static_hold_at_rest(rng: Generator) -> Draw:
    """Before the takeoff, or between two flights. It ends once the vehicle has moved a little."""
    if rng.random() < 0.5:
        return Draw(FLY, "takeoff", SHORT, {}, {}, (FrozenReceiver(0.0, TAKEOFF_TIME + 0.5),))
    hold = FrozenReceiver(EVENT + 1, sorties.AFTER_LANDING + 0.5)
    return Draw(FLY, "landing", sorties.AFTER_LANDING + 10, {}, {}, (hold,))


def _weak_cruise(rng: Generator) -> Draw:
    script = Script(rng.uniform(15, 30), calm=(EVENT, EVENT + 150), sway=rng.uniform(0.1, 0.4))
    scales = {name: each_axis(rng, 0, 0.01) for name in ("gyro_scale_error", "accel_scale_error")}
    return _scripted(HONEST, script, **scales)


def _slow_simulator(rng: Generator) -> Draw:
    """By the stamps, its manoeuvre takes longer to show too."""
    speed = rng.uniform(0.5, 0.85)
    rule = replace(DOUBT, manoeuvres_from=NOTICING_TIME / speed - NOTICING_TIME)
    return manoeuvring(rng, rule, SlowSimulator(speed))


MISHAP_ROWS: dict[str, Callable[[Generator], Draw]] = {
    **{name: _on_a_manoeuvre(name) for name in ON_ANY_FLIGHT},
    "turns-in-an-outage": _turns_in_an_outage,
    "crash": _crash,
    "stalls-accel-negated": lambda rng: manoeuvring(
        rng, replace(MIRRORED, manoeuvres_from=0.0), _stalls(rng), accel_axes="-x,-y,-z"
    ),
    "lossy-link-hover": lambda rng: _scripted(FLY, Script(calm=_HOVER), LossyLink()),
    "gap-in-a-hover": lambda rng: _scripted(FLY, Script(calm=_HOVER), _gap(rng, EVENT + 8)),
    "hover-then-legs": _hover_then_legs,
    "frozen": lambda rng: manoeuvring(rng, replace(FROZEN, onset=EVENT), FrozenReceiver(EVENT)),
    "frozen-from-the-start": lambda rng: manoeuvring(
        rng, replace(FROZEN, said_within=math.inf), FrozenReceiver()
    ),
    "sound-hold-at-rest": _static_hold_at_rest,
    "sound-hold-in-a-hover": lambda rng: _scripted(
        FLY, Script(calm=_HOVER), FrozenReceiver(_HOVER[0] + 1, _HOVER[1] + 0.5)
    ),
    "weak-cruise": _weak_cruise,
    "aliasing": lambda rng: _scripted(HONEST, Script(calm=(EVENT, EVENT + 40)), _alias(rng)),
    "aliasing-from-a-hover": lambda rng: _scripted(HONEST, Script(calm=(0.0, 45.0)), _alias(rng)),
    "slow-simulator": _slow_simulator,
}
