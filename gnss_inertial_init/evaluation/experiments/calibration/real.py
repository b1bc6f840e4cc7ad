"""Real vehicles: calibrated on some flights, and started cold in the others."""

from __future__ import annotations

import re

from ...catalog import Catalog
from ...protocols import COLD_START_LIMIT, Case
from ...runner import Study
from ...scoring import Run
from ...tables import SUMMARY_HEADER, Summary, table
from .calibrated import Calibrated, Target, Trial

VEHICLES = ("px4_quad_a", "mavros_plane_")  # a flight's name is its vehicle's and a number
FLIGHTS_A_FILE = 3, 1
LEAST_GAIN = 0.1


def starts(catalog: Catalog, vehicle: str, count: int) -> list[tuple[Case, tuple[Case, ...]]]:
    """Each cold start, and the flights for its file.

    The flights are dealt into two halves in turn. Each half starts on the first few of the other.
    """
    names = sorted(name for name in catalog.fleet if re.fullmatch(vehicle + r"\d+", name))
    return [
        (
            Case(name, catalog.fleet[name].path, start=start, limit=COLD_START_LIMIT),
            tuple(Case(other, catalog.fleet[other].path) for other in names[1 - half :: 2][:count]),
        )
        for half in (0, 1)
        for name in names[half::2] * (len(names) > 1)
        for start in catalog.fleet[name].starts
    ]


def cold_starts(study: Study) -> Trial:
    pairs: dict[str, list[tuple[Run, Run]]] = {}
    for vehicle in VEHICLES:
        every = starts(study.catalog, vehicle, study.size(*FLIGHTS_A_FILE))
        for case, flights in every[:: study.size(1, 4)]:
            method = Calibrated("calibrated", study.default.values, flights=flights)
            pairs.setdefault(vehicle, []).append((Run(case, study.default), Run(case, method)))

    def report() -> tuple[str, list[Target]]:
        rows, targets = [], []
        for vehicle, runs in pairs.items():
            name = f"`{vehicle}*`"
            cold, known = (Summary.of([study.outcome(pair[k]) for pair in runs]) for k in (0, 1))
            rows += [[name, "none", *cold.cells()], [name, "calibrated", *known.cells()]]
            targets += _checks(name, cold, known)
        return table(["Vehicle", "File", *SUMMARY_HEADER], rows), targets

    return [run for runs in pairs.values() for pair in runs for run in pair], report


def _checks(name: str, cold: Summary, known: Summary) -> list[Target]:
    gain, more = 1 - known.median_time / cold.median_time, known.initialized - cold.initialized
    return [
        (f"{name}: the median time falls by a tenth or more", f"{gain:.0%}", gain >= LEAST_GAIN),
        (f"{name}: no fewer initialize", f"{more:+}", more >= 0),
        (f"{name}: none over 15 deg", known.wrong, not known.wrong),
    ]
