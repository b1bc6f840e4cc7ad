"""Sound flights on which `initialized` should stay true, and the three figures of trust."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from gnss_inertial_init.evaluation.protocols import Case
from gnss_inertial_init.evaluation.runner import Study, runs_of
from gnss_inertial_init.evaluation.scoring import TO_THE_END, Outcome
from gnss_inertial_init.evaluation.tables import Summary, number, table
from gnss_inertial_init.report.metrics import rms
from gnss_inertial_init.simulation.mishaps.receiver import RtkFlips

from .campaign import Campaign, Check
from .faults import SEEDS, ordinary_vehicle

TRUST_HEADER = (
    *("Integrity: s wrong an hour", "Worst, deg", "Error over sigma"),
    "Continuity: withdrawals an hour",
    *("Availability: initialized", "Median time, s"),
)
LEAST_SHARE = 0.95  # of the time after the first declaration


def trust_cells(flights: Sequence[Outcome], starts: Sequence[Outcome]) -> list[str]:
    """Under TRUST_HEADER. An hour is one with `initialized` true."""
    tracks = [flight.track for flight in flights if flight.initialized]
    hours = math.fsum(track.seconds("initialized") for track in tracks) / 3600 or math.nan
    worst = [worst for track in tracks if not math.isnan(worst := track.worst_attitude())]
    return [
        number(math.fsum(track.seconds("wrong") for track in tracks) / hours),
        number(max(worst, default=None)),
        number(rms([ratio for track in tracks for ratio in track.over_sigma()]), 2),
        number(sum(flight.resets for flight in flights) / hours),
        *Summary.of(starts).cells()[:2],
    ]


def survey(seed: int) -> Case:
    vehicle = ordinary_vehicle(np.random.default_rng([seed, 77]), seed)
    return Case("survey", None, seed, tuple(vehicle.items()), limit=200, label=f"survey {seed}")


def rtk_flips(seed: int) -> Case:
    vehicle = dict(survey(seed).options) | {"white": 0.01, "wander": 0.01}
    flips = RtkFlips(period=(3, 5, 10)[seed % 3], error=(0.3, 0.5)[seed // 3 % 2])
    flight = ("survey", "weave")[seed % 2]
    return Case(flight, None, seed, tuple(vehicle.items()), 0, 100, f"RTK {seed}", (flips,))


def sound_flights(study: Study) -> dict[str, list[Case]]:
    seeds = range(study.size(SEEDS, 1))
    return {
        "Surveys with legs of 30 to 60 s": [survey(seed) for seed in seeds],
        "RTK flipping between float and fixed": [rtk_flips(seed) for seed in seeds],
    }


def share_true(flight: Outcome) -> float:
    """Of the time after the first declaration."""
    if not (flight.initialized and flight.track.moments):
        return 0.0
    return flight.track.seconds("initialized") / (flight.track.moments[-1].time - flight.time)


def continuity(study: Study) -> Campaign:
    groups = sound_flights(study)

    def report() -> str:
        flown = {name: study.of(cases, study.default) for name, cases in groups.items()}
        least = {name: min(map(share_true, flights)) for name, flights in flown.items()}
        rows = [
            [name, len(flights), sum(each.resets for each in flights), number(100 * least[name], 0)]
            for name, flights in flown.items()
        ]
        return table(["Flights", "Runs", "Withdrawals", "Least time true once declared, %"], rows)

    def targets() -> list[Check]:
        least = {n: min(map(share_true, study.of(c, study.default))) for n, c in groups.items()}
        return [(name, f"{share:.0%}", share >= LEAST_SHARE) for name, share in least.items()]

    cases = [case for cases in groups.values() for case in cases]
    return Campaign(runs_of(cases, [study.default], TO_THE_END), report, targets=targets)
