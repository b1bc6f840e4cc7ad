"""The whole flight in hindsight: its accuracy, its sigmas and what it covers."""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np

from ...parameters import preset_path, read_parameter_file
from ...report.metrics import rms
from ...simulation.mishaps.receiver import Outage
from ...simulation.simulator import random_setup
from ...simulation.sorties import Script
from ..catalog import EUROC
from ..protocols import Case, euroc
from ..runner import Experiment, Study
from ..scoring import Run
from ..tables import mean, median, number, paragraphs, table
from .fleet import whole_flights

Figures = dict[str, float]


def interrupted_flight(seed: int) -> Case:
    """A random vehicle rests, flies, hovers, flies on and loses its fixes for a while."""
    setup = vars(random_setup(np.random.default_rng([seed, 0])))
    options = (*setup.items(), ("script", Script(takeoff=30, calm=(60, 90))))
    outage = Outage(105, 110 + 5 * (seed % 3))
    return Case("interrupted", None, seed, options, limit=130, mishaps=(outage,))


def on_euroc(study: Study) -> Experiment:
    names = study.catalog.present(EUROC)[: study.size(None, 1)]
    method = study.default.but("euroc", read_parameter_file(preset_path("euroc")))
    runs = {
        name: [
            Run(euroc(study.catalog, name, seed), method, smoothed=True)
            for seed in range(study.size(3, 1))
        ]
        for name in names
    }

    def report() -> str:
        found = {name: [study.outcome(run).smoothed for run in own] for name, own in runs.items()}
        found["mean"] = [each for own in found.values() for each in own]
        keys = ("east", "north", "up", "position", "online_position")
        rows = [
            [name, *(number(mean(_of(own, key)), 3) for key in keys)] for name, own in found.items()
        ]
        return table(["Sequence", "East", "North", "Up", "Per axis", "Per axis, online"], rows)

    return Experiment([run for own in runs.values() for run in own], report)


def on_simulated_flights(study: Study) -> Experiment:
    seeds = range(study.size(40, 1))
    runs = [Run(interrupted_flight(seed), study.default, smoothed=True) for seed in seeds]

    def report() -> str:
        flights = [study.outcome(run).smoothed for run in runs]
        rows = []
        for name, unit in (("heading", "deg"), ("tilt", "deg"), ("velocity", "m/s")):
            ratios = _of(flights, f"{name}_over_sigma")
            cells = median(_of(flights, name)), rms(ratios), max(ratios, default=None)
            rows.append([f"{name.capitalize()}, {unit}", *(number(cell, 2) for cell in cells)])
        whole = sum(share > 0.999 for share in _of(flights, "covered"))
        return paragraphs(
            table(["Error", "Median flight's RMS", "RMS over sigma", "In the worst flight"], rows),
            f"Covered from the first sample to the last: {whole} of {len(runs)} flights.",
        )

    return Experiment(runs, report)


def on_the_fleet(study: Study) -> Experiment:
    cases = whole_flights(study.catalog, study.quick)
    runs = [Run(case, study.default, smoothed=True) for case in cases]

    def report() -> str:
        groups: dict[str, list[Figures]] = defaultdict(list)
        for run in runs:
            groups[study.catalog.fleet[run.case.name].group].append(study.outcome(run).smoothed)
        rows = []
        for group, flights in groups.items():
            online, smoothed = _of(flights, "online_heading"), _of(flights, "heading_meanwhile")
            further, covered = np.subtract(smoothed, online), _of(flights, "covered")
            rows.append([
                group,
                f"{len(covered)} of {len(flights)}",
                number(100 * min(covered, default=math.nan), 0),
                *(number(median(each), 2) for each in (online, smoothed)),
                f"{(further <= 0).sum()} of {len(further)}",
                number(max(further, default=None), 2),
            ])  # fmt: skip
        header = ["Group", "Solved", "Least covered, %", "Online, deg", "Smoothed, deg"]
        return table([*header, "No further than online", "Further at most, deg"], rows)

    return Experiment(runs, report)


def _of(flights: list[Figures], key: str) -> list[float]:
    return [each[key] for each in flights if key in each]
