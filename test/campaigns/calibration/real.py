"""Real vehicles: calibrated on some flights, and started cold in the others."""

from __future__ import annotations

from campaigns.campaign import Campaign
from gnss_inertial_init.evaluation.catalog import Catalog
from gnss_inertial_init.evaluation.protocols import COLD_START_LIMIT, Case
from gnss_inertial_init.evaluation.runner import Study
from gnss_inertial_init.evaluation.scoring import Run
from gnss_inertial_init.evaluation.tables import SUMMARY_HEADER, Summary, table

from .calibrated import Calibrated, fleet_by_vehicle

VEHICLES = ("px4_quad_a", "mavros_plane_")
FLIGHTS_A_FILE = 3, 1


def starts(catalog: Catalog, vehicle: str, count: int) -> list[tuple[Case, tuple[Case, ...]]]:
    """Each cold start, and the flights for its file.

    The flights are dealt into two halves in turn. Each half starts on the first few of the other.
    """
    names = fleet_by_vehicle(catalog).get(vehicle, [])
    return [
        (
            Case(name, catalog.fleet[name].path, start=start, limit=COLD_START_LIMIT),
            tuple(Case(other, catalog.fleet[other].path) for other in names[1 - half :: 2][:count]),
        )
        for half in (0, 1)
        for name in names[half::2] * (len(names) > 1)
        for start in catalog.fleet[name].starts
    ]


def cold_starts(study: Study) -> Campaign:
    pairs: dict[str, list[tuple[Run, Run]]] = {}
    for vehicle in VEHICLES:
        every = starts(study.catalog, vehicle, study.size(*FLIGHTS_A_FILE))
        for case, flights in every[:: study.size(1, 4)]:
            method = Calibrated("calibrated", study.default.values, flights=flights)
            pairs.setdefault(vehicle, []).append((Run(case, study.default), Run(case, method)))

    def report() -> str:
        rows = []
        for vehicle, runs in pairs.items():
            name = f"`{vehicle}*`"
            cold, known = (Summary.of([study.outcome(pair[k]) for pair in runs]) for k in (0, 1))
            rows += [[name, "none", *cold.cells()], [name, "calibrated", *known.cells()]]
        return table(["Vehicle", "File", *SUMMARY_HEADER], rows)

    return Campaign([run for runs in pairs.values() for pair in runs for run in pair], report)
