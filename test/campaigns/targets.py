"""The targets that the default configuration is held to, in the experiments of `evaluate`."""

from __future__ import annotations

import math
from collections.abc import Callable

from gnss_inertial_init.evaluation.experiments import accuracy, fleet
from gnss_inertial_init.evaluation.experiments.registry import EXPERIMENTS
from gnss_inertial_init.evaluation.protocols import Case
from gnss_inertial_init.evaluation.runner import Study
from gnss_inertial_init.evaluation.scoring import Outcome
from gnss_inertial_init.evaluation.tables import Summary, number

from .campaign import Campaign, Check, at_most

COLD_START_TIME = 6.8  # s, the longest median of the real cold starts
# The least percentage initialized, and the longest median time in seconds.
FLEET = {"autopilot": (87, 8.5), "mavros": (100, 5.0), "phantom": (100, 3.5)}
MEDIAN_ERROR = 3.0  # deg, in each group of the fleet
MOST_BEYOND = 5.0  # percent of the fixes, on each axis, that may be 3 sigmas from Doppler
Flown = dict[Case, Outcome]


def _cold_starts(study: Study, flown: Flown) -> list[Check]:
    starts = accuracy.real_cold_starts(study)
    total = Summary.of([flown[case] for case in starts])
    later = Summary.of([flown[case] for case in accuracy.shifted(starts)])
    enough = 63 * total.initialized >= 59 * total.runs
    return [
        ("At least 59 in 63 initialized", f"{total.initialized} of {total.runs}", enough),
        at_most("Median time", total.median_time, COLD_START_TIME, "s"),
        at_most("Median heading error", total.median_error, 4, "deg"),
        ("None over 15 deg", total.wrong, not total.wrong),
        at_most("Worst heading error", total.worst, 25, "deg"),
        (f"Started {accuracy.LATER} s later, none over 15 deg", later.wrong, not later.wrong),
    ]


def _no_heading(_: Study, flown: Flown) -> list[Check]:
    declared = [f"{case.name} {case.seed}" for case, run in flown.items() if run.initialized]
    return [("None declared", fleet.counted(declared), not declared)]


def _simulated(_: Study, flown: Flown) -> list[Check]:
    total = Summary.of([*flown.values()])
    honest = [
        (f"RMS of {name} error over sigma, 0.7 to 1.3", number(ratio, 2), 0.7 <= ratio <= 1.3)
        for name, ratio in accuracy.error_over_sigma([*flown.values()]).items()
    ]
    return [
        _all_initialized(total),
        *honest,
        ("At most 1% over 15 deg", total.wrong, total.wrong <= 0.01 * total.runs),
    ]


def _euroc(study: Study, flown: Flown) -> list[Check]:
    late = [
        name
        for name, summary in accuracy.summaries(study, [*flown]).items()
        if summary.median_time > 1.25 * accuracy.EUROC_BATCH_TIMES.get(name, (math.inf,))[0]
    ]
    timely = f"later on {', '.join(late)}" if late else "on every sequence"
    return [
        _all_initialized(Summary.of([*flown.values()])),
        ("Median time within 1.25 times the batch's", timely, not late),
    ]


def _hover_and_cars(_: Study, flown: Flown) -> list[Check]:
    whole, cold = (
        Summary.of([run for case, run in flown.items() if math.isfinite(case.limit) == cut]).wrong
        for cut in (False, True)
    )
    return [
        ("From the first sample, none over 15 deg", whole, not whole),
        ("From a cold start, none over 15 deg", cold, not cold),
    ]


def _tracking(_: Study, flown: Flown) -> list[Check]:
    resets = sum(run.resets for run in flown.values())
    worst = max(run.tracking_heading if run.initialized else math.inf for run in flown.values())
    return [
        ("No reset", resets, not resets),
        at_most("Each flight's median heading difference", worst, 4, "deg"),
    ]


def _fleet(study: Study, flown: Flown) -> list[Check]:
    return [
        check
        for group, cases in fleet.fleet_starts(study.catalog, study.quick).items()
        for check in _group_checks(group, Summary.of([flown[case] for case in cases]))
    ]


def _group_checks(group: str, summary: Summary) -> list[Check]:
    found: list[Check] = []
    if group in FLEET:
        least, seconds = FLEET[group]
        share = round(100 * summary.initialized / summary.runs)  # as the targets are stated
        found.append((f"{group}: at least {least}% initialized", f"{share}%", share >= least))
        found.append(at_most(f"{group}: median time", summary.median_time, seconds, "s"))
    return [
        *found,
        at_most(f"{group}: median heading error", summary.median_error, MEDIAN_ERROR, "deg"),
        (f"{group}: none over 15 deg", summary.wrong, not summary.wrong),
    ]


def tracking_checks(outcomes: dict[Case, Outcome]) -> list[Check]:
    resets = [case.name for case, run in outcomes.items() for _ in range(run.resets)]
    accused, runs = fleet.accusations(outcomes), list(outcomes.values())
    return [
        ("At most 2 resets", fleet.counted(resets), len(resets) <= 2),
        at_most("Over 15 deg while initialized for", fleet.wrong_time(runs), 3, "s"),
        at_most("RMS of heading error over sigma", fleet.over_sigma(runs), 1.25, "", 2),
        ("No sound sensor accused", fleet.counted(accused), not accused),
    ]


def _velocity(_: Study, flown: Flown) -> list[Check]:
    shares = [100 * share for run in flown.values() for share in run.velocity_beyond.values()]
    worst = max(shares, default=0.0)
    return [at_most("Beyond 3 sigma on any axis of any log", worst, MOST_BEYOND, "%")]


def _all_initialized(total: Summary) -> Check:
    return "All initialized", total.initialized, total.initialized == total.runs


# By the name of the experiment.
TARGETS: dict[str, Callable[[Study, Flown], list[Check]]] = {
    "cold-starts": _cold_starts,
    "no-heading": _no_heading,
    "simulated": _simulated,
    "euroc": _euroc,
    "hover-and-cars": _hover_and_cars,
    "tracking": _tracking,
    "fleet": _fleet,
    "fleet-tracking": lambda _, flown: tracking_checks(flown),
    "velocity": _velocity,
}


def held_to_targets(name: str, study: Study) -> Campaign:
    experiment = EXPERIMENTS[name][1](study)

    def targets() -> list[Check]:
        return TARGETS[name](study, {run.case: study.outcome(run) for run in experiment.runs})

    return Campaign(experiment.runs, experiment.report, targets=targets)
