"""The fleet: cold starts in three groups of real vehicles, and their whole flights."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from ...report.metrics import rms
from ..catalog import Catalog
from ..protocols import COLD_START_LIMIT, Case
from ..runner import Experiment, Study, runs_of
from ..scoring import TO_THE_END, Outcome
from ..tables import SUMMARY_HEADER, Summary, number, paragraphs, table

_CLIPS = "px4_quad_a"  # the one vehicle with a known fault


def fleet_starts(catalog: Catalog, quick: bool = False) -> dict[str, list[Case]]:
    """By group."""
    groups: dict[str, list[Case]] = {}
    for name, flight in catalog.fleet.items():
        for start in flight.starts:
            case = Case(name, flight.path, start=start, limit=COLD_START_LIMIT)
            groups.setdefault(flight.group, []).append(case)
    return {group: cases[:: 6 if quick else 1] for group, cases in groups.items()}


def cold_starts(study: Study) -> Experiment:
    groups = fleet_starts(study.catalog, study.quick)

    def report() -> str:
        rows = [
            [group, *Summary.of(study.of(cases, study.default)).cells()]
            for group, cases in groups.items()
        ]
        return table(["Group", *SUMMARY_HEADER], rows)

    starts = [case for cases in groups.values() for case in cases]
    return Experiment(runs_of(starts, [study.default]), report)


def whole_flights(catalog: Catalog, quick: bool = False) -> list[Case]:
    flights = [Case(name, flight.path) for name, flight in catalog.fleet.items()]
    return [replace(case, limit=60) for case in flights[3::7]] if quick else flights


def tracking(study: Study) -> Experiment:
    flights = whole_flights(study.catalog, study.quick)

    def report() -> str:
        outcomes = dict(zip(flights, study.of(flights, study.default), strict=True))
        groups: dict[str, list[Outcome]] = {}
        for case, outcome in outcomes.items():
            groups.setdefault(study.catalog.fleet[case.name].group, []).append(outcome)
        rows = [[group, *_cells(each)] for group, each in groups.items()]
        header = ["Group", "Initialized", "Resets", "Over 15 deg, s", "Worst, deg"]
        return paragraphs(
            table([*header, "RMS of error over sigma"], rows),
            f"Sound sensors accused: {counted(accusations(outcomes))}.",
        )

    return Experiment(runs_of(flights, [study.default], TO_THE_END), report)


def accusations(outcomes: dict[Case, Outcome]) -> list[str]:
    return [
        f"{case.name}: {word}"
        for case, run in outcomes.items()
        for word in run.track.accused(["clipping"] if case.name.startswith(_CLIPS) else [])
    ]


def _cells(runs: Sequence[Outcome]) -> list[object]:
    worst = [run.tracking_worst for run in runs if not math.isnan(run.tracking_worst)]
    return [
        f"{sum(run.initialized for run in runs)} of {len(runs)}",
        sum(run.resets for run in runs),
        number(wrong_time(runs)),
        number(max(worst, default=None)),
        number(over_sigma(runs), 2),
    ]


def wrong_time(runs: Sequence[Outcome]) -> float:
    return math.fsum(run.wrong_time for run in runs if run.track.moments)


def over_sigma(runs: Sequence[Outcome]) -> float:
    return rms([ratio for run in runs for ratio in run.track.over_sigma()])


def counted(names: Sequence[str]) -> str:
    return f"{len(names)} ({'; '.join(list(dict.fromkeys(names))[:8])})" if names else "0"
