"""The heading source's offset and whether motion confirms it, by replays with all else found."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..config import Config
from .findings import ACCELERATE, Finding, rounded_up
from .pooling import CLEARLY
from .replay import Comparison, Replay, replay
from .result import Calibration, file_values
from .search.flight import Flight, Stages

OFFSET, VERIFIED = "heading.offset_deg", "heading.verified"
YAW_AND_ACCELERATE = f"yaw both ways, and {ACCELERATE}"


def with_heading_offset(
    found: Calibration, flights: Sequence[Flight], progress: Stages
) -> Calibration:
    """All else was found without the source, so that a wrong one spoils nothing."""

    def fly(values: dict[str, object]) -> list[Replay]:
        config = Config().with_values(values)
        return [
            replay(
                flight.as_flown(
                    config.gnss.delay, partial(progress, f"checking {flight.name}"), True
                ),
                config,
            )
            for flight in flights
        ]

    def replays(*more: Finding) -> list[Replay]:
        return fly(file_values(found.given, [*found.findings, *more]))

    given, unverified = Config().with_values(found.given).heading, Finding(VERIFIED, False, True)
    offset, said = Finding(OFFSET, given.offset_deg, manoeuvre=YAW_AND_ACCELERATE), []
    audited = replays(unverified)
    if offsets := [flight.heading_offset for flight in audited if flight.heading_offset]:
        value, sigma = _pooled(offsets)
        said = [f"The heading source's offset is {value:.1f} deg, give or take {sigma:g}."]
        offset = Finding(OFFSET, given.offset_deg, True, (sigma,))
        if abs(math.remainder(value - given.offset_deg, 360)) > CLEARLY * sigma:
            offset = replace(offset, value=round(value, 1))
            audited = replays(offset, unverified)
    verified = Finding(VERIFIED, given.verified, manoeuvre=YAW_AND_ACCELERATE)
    if any(flight.source_opposed for flight in audited):
        verified = unverified
        offset = Finding(OFFSET, given.offset_deg, left_out="no constant explains the readings")
    elif any(flight.source_confirmed for flight in audited):
        verified = Finding(VERIFIED, True, True)
    compared = list(map(Comparison, fly(found.given), replays(offset, verified)))
    findings, notes = [*found.findings, offset, verified], [*found.notes, *said]
    return replace(found, findings=findings, notes=notes, comparisons=compared)


def _pooled(offsets: Sequence[tuple[float, float]]) -> tuple[float, float]:
    """The flights share the sensors' errors, so their number does not narrow the sigma."""
    values, sigmas = np.array(offsets).T
    weights, best = sigmas**-2, values[sigmas.argmin()]
    apart = (values - best + 180) % 360 - 180
    mean = np.average(apart, weights=weights)
    variance = np.average(sigmas**2 + (apart - mean) ** 2, weights=weights)
    return math.remainder(best + mean, 360), rounded_up(math.sqrt(variance))
