"""What could pass for a gyro bias, single bad samples, and faults whose cause is plain."""

from __future__ import annotations

from gnss_inertial_init.evaluation.protocols import Case
from gnss_inertial_init.evaluation.runner import Study

from . import faults, mishaps
from .campaign import Campaign
from .faults import Trial
from .rows.bias_rows import BIAS_ROWS, ON_ANY_FLIGHT, RECORDED

SEEDS = 4
REAL_FLIGHTS = ("apm_plane_g", "apm_quad_b", "mavros_plane_04")


def trial(row: str, seed: int) -> Trial:
    return faults.trial(row, seed, BIAS_ROWS)


def biases(study: Study) -> Campaign:
    catalog, seeds = study.catalog, range(study.size(SEEDS, 1))
    rows = {row: [trial(row, seed) for seed in seeds] for row in BIAS_ROWS}
    if not study.quick:
        flights = [name for name in REAL_FLIGHTS if name in catalog.fleet]
        for row in ON_ANY_FLIGHT:
            rows[row] += [mishaps.real_trial(catalog, row, name, ON_ANY_FLIGHT) for name in flights]
        for name in catalog.faults.keys() & RECORDED.keys():
            rows[f"{name} (recorded)"] = [Trial(Case(name, catalog.faults[name]), RECORDED[name])]
    return faults.judged(study, dict(sorted(rows.items())))
