"""What the user is told of a heading source. A cure is named only if it explains the readings."""

from __future__ import annotations

import math

from ...config import Config
from ..intake.journal import Journal
from .angle import LIMIT, Angle
from .by_hand import ByHand
from .source import Source
from .stream import Stream

CONFIRMED = (
    "motion has confirmed the heading source. To start on it before any motion, add this line "
    "under ros__parameters in the vehicle's parameter file:\n    heading.verified: true"
)
KNOWN_OFFSET = math.radians(3)  # the sigma from which the value is worth giving


def why_unfit(source: Source, heading: Angle | None, config: Config, may_use: bool) -> str | None:
    """None if it may be used. `heading` is its own, and `may_use` is by `require_motion`."""
    allowed = config.gate.withdrawal_ratio * config.gate.heading_sigma_deg
    if source.opposed_by and source.standing != "trusted":
        return _opposed(source, *source.opposed_by, config)
    if (stated := math.degrees(source.stated_sigma)) >= allowed and not source.problem:
        return f"it is too coarse: its sigma is {stated:.1f} deg, where {allowed:g} is allowed"
    if heading is None:
        return source.problem or "too few of its readings agree with the gyro yet"
    if (sigma := math.degrees(heading.sigma)) >= allowed:
        grown = f"its sigma has grown to {sigma:.1f} deg, where {allowed:g} is allowed"
        return source.problem or grown
    if source.standing == "unverified":
        return (
            "it has not been checked on this vehicle: fly until motion confirms it, then set "
            "heading.verified"
        )
    return None if may_use else "heading.require_motion is set"


def warn(source: Source, unfit: str | None, config: Config, journal: Journal) -> None:
    """Each source has one warning, which follows its standing."""
    name, gate = source.name, math.radians(config.gate.heading_sigma_deg)
    if unfit:
        if source.opposed_by or source.stated_sigma >= config.gate.withdrawal_ratio * gate:
            journal.revise(name, f"{name} is not used: {unfit}")
    elif isinstance(source, Stream) and not (config.heading.verified or source.opposed_by):
        if source.offset and source.least_sigma <= gate:
            journal.revise(name, CONFIRMED)
    elif name in journal.warnings:
        journal.revise(name, f"{name} is in use again")


def _opposed(source: Source, evidence: str, angle: float, config: Config) -> str:
    if source.mirrored:
        return "it and the gyro disagree, since it turns the other way: check heading.convention"
    offset, streamed = source.offset, isinstance(source, Stream)
    # A source that motion has once confirmed has no constant offset.
    constant = evidence == "contradicted" and not source.confirmed
    if constant and offset and offset.sigma < KNOWN_OFFSET and offset.sigmas > LIMIT:
        degrees = math.degrees(offset.value)
        side = "counter-clockwise" if degrees > 0 else "clockwise"
        cure = "check heading.initial_deg, or the value that was sent"
        if streamed:
            value = math.remainder(config.heading.offset_deg + degrees, 360)
            cure = f"set heading.offset_deg to {value:.0f}, or run `calibrate`"
        return f"it is {abs(degrees):.0f} deg {side} of the heading that the motion shows: {cure}"
    others = {"contradicted": "the motion", "strayed": "the gyro"}
    other = others.get(evidence, ByHand.name if streamed else Stream.name)
    return f"it and {other} disagree by {abs(math.degrees(angle)):.0f} deg"
