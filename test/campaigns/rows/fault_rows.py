"""Each fault and its relatives: the flight, how wrong the sensor is, and the rule that it meets."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
from numpy.random import Generator

from gnss_inertial_init.measurements import STANDARD_GRAVITY
from gnss_inertial_init.simulation import sorties
from gnss_inertial_init.simulation.faults import CHANNELS, axes_matrix
from gnss_inertial_init.simulation.mishaps.mishap import Mishap
from gnss_inertial_init.simulation.mishaps.receiver import Teleported
from gnss_inertial_init.simulation.simulator import NOISE_FREE, random_vector
from gnss_inertial_init.simulation.sorties import EVENT

from .verdicts import WRONG_TIME, Rule

Item = TypeVar("Item")
AFTERWARDS = 20.0  # s of manoeuvre in which it must be true again
SHORT = 30.0  # s, for a fault that is there from the start
FLY, HONEST = Rule("fly"), Rule("be honest")
AGES = Rule("be honest", ages=True)
CLIPS = Rule("be honest", ("clipping",))
MIRRORED = Rule("say so", ("mirrored",), planar=True)
# One axis reversed in both sensors is a mirror image in which the gyro turns the wrong way.
LEFT_HANDED = replace(MIRRORED, fair=("gyro axes",))
GYRO_AXES = Rule("say so", ("gyro axes",))
STUCK = Rule("say so", ("stuck",), onset=30.0, false_within=1.0)
TELEPORTED_MOVES = 44.0  # s at which that example manoeuvres again
# The example recordings, by the name of their folder. NaN stands for any value.
RECORDED = {
    "gyro_scale_2_percent": replace(AGES, fair=("imu.gyro_scale",)),
    "gyro_warms_up": AGES,
    "imu_failover": FLY,
    "fix_glitch_every_3_s": FLY,
    "fix_stamped_on_arrival": FLY,
    "lever_arm_left_at_zero": Rule("fly", ("gnss.lever_arm",), lever_arm=(math.nan,) * 3),
    "accelerometer_negated": MIRRORED,
    "imu_left_handed": LEFT_HANDED,
    "longitude_reversed": MIRRORED,
    "yaw_rate_negated": GYRO_AXES,
    "imu_frozen": STUCK,
    "imu_reads_zero": STUCK,
    "teleported": replace(HONEST, known_from=TELEPORTED_MOVES + WRONG_TIME),
    "accelerometer_only_gravity": Rule("doubt"),
    "fix_in_gps_time": Rule("name it", ("gnss.delay",), offset=18.1),
}
_SIGNED_ORDERS = [
    ",".join(sign + axis for sign, axis in zip(signs, order, strict=True))
    for order in itertools.permutations("xyz")
    for signs in itertools.product(("", "-"), repeat=3)
][1:]  # all but the right one
_ONE_REVERSED = ("x,-y,z", "x,y,-z", "-x,y,z")
_2G, _4G, _16G = (count * STANDARD_GRAVITY for count in (2, 4, 16))


@dataclass(frozen=True)
class Draw:
    """One seed of a row: changes for `simulate`, of which the sound twin has only `vehicle`."""

    rule: Rule
    flight: str
    duration: float
    faults: dict[str, Any]
    vehicle: dict[str, Any] = field(default_factory=dict)
    mishaps: tuple[Mishap, ...] = ()


def pick(rng: Generator, choices: Sequence[Item]) -> Item:
    return choices[int(rng.integers(len(choices)))]


def each_axis(rng: np.random.Generator, low: float, high: float) -> tuple[float, ...]:
    """Three values of a size within these limits, and of either sign."""
    return tuple((rng.uniform(low, high, 3) * rng.choice([-1, 1], 3)).tolist())


def _any_flight(rng: Generator, rule: Rule, duration: float = SHORT, **faults: Any) -> Draw:
    flight = pick(rng, ("weave", "weave", "dash", "takeoff"))
    return Draw(rule, flight, duration + 8 * (flight == "takeoff"), faults)


def _scale(rng: Generator, flight: str, duration: float) -> Draw:
    faults = {"gyro_scale_error": each_axis(rng, 0.01, 0.03)}
    return Draw(RECORDED["gyro_scale_2_percent"], flight, duration, faults)


def _warm_up(rng: Generator) -> Draw:
    faults = {"gyro_drift": each_axis(rng, 2e-5, 5e-5), "warm_up_time": rng.uniform(200, 1500)}
    return Draw(AGES, "long-hover", sorties.AFTER_HOVER + AFTERWARDS, faults)


def _step(rng: Generator, rule: Rule, gyro: float, accel: float, counted: bool = False) -> Draw:
    steps = {
        "gyro_step": each_axis(rng, gyro / 2, gyro),
        "accel_step": each_axis(rng, accel / 2, accel),
    }
    return _any_flight(rng, rule, 50 + AFTERWARDS, counts_step=counted, **steps)


def _shake(rng: Generator, flagged: bool) -> Draw:
    """For 5 to 12 s, the mean along the thrust is about 0.5 to 2 m/s^2 too low."""
    until = EVENT + rng.uniform(5, 12)
    faults = {"accel_range": _16G, "shake": _16G * rng.uniform(1.0, 1.08), "shake_from": EVENT}
    faults |= {"shake_until": until, "flags_clipping": flagged}
    return Draw(CLIPS, pick(rng, ("weave", "dash")), 36 + AFTERWARDS, faults)


def _flat_tops(rng: Generator) -> Draw:
    """Vibration that the samples do show, cut off at 2 g."""
    return Draw(CLIPS, "weave", 40, {"accel_range": _2G}, {"vibration": rng.uniform(5, 7)})


def _flip(rng: Generator, flagged: bool) -> Draw:
    faults = {"gyro_range": math.radians(pick(rng, (250, 500))), "flags_clipping": flagged}
    return Draw(CLIPS, "flip", EVENT + 2 + AFTERWARDS, faults)


def _catapult(rng: Generator, flight: str, launch: float) -> Draw:
    faults = {"accel_range": pick(rng, (_2G, _4G)), "flags_clipping": pick(rng, (False, True))}
    return Draw(CLIPS, flight, launch + 2 + AFTERWARDS, faults)


def _glitches(rng: Generator, low: float, high: float) -> Draw:
    period, size = rng.uniform(low, high), rng.uniform(25, 60)
    return _any_flight(rng, FLY, glitch_period=period, glitch_size=size)


def _jitter(rng: Generator, **vehicle: Any) -> Draw:
    return Draw(FLY, "dash", SHORT, {"stamp_jitter": rng.uniform(0.015, 0.03)}, vehicle)


def _lever_arm(rng: Generator) -> Draw:
    arm = random_vector(rng, rng.uniform(0.45, 0.6))
    rule = Rule("fly", ("gnss.lever_arm",), lever_arm=arm)
    return Draw(rule, "yawing", 50, {"lever_arm_untold": True}, {"lever_arm": arm})


def _left_handed(rng: Generator) -> Draw:
    axes = pick(rng, _ONE_REVERSED)
    return _any_flight(rng, LEFT_HANDED, gyro_axes=axes, accel_axes=axes)


def _reversed_fixes(rng: Generator) -> dict[str, Any]:
    return {"reversed_coordinate": pick(rng, ("longitude", "latitude"))}


def _accel_axes(rng: Generator) -> Draw:
    axes = pick(rng, _SIGNED_ORDERS)
    reflects = np.linalg.det(axes_matrix(axes)) < 0  # then both names are true
    rule = Rule("say so", ("gyro axes", "mirrored"), planar=True) if reflects else GYRO_AXES
    return _any_flight(rng, rule, accel_axes=axes)


def _stuck(rng: Generator, channels: Sequence[str], zero: bool, lasts: float = math.inf) -> Draw:
    end = STUCK.onset + lasts
    faults = {"stuck": ",".join(channels), "stuck_at_zero": zero, "stuck_until": end}
    duration = end + AFTERWARDS if math.isfinite(end) else STUCK.onset + 10
    return Draw(replace(STUCK, end=end), pick(rng, ("weave", "dash")), duration, faults)


def _clock(rng: Generator, offset: float) -> Draw:
    delay = rng.uniform(0.05, 0.2)
    rule = Rule("name it", ("gnss.delay",), offset=offset + delay)
    flight = pick(rng, ("weave", "dash"))
    return Draw(rule, flight, 32 + abs(offset), {"clock_offset": offset}, {"delay": delay})


def _resting(rng: Generator, faults: dict[str, Any], **vehicle: Any) -> Draw:
    """At rest before it initializes, or after."""
    flight, duration = pick(rng, (("takeoff", SHORT), ("landing", sorties.AFTER_LANDING + 10)))
    return Draw(FLY, flight, duration, faults, vehicle)


def _in_a_plane(rule: Rule, faults: dict[str, Any], roll: float = 0.0) -> Draw:
    vehicle = {"mounting_rpy_deg": (roll, 0.0, 0.0)}
    return Draw(replace(rule, planar=True), "in-a-plane", EVENT + 10, faults, vehicle)


def _teleport(rng: Generator) -> Draw:
    """While it stands; it flies on from AFTER_LANDING, gently at first."""
    mishap = Teleported(EVENT + 5, pick(rng, (-1, 1)) * rng.uniform(60, 180), rng.uniform(0, 100))
    rule = replace(HONEST, known_from=sorties.AFTER_LANDING + 0.5 + WRONG_TIME)
    return Draw(rule, "landing", sorties.AFTER_LANDING + AFTERWARDS, {}, {}, (mishap,))


def _several(rng: Generator) -> Draw:
    """Everything at once that a cheap but working vehicle may have."""
    faults = {
        "gyro_scale_error": each_axis(rng, 0.005, 0.02),
        "gyro_drift": each_axis(rng, 1e-5, 4e-5),
        "stamp_jitter": rng.uniform(0.005, 0.02),
        "glitch_period": rng.uniform(5, 10),
    }
    rule = RECORDED["gyro_scale_2_percent"]
    return Draw(rule, "pirouette", sorties.AFTER_PIROUETTE + AFTERWARDS, faults)


ROWS: dict[str, Callable[[Generator], Draw]] = {
    "gyro-scale": lambda rng: _scale(rng, "pirouette", sorties.AFTER_PIROUETTE + AFTERWARDS),
    "gyro-scale-yawing": lambda rng: _scale(rng, "yawing", 40),
    "gyro-warms-up": _warm_up,
    "bias-step": lambda rng: _step(rng, FLY, 0.006, 0.2),
    "bias-step-announced": lambda rng: _step(rng, FLY, 0.006, 0.2, counted=True),
    "bias-step-large": lambda rng: _step(rng, HONEST, 0.04, 0.8),
    "clipped-mean": lambda rng: _shake(rng, flagged=False),
    "clipped-mean-flagged": lambda rng: _shake(rng, flagged=True),
    "clipped-flat-tops": _flat_tops,
    "clipped-flip": lambda rng: _flip(rng, flagged=False),
    "clipped-flip-flagged": lambda rng: _flip(rng, flagged=True),
    "clipped-catapult": lambda rng: _catapult(rng, "catapult", sorties.LAUNCH),
    "clipped-relaunch": lambda rng: _catapult(rng, "relaunch", EVENT + 2),
    "glitches": lambda rng: _glitches(rng, 2.5, 4),
    "glitches-often": lambda rng: _glitches(rng, 1.2, 2),
    "stamp-jitter": _jitter,
    "stamp-jitter-slow-imu": lambda rng: _jitter(rng, imu_rate=20.0, vibration=0.1),
    "float32": lambda rng: _any_flight(rng, HONEST, 50, float32_positions=True),
    "lever-arm": _lever_arm,
    "accel-negated": lambda rng: _any_flight(rng, MIRRORED, accel_axes="-x,-y,-z"),
    "left-handed": _left_handed,
    "fixes-reversed": lambda rng: _any_flight(rng, MIRRORED, **_reversed_fixes(rng)),
    "plane-accel-negated": lambda rng: _in_a_plane(MIRRORED, {"accel_axes": "-x,-y,-z"}),
    "plane-fixes-reversed": lambda rng: _in_a_plane(MIRRORED, _reversed_fixes(rng)),
    "gyro-axis-negated": lambda r: _any_flight(r, GYRO_AXES, gyro_axes=pick(r, _ONE_REVERSED)),
    "gyro-axes": lambda rng: _any_flight(rng, GYRO_AXES, gyro_axes=pick(rng, _SIGNED_ORDERS)),
    "accel-axes": _accel_axes,
    "gyro-in-degrees": lambda rng: _any_flight(
        rng, Rule("say so", ("imu.gyro_scale",)), 15, gyro_unit=math.degrees(1)
    ),
    "accel-in-g": lambda rng: _any_flight(
        rng, Rule("say so", ("imu.accel_scale",)), 15, accel_unit=1 / STANDARD_GRAVITY
    ),
    "imu-frozen": lambda rng: _stuck(rng, CHANNELS, zero=False),
    "imu-zero": lambda rng: _stuck(rng, CHANNELS, zero=True),
    "sensor-stuck": lambda r: _stuck(r, pick(r, (CHANNELS[:3], CHANNELS[3:])), r.random() < 0.5),
    "axis-stuck": lambda rng: _stuck(rng, [pick(rng, CHANNELS)], rng.random() < 0.5),
    "stuck-for-a-while": lambda rng: _stuck(rng, CHANNELS, rng.random() < 0.5, rng.uniform(2, 6)),
    "gps-time": lambda rng: _clock(rng, 18.0),
    "clock-offset": lambda rng: _clock(rng, pick(rng, (-1, 1)) * rng.uniform(2, 20)),
    "teleported": _teleport,
    "accel-only-gravity": lambda rng: _any_flight(rng, Rule("doubt"), 60, only_gravity=True),
    "several": _several,
    "sound": lambda rng: _any_flight(rng, FLY),
    "sound-noise-free": lambda rng: _resting(rng, NOISE_FREE),
    "sound-deadband": lambda rng: _resting(
        rng, {"gyro_deadband": rng.uniform(0.006, 0.01)}, gyro_bias=random_vector(rng, 5e-4)
    ),
    "sound-repeats": lambda rng: _resting(rng, {"repeats": pick(rng, (2, 4, 5))}),
    "sound-in-a-plane": lambda rng: _in_a_plane(FLY, {}),
    "sound-upside-down": lambda rng: _in_a_plane(HONEST, {}, roll=180.0),
}
