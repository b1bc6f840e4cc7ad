"""How soon it initializes and how accurately, on real and simulated flights."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from ...report.metrics import rms
from .. import protocols
from ..catalog import EUROC, HOVER_AND_CARS, SCORED_FLIGHTS
from ..protocols import Case
from ..runner import Experiment, Study, runs_of
from ..scoring import TO_THE_END, Outcome
from ..tables import SUMMARY_HEADER, Summary, median, number, paragraphs, row, table

NO_HEADING_RUNS, RANDOM_FLIGHTS = (200, 8), (300, 30)  # in full, and in the quick subset
LATER = 5  # s by which the second set of cold starts is shifted
# Seconds until the heading sigma of a batch solution, started at the truth, falls to 5 degrees:
# with the gyro bias unknown, and known.
EUROC_BATCH_TIMES = {
    "MH_01": (57, 57),
    "MH_03": (30, 30),
    "MH_05": (34, 28),
    "V1_01": (48, 30),
    "V1_02": (15, 10),
    "V2_01": (49, 23),
    "V2_03": (18, 15),
}


def real_cold_starts(study: Study) -> list[Case]:
    return protocols.cold_starts(study.catalog, SCORED_FLIGHTS)[:: study.size(1, 4)]


def shifted(starts: Sequence[Case]) -> list[Case]:
    return [replace(case, start=case.start + LATER) for case in starts]


def cold_starts(study: Study) -> Experiment:
    starts = real_cold_starts(study)
    later = shifted(starts)

    def report() -> str:
        cells = Summary.of(study.of(later, study.default)).cells()
        return _by_recording(study, starts) + "\n" + row([f"all, {LATER} s later", *cells, "-"])

    return Experiment(runs_of(starts + later, [study.default]), report)


def no_heading(study: Study) -> Experiment:
    runs = protocols.no_heading(study.size(*NO_HEADING_RUNS))

    def report() -> str:
        declared = Summary.of(study.of(runs, study.default)).initialized
        return f"It declared in {declared} of {len(runs)} runs."

    return Experiment(runs_of(runs, [study.default]), report)


def simulated_flights(study: Study) -> Experiment:
    flights = protocols.random_flights(study.size(*RANDOM_FLIGHTS))

    def report() -> str:
        outcomes = study.of(flights, study.default)
        total = Summary.of(outcomes)
        ratios = {k.replace("_", " "): v for k, v in error_over_sigma(outcomes).items()}
        return paragraphs(
            table(SUMMARY_HEADER, [total.cells()]),
            table(["", *ratios], [["Error over sigma", *(number(r, 2) for r in ratios.values())]]),
        )

    return Experiment(runs_of(flights, [study.default]), report)


def error_over_sigma(outcomes: Sequence[Outcome]) -> dict[str, float]:
    declared = [outcome.over_sigma for outcome in outcomes if outcome.over_sigma]
    names = ("heading", "tilt", "velocity", "gyro_bias")
    return {name: rms([ratios[name] for ratios in declared]) for name in names}


def euroc(study: Study) -> Experiment:
    runs = [
        protocols.euroc(study.catalog, name, seed)
        for name in study.catalog.present(EUROC)
        for seed in range(study.size(10, 1))
    ]

    def report() -> str:
        rows = []
        for name, summary in summaries(study, runs).items():
            batch, bias_known = EUROC_BATCH_TIMES.get(name, (math.nan, math.nan))
            rows.append([name, *summary.cells(), number(batch, 0), number(bias_known, 0)])
        return table(["Sequence", *SUMMARY_HEADER, "Batch, s", "Batch, gyro bias known, s"], rows)

    return Experiment(runs_of(runs, [study.default]), report)


def hover_and_cars(study: Study) -> Experiment:
    """From the first sample with no time limit, and as cold starts."""
    whole = protocols.whole(study.catalog, HOVER_AND_CARS)
    starts = protocols.cold_starts(study.catalog, HOVER_AND_CARS)[:: study.size(1, 8)]
    # A car without a reference attitude cannot be wrong, so one start says all there is to say.
    starts = [start for start in starts if start.name != "car_rtk_drive"]

    def report() -> str:
        outcomes = study.of(whole, study.default)
        rows = [
            [case.name, number(run.time), number(abs(run.heading_error))]
            for case, run in zip(whole, outcomes, strict=True)
        ]
        return paragraphs(
            table(["From the first sample", "Initialized at, s", "Heading error, deg"], rows),
            _by_recording(study, starts, "Cold starts"),
        )

    return Experiment(runs_of(whole + starts, [study.default]), report)


def tracking(study: Study) -> Experiment:
    flights = tracked_flights(study)

    def report() -> str:
        outcomes = study.of(flights, study.default)
        rows = [
            [
                case.name,
                number(run.time),
                run.resets,
                *map(number, (run.tracking_heading, run.tracking_worst, run.wrong_time)),
            ]
            for case, run in zip(flights, outcomes, strict=True)
        ]
        header = ["Flight", "Initialized at, s", "Resets", "Median heading difference, deg"]
        return table([*header, "Worst, deg", "Over 15 deg, s"], rows)

    return Experiment(runs_of(flights, [study.default], TO_THE_END), report)


def tracked_flights(study: Study) -> list[Case]:
    flights = protocols.whole(study.catalog, SCORED_FLIGHTS)
    return [replace(flight, limit=study.size(math.inf, 80)) for flight in flights]


def summaries(study: Study, runs: Sequence[Case]) -> dict[str, Summary]:
    return {
        name: Summary.of(study.of([case for case in runs if case.name == name], study.default))
        for name in dict.fromkeys(case.name for case in runs)
    }


def _by_recording(study: Study, starts: Sequence[Case], title: str = "Flight") -> str:
    rows = []
    for name, summary in summaries(study, starts).items():
        outcomes = study.of([case for case in starts if case.name == name], study.default)
        rows.append([name, *summary.cells(), number(median(o.fix_delay for o in outcomes), 2)])
    rows.append(["all", *Summary.of(study.of(starts, study.default)).cells(), "-"])
    return table([title, *SUMMARY_HEADER, "Median delay found, s"], rows)
