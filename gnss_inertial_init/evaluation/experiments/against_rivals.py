"""The default against the paper's method and the rivals, all on the same input."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from .. import protocols
from ..catalog import EUROC, MARS_LVIG, SCORED_FLIGHTS
from ..methods import Method, paper
from ..protocols import Case
from ..runner import Experiment, Study, runs_of
from ..scoring import CHECKPOINTS, TO_THE_END, Outcome
from ..tables import SUMMARY_HEADER, Summary, mean, median, number, paragraphs, table
from ..track import WRONG_DEG
from .accuracy import real_cold_starts
from .paper import plots, published
from .rival_tuning import rivals

_SPANS = (100, 40)  # s of each long run, in full and in the quick subset
NAIVE = {"method.residuals": "absolute", "method.seed": False, "method.heading_search": False}


def _contenders(study: Study, kind: str) -> list[Method]:
    return [study.default, paper(), study.default.but("naive graph", NAIVE), *rivals(kind)]


def _indoors(study: Study) -> list[Case]:
    names = study.catalog.present(EUROC)[study.size(0, -1) :]
    return [replace(protocols.euroc(study.catalog, n, 0), limit=study.size(*_SPANS)) for n in names]


def _race(study: Study, runs: Sequence[Case], kind: str, picture: str = "") -> Experiment:
    methods = _contenders(study, kind)

    def report() -> str:
        outcomes = {method.name: study.of(runs, method) for method in methods}
        rows = [
            [name, *Summary.of(each).cells(), *(number(error) for error in _at_checkpoints(each))]
            for name, each in outcomes.items()
        ]
        header = ["Method", *SUMMARY_HEADER, *(f"Error at {s} s, deg" for s in CHECKPOINTS)]
        return paragraphs(
            table(header, rows),
            _wins(outcomes),
            plots.comparison(study.output, picture, outcomes, runs[0].limit) if picture else "",
        )

    return Experiment(runs_of(runs, methods, follow=max(CHECKPOINTS)), report)


def on_real_flights(study: Study) -> Experiment:
    return _race(study, real_cold_starts(study)[:: study.size(1, 2)], "real", picture="cold_starts")


def on_simulated_flights(study: Study) -> Experiment:
    return _race(study, protocols.random_flights(study.size(40, 4)), "simulated")


def on_euroc(study: Study) -> Experiment:
    return _race(study, _indoors(study), "EuRoC")


def on_simulated_takeoffs(study: Study) -> Experiment:
    return _race(study, protocols.random_takeoffs(study.size(16, 2)), "simulated")


def on_real_takeoffs(study: Study) -> Experiment:
    """From the first sample, on the ground, with 30 s allowed once the vehicle moves."""
    flights = [
        replace(case, limit=SCORED_FLIGHTS[case.name] + protocols.COLD_START_LIMIT)
        for case in protocols.whole(study.catalog, SCORED_FLIGHTS)
    ]
    methods = _contenders(study, "real")

    def cell(case: Case, run: Outcome) -> str:
        if not run.initialized:
            return "never"
        error = abs(run.heading_error)
        text = f"{run.time - SCORED_FLIGHTS[case.name]:.1f} s, {number(error)} deg"
        return f"**{text}**" if error > WRONG_DEG else text

    def report() -> str:
        rows = [[m.name, *map(cell, flights, study.of(flights, m))] for m in methods]
        return table(["Method", *(case.name for case in flights)], rows)

    return Experiment(runs_of(flights, methods), report)


def heading_and_bias(study: Study) -> Experiment:
    """The paper's last experiment, over the second half of each run so that all share one span."""
    flown = protocols.whole(study.catalog, (*SCORED_FLIGHTS, *MARS_LVIG))[: study.size(None, 1)]
    inputs = {
        replace(case, limit=math.inf if case.name in MARS_LVIG else study.size(*_SPANS)): [
            *rivals(kind)[:2],
            paper(),
            study.default,
        ]
        for kind, some in (("EuRoC", _indoors(study)), ("real", flown))
        for case in some
    }

    def row(name: str, headings: Sequence[float], biases: Sequence[float]) -> list[str]:
        return [
            name,
            *(number(each, 2) for each in headings),
            *(number(each, 4) for each in biases),
        ]

    def theirs(name: str, of: Sequence[str]) -> list[str]:
        halves = zip(*(published.HEADING_AND_BIAS[each] for each in of), strict=True)
        return row(name, *([*map(mean, zip(*half, strict=True)), math.nan] for half in halves))

    def report() -> str:
        rows, outcomes = [], {}
        for case, methods in inputs.items():
            runs = [study.of([case], method)[0] for method in methods]
            outcomes[case.name] = headings = [run.late_heading_rms for run in runs]
            rows.append(row(case.name, headings, [run.late_gyro_bias_rms for run in runs]))
            if case.name in MARS_LVIG:
                rows.append(theirs(f"{case.name}, published", [case.name]))
        rows.append(theirs("MARS-LVIG, published mean", MARS_LVIG))
        names = [method.name for method in next(iter(inputs.values()))]
        header = [f"{what}: {name}" for what in ("Heading, deg", "Bias, rad/s") for name in names]
        notes = [
            f"The {names[index]} has a lower heading error than both rivals on"
            f" {sum(each[index] < min(each[:2]) for each in outcomes.values())} of {len(outcomes)}."
            for index in (2, 3)
        ]
        if not study.catalog.present(MARS_LVIG):
            notes.append(
                "No MARS-LVIG sequence was found, so the paper's own data is not compared."
            )
        return paragraphs(table(["Sequence", *header], rows), " ".join(notes))

    runs = [run for case, some in inputs.items() for run in runs_of([case], some, TO_THE_END)]
    return Experiment(runs, report)


def _at_checkpoints(outcomes: Sequence[Outcome]) -> list[float]:
    return [
        median(run.heading_at.get(second, math.nan) for run in outcomes) for second in CHECKPOINTS
    ]


def _wins(outcomes: dict[str, list[Outcome]]) -> str:
    """Each column in which another method beats the first, as far as the table shows."""

    def measures(runs: Sequence[Outcome]) -> dict[str, float]:
        summary = Summary.of(runs)
        at = zip(CHECKPOINTS, _at_checkpoints(runs), strict=True)
        return {
            "starts initialized": -summary.initialized,
            "time": summary.median_time,
            "error when declaring": summary.median_error,
            "wrong declarations": summary.wrong,
        } | {f"error at {second} s": error for second, error in at}

    (first, ours), *others = ((name, measures(runs)) for name, runs in outcomes.items())
    lines = []
    for name, theirs in others:
        if won := [what for what in ours if round(theirs[what], 1) < round(ours[what], 1)]:
            wrong = theirs["wrong declarations"]
            price = f" (with {wrong:g} wrong)" if wrong > ours["wrong declarations"] else ""
            lines.append(f"- {name}{price}: {', '.join(won)}")
    if not lines:
        return f"No method beats the {first} in any of these measures."
    return f"Better than the {first}:\n\n" + "\n".join(lines)
