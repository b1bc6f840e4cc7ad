"""Links, clocks and receivers that misbehave: every row on many seeds, and on real flights.

To see why one case fails: `print(trial("lossy-link", 0).verdict())`.
"""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from gnss_inertial_init.evaluation.catalog import Catalog
from gnss_inertial_init.evaluation.protocols import Case
from gnss_inertial_init.evaluation.runner import Study

from . import faults
from .campaign import Campaign
from .faults import SEEDS, Trial
from .rows.mishap_rows import MISHAP_ROWS, ON_ANY_FLIGHT, RECORDED, Spoilt

# Of the fleet: the second from which each is flown, and whether it never stops manoeuvring.
REAL_FLIGHTS = {
    "apm_plane_g": (30.0, True),
    "apm_aerobatic_h2": (145.0, True),
    "apm_copter_c": (207.0, False),
    "apm_quad_b": (24.6, False),
    "px4_quad_a4": (11.9, False),
    "mavros_plane_04": (0.0, False),
}
STRETCH, ONSET = 70.0, 30.0  # s of each, and the second in it at which a passing mishap begins
_LAST_LEG = {"px4_hover_then_legs": 165.0}  # s; then it lands


def trial(row: str, seed: int) -> Trial:
    """`trial(row, seed).case.load()` is the recording."""
    return faults.trial(row, seed, MISHAP_ROWS)


def recorded_trials(catalog: Catalog) -> dict[str, Trial]:
    paths = {path.name: path for path in catalog.others.values()} | catalog.known | catalog.faults
    return {
        name: Trial(Case(name, paths[name], limit=_LAST_LEG.get(name, math.inf)), rule)
        for name, rule in RECORDED.items()
        if name in paths
    }


def real_trial(
    catalog: Catalog,
    row: str,
    flight: str,
    rows: Mapping[str, Callable[[Generator, float], Spoilt]] = ON_ANY_FLIGHT,
) -> Trial:
    """A row over a real flight, judged against that flight without it."""
    start, manoeuvres = REAL_FLIGHTS[flight]
    seed = zlib.crc32(f"{row} {flight}".encode())
    # The rule counts from the stretch's beginning, and the mishap from the recording's.
    rule, _ = rows[row](np.random.default_rng(seed), ONSET)
    _, mishap = rows[row](np.random.default_rng(seed), start + ONSET)
    sound = Case(flight, catalog.fleet[flight].path, start=start, limit=STRETCH)
    case = replace(sound, seed=seed, mishaps=(mishap,), label=f"{row} over {flight}")
    rule = rule if manoeuvres else replace(rule, manoeuvres_from=math.inf)
    return Trial(case, rule, sound, relative=True)


def real_trials(catalog: Catalog) -> dict[str, list[Trial]]:
    flights = [name for name in REAL_FLIGHTS if name in catalog.fleet]
    rows = ON_ANY_FLIGHT if flights else {}
    return {row: [real_trial(catalog, row, flight) for flight in flights] for row in rows}


def all_trials(study: Study) -> dict[str, list[Trial]]:
    seeds, thinned = range(study.size(SEEDS, 1)), study.size(1, 4)
    rows = {row: [trial(row, seed) for seed in seeds] for row in MISHAP_ROWS}
    for name, each in list(recorded_trials(study.catalog).items())[::thinned]:
        rows[f"{name} (recorded)"] = [each]
    for row, trials in list(real_trials(study.catalog).items())[::thinned]:
        rows[f"{row} (over real flights)"] = study.size(trials, trials[:1])
    return rows


def mishaps(study: Study) -> Campaign:
    return faults.judged(study, all_trials(study))
