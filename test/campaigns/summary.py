"""How well it works, on one screen. It asks only for runs that other campaigns do too."""

from __future__ import annotations

from gnss_inertial_init.evaluation import protocols
from gnss_inertial_init.evaluation.experiments import accuracy, fleet
from gnss_inertial_init.evaluation.runner import Study, runs_of
from gnss_inertial_init.evaluation.scoring import TO_THE_END
from gnss_inertial_init.evaluation.tables import SUMMARY_HEADER, Summary, paragraphs, table

from . import continuity, faults, mishaps
from .campaign import Campaign
from .missions import Score, campaign, count


def summary(study: Study) -> Campaign:
    real = {"Four real flights": accuracy.real_cold_starts(study)}
    groups = fleet.fleet_starts(study.catalog, study.quick)
    real |= {f"The fleet: {group}": cases for group, cases in groups.items()}
    starts = real | {
        "All real flights": [case for cases in real.values() for case in cases],
        "Simulated flights": protocols.random_flights(study.size(*accuracy.RANDOM_FLIGHTS)),
    }
    whole = accuracy.tracked_flights(study) + fleet.whole_flights(study.catalog, study.quick)
    still = protocols.no_heading(study.size(*accuracy.NO_HEADING_RUNS))
    trials = {
        what: [each for some in rows.values() for each in some]
        for what, rows in (
            ("a faulty sensor or one that looks it", faults.all_trials(study)),
            ("a link, clock or receiver that misbehaves", mishaps.all_trials(study)),
        )
    }
    missions = campaign(study).runs
    sound = [case for cases in continuity.sound_flights(study).values() for case in cases]

    def report() -> str:
        rows = [
            [name, *Summary.of(study.of(cases, study.default)).cells()]
            for name, cases in starts.items()
            if cases
        ]
        declared = Summary.of(study.of(still, study.default)).initialized
        lines = [f"- With no heading information, it declared in {declared} of {len(still)} runs."]
        for what, some in trials.items():
            passed = sum(each.verdict(study.default, study.outcome).passed for each in some)
            lines.append(f"- With {what}, it did what it should in {passed} of {len(some)} runs.")
        scores = [Score.of(r.case, study.outcome(r), study.default) for r in missions]
        wrong, far, false = (count(scores, k) for k in ("wrong", "far_wrong", "ends_false"))
        lines.append(
            f"- Of {len(scores)} simulated missions with two to four mishaps at once, {wrong} were"
            f" at some time true while over 15 degrees wrong, {far} of them over 25, and {false}"
            " ended false."
        )
        flown = {
            f"{len(whole)} real flights": (whole, starts["All real flights"]),
            f"{len(sound)} simulated, with sound sensors": (sound, starts["Simulated flights"]),
        }
        trust = [
            [name, *continuity.trust_cells(*(study.of(cases, study.default) for cases in both))]
            for name, both in flown.items()
            if all(both)
        ]
        mishapped = [study.outcome(run) for run in missions]
        trust.append(
            [f"{len(missions)} with mishaps", *continuity.trust_cells(mishapped, mishapped)]
        )
        return paragraphs(
            table(["Flights", *continuity.TRUST_HEADER], trust),
            table(["Cold starts", *SUMMARY_HEADER], rows),
            "\n".join(lines),
        )

    runs = runs_of([case for cases in starts.values() for case in cases] + still, [study.default])
    runs += runs_of(whole + sound, [study.default], TO_THE_END)
    runs += [run for some in trials.values() for each in some for run in each.runs(study.default)]
    return Campaign([*runs, *missions], report)
