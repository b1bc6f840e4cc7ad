"""How well it works, on one screen. It asks only for runs that the targets do too."""

from __future__ import annotations

from .. import protocols
from ..runner import Experiment, Study, runs_of
from ..scoring import TO_THE_END
from ..tables import SUMMARY_HEADER, Summary, number, paragraphs, table
from . import faults, fleet, targets


def summary(study: Study) -> Experiment:
    real = {"Four real flights": targets.real_cold_starts(study)}
    groups = fleet.fleet_starts(study.catalog, study.quick)
    real |= {f"The fleet: {group}": cases for group, cases in groups.items()}
    starts = real | {
        "All real flights": [case for cases in real.values() for case in cases],
        "Simulated flights": protocols.random_flights(study.size(*targets.RANDOM_FLIGHTS)),
    }
    whole = targets.tracked_flights(study) + fleet.whole_flights(study.catalog, study.quick)
    still = protocols.no_heading(study.size(*targets.NO_HEADING_RUNS))
    trials = [each for some in faults.all_trials(study).values() for each in some]

    def report() -> str:
        rows = [
            [name, *Summary.of(study.of(cases, study.default)).cells()]
            for name, cases in starts.items()
            if cases
        ]
        declared = Summary.of(study.of(still, study.default)).initialized
        passed = sum(each.verdict(study.default, study.outcome).passed for each in trials)
        lines = [
            f"- With no heading information, it declared in {declared} of {len(still)} runs.",
            f"- With a faulty sensor or one that looks it, it did what it should in {passed} of"
            f" {len(trials)} runs.",
        ]
        if flown := study.of(whole, study.default):
            minutes = sum(run.track.seconds("initialized") for run in flown) / 60
            wrong = sum(run.track.seconds("wrong") for run in flown)
            lines.append(
                f"- In {minutes:.0f} minutes of tracking on {len(flown)} real flights, it was over"
                f" 15 degrees wrong for {number(wrong)} s."
                f" Resets: {sum(run.resets for run in flown)}."
            )
        return paragraphs(table(["Cold starts", *SUMMARY_HEADER], rows), "\n".join(lines))

    runs = runs_of([case for cases in starts.values() for case in cases] + still, [study.default])
    runs += runs_of(whole, [study.default], TO_THE_END)
    return Experiment(runs + [run for each in trials for run in each.runs(study.default)], report)
