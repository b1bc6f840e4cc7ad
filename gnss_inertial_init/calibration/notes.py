"""What the user must know beside the values: where a choice was made, and how to check it."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ..config import Config
from ..estimation.epochs.rotations import mounting
from ..estimation.isolation.clock_offset import FURTHEST
from ..geodesy import Array
from .search import Verdict
from .search.flight import Flight
from .search.hypotheses import Cure

WIRING = "the units or axes are in doubt"
CLOCKS = "no gnss.delay serves all flights"
_SEARCHED = (
    *("imu.accel_scale", "imu.gyro_scale", "imu.gyro_axes", "imu.accel_axes"),
    *("gnss.negate", "gnss.delay"),
)


def without_advice(text: str) -> str:
    """A reader's or the estimator's message, less the clause that sends the user to `calibrate`."""
    return re.sub(r"(, or|[,;:]) [^,;:]*`calibrate`[^,;:(]*?(?= \(|[,;:]|\.?$)", "", text)


def on_doubt(before: Config, verdict: Verdict) -> str:
    """Of a verdict that is not accepted."""
    best, other = (_changes(before, each.config) for each in (verdict.cure, verdict.runner_up))
    return (
        "The motion does not fit the given units and axes, but it is too little to prove others."
        f" The likeliest cure is {best}, and the next is {other}. If you know which is right,"
        " give it with --set."
    )


def on_rejection(before: Config, cured: Config, harm: str) -> str:
    return (
        f"The search found {_changes(before, cured)}, but with that, {harm}. It is left out, and"
        " so is all that was solved with it."
    )


def on_contradiction(name: str) -> str:
    return (
        f"The replay contradicts the given {name}, which is kept. Unless you are sure of it,"
        " calibrate again without it."
    )


def _changes(before: Config, after: Config) -> str:
    old, new = before.values(), after.values()
    words = [
        f"{name} {value:.6g}" if isinstance(value := new[name], float) else f"{name} {value}"
        for name in _SEARCHED
        if new[name] != old[name]
    ]
    return " with ".join(words) or "none"


def on_wiring(before: Config, cure: Cure, flight: Flight) -> list[str]:
    after, found = cure.config, []
    if after.gnss.negate not in ("none", before.gnss.negate):
        latitude, longitude = flight.place
        found.append(
            "The motion is mirrored. The IMU shows the vehicle upright, so the mirror is taken to"
            f" be in the fixes, which puts the flight at {latitude:.3f}, {-longitude:.3f}. If it"
            f" was at {-latitude:.3f}, {longitude:.3f}, set gnss.negate to latitude, or the heading"
            " will be 180 degrees off."
        )
    elif cure.mirrored and after.gnss.negate == before.gnss.negate:
        found.append(
            "The motion is mirrored, which the IMU or the fixes could cause. The cure taken is"
            " the one that leaves the vehicle upright; if the IMU is mounted another way up, set"
            " imu.mounting_rpy_deg and calibrate again."
        )
    if (after.imu.gyro_axes, after.imu.accel_axes) != (before.imu.gyro_axes, before.imu.accel_axes):
        found.append(
            "Motion relates the two sensors' axes, but cannot show where the nose is. Check"
            " the heading once; if it is not the nose's, set imu.mounting_rpy_deg."
        )
    return found


def on_mounting(config: Config, up: Array) -> list[str]:
    height = mounting(tuple(config.imu.mounting_rpy_deg))[2] @ up
    if height > 0.5:
        return []
    how = "upside down" if height < -0.5 else "on its side"
    return [f"The body appears {how}. If only the IMU is, set imu.mounting_rpy_deg."]


def on_clocks(
    flights: Sequence[Flight], delays: Sequence[float], seconds: Sequence[float], one_clock: bool
) -> list[str]:
    used = [(f, delay) for f, delay, solved in zip(flights, delays, seconds, strict=True) if solved]
    if not all(flight.stamped for flight in flights):
        return [
            "The fixes' stamps are zero, so gnss.delay has no effect: have the driver set them."
        ]
    if not one_clock:
        offsets = ", ".join(f"{delay:.2f} s in {flight.name}" for flight, delay in used)
        return [
            f"The clocks' offset differs between the flights ({offsets}), so no gnss.delay serves"
            " the next: stamp both sensors from one clock."
        ]
    if abs(used[0][1]) > FURTHEST and len(used) == 1:
        return [
            "The sensors are on different clocks. If one of them starts at power-up, gnss.delay"
            " will not hold for the next flight: stamp both from one clock."
        ]
    return []
