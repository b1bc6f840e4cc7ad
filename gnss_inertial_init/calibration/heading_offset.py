"""The heading source's offset, by replays with all else that the calibration found."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..config import Config
from .check import harmless
from .findings import ACCELERATE, Finding, rounded_up
from .pooling import CLEARLY
from .replay import Comparison, Replay, replay
from .result import Calibration, file_values
from .search.flight import Flight, Stages

NAME = "heading.offset_deg"
KNOWN_OFFSET = 1.0  # deg; a vaguer value would be worse than two antennas aligned by eye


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

    def replays(more: Sequence[Finding]) -> list[Replay]:
        return fly(file_values(found.given, [*found.findings, *more]))

    given = Config().with_values(found.given).heading.offset_deg
    finding, said = Finding(NAME, given, manoeuvre=ACCELERATE), []
    after = baseline = replays([])
    if offsets := [each for flight in baseline for each in flight.heading_offsets]:
        value, sigma = _pooled(offsets)
        said = [f"The heading source's offset is {value:.1f} deg, give or take {sigma:g}."]
        if sigma < KNOWN_OFFSET or abs(math.remainder(value - given, 360)) > CLEARLY * sigma:
            measured = Finding(NAME, round(value, 1), True, (sigma,))
            reasons, after = harmless([measured], baseline, replays)
            finding = Finding(NAME, given, left_out=reasons[NAME]) if reasons else measured
    compared = list(map(Comparison, fly(found.given), after))
    findings, notes = [*found.findings, finding], [*found.notes, *said]
    return replace(found, findings=findings, notes=notes, comparisons=compared)


def _pooled(offsets: Sequence[tuple[float, float]]) -> tuple[float, float]:
    """Successive estimates share their errors, so their number does not narrow the sigma."""
    values, sigmas = np.array(offsets).T
    weights, best = sigmas**-2, values[sigmas.argmin()]
    apart = (values - best + 180) % 360 - 180
    mean = np.average(apart, weights=weights)
    variance = np.average(sigmas**2 + (apart - mean) ** 2, weights=weights)
    return math.remainder(best + mean, 360), rounded_up(math.sqrt(variance))
