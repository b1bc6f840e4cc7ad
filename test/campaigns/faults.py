"""Sensors that are wrong, not missing: every row of faults on many seeds.

To see why one case fails: `print(trial("gyro-scale", 3).verdict())`.
"""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from gnss_inertial_init.evaluation.catalog import Catalog
from gnss_inertial_init.evaluation.methods import DEFAULT, Method
from gnss_inertial_init.evaluation.protocols import Case
from gnss_inertial_init.evaluation.runner import Perform, Study
from gnss_inertial_init.evaluation.scoring import TO_THE_END, Run, perform
from gnss_inertial_init.evaluation.tables import median, number, paragraphs, table
from gnss_inertial_init.simulation.simulator import random_vector

from .campaign import Campaign
from .rows.fault_rows import RECORDED, ROWS, Draw
from .rows.verdicts import Rule, Verdict, judge, time_in_plane

SEEDS = 8
_OTHER_MOUNTINGS = ((180.0, 0.0), (0.0, -90.0), (90.0, 0.0))  # z down, x up, y up


@dataclass(frozen=True)
class Trial:
    case: Case
    rule: Rule
    twin: Case | None = None  # the same flight with sound sensors, where the rule needs its time
    relative: bool = False  # only what the twin does not do as well counts against it

    @property
    def cold(self) -> Case | None:
        """The rest of the same flight, where the rule compares with a cold start."""
        case, there = self.case, self.rule.cold_start
        if math.isinf(there):
            return None
        label = f"{case.label or case.name} cold"
        return replace(case, start=case.start + there, limit=case.limit - there, label=label)

    def runs(self, method: Method) -> list[Run]:
        twins = [Run(self.twin, method, TO_THE_END if self.relative else 0.0)] if self.twin else []
        colds = [Run(self.cold, method)] if self.cold else []
        return [Run(self.case, method, TO_THE_END), *twins, *colds]

    def verdict(self, method: Method = DEFAULT, do: Perform = perform) -> Verdict:
        outcome, *others = map(do, self.runs(method))
        truth = self.case.load().reference if self.rule.planar and not outcome.unusable else None
        return judge(
            self.rule,
            outcome,
            sound_time=others[0].time if self.twin else math.inf,
            leaves_plane=time_in_plane(truth) if truth else 0.0,
            sound=others[0] if self.relative else None,
            cold_time=others[-1].time if self.cold else None,
        )


def trial(row: str, seed: int, rows: Mapping[str, Callable[[Generator], Draw]] = ROWS) -> Trial:
    """`trial(row, seed).case.load()` is the recording."""
    rng = np.random.default_rng([seed, zlib.crc32(row.encode())])
    usual, draw = ordinary_vehicle(rng, seed), rows[row](rng)
    vehicle = usual | draw.vehicle
    flight = int(rng.integers(2**31))  # so that no two rows fly the same
    sound = Case(draw.flight, None, flight, tuple(vehicle.items()), limit=draw.duration)
    options = tuple((vehicle | draw.faults).items())
    case = replace(sound, options=options, label=f"{row} {seed}", mishaps=draw.mishaps)
    timed = draw.rule.kind == "fly" or math.isfinite(draw.rule.manoeuvres_from)
    needs_twin = timed and (draw.faults or draw.mishaps)
    return Trial(
        case, draw.rule, replace(sound, label=f"{case.label} twin") if needs_twin else None
    )


def recorded_trials(catalog: Catalog) -> dict[str, Trial]:
    """These have no sound twin, so how soon they initialize is not judged."""
    return {
        name: Trial(Case(name, catalog.faults[name]), rule)
        for name, rule in RECORDED.items()
        if name in catalog.faults
    }


def ordinary_vehicle(rng: Generator, seed: int) -> dict[str, Any]:
    """An ordinary multirotor anywhere. On every third seed its IMU is not upright."""
    roll, pitch = _OTHER_MOUNTINGS[seed // 3 % 3] if seed % 3 == 2 else (0.0, 0.0)
    return {
        "heading_deg": rng.uniform(-180, 180),
        "mounting_rpy_deg": (roll, pitch, 90.0 * int(rng.integers(4))),
        "origin": (rng.uniform(-60, 60), rng.uniform(-180, 180), rng.uniform(0, 1000)),
        "imu_rate": 100.0,
        "gyro_bias": random_vector(rng, rng.uniform(0.003, 0.015)),
        "accel_bias": random_vector(rng, rng.uniform(0.1, 0.2)),
        "vibration": rng.uniform(0.05, 0.5),
        "white": rng.uniform(0.02, 0.05),
        "wander": rng.uniform(0.3, 0.8),
        "delay": rng.uniform(0.05, 0.2),
    }


def all_trials(study: Study) -> dict[str, list[Trial]]:
    rows = {row: [trial(row, seed) for seed in range(study.size(SEEDS, 1))] for row in ROWS}
    recorded = list(recorded_trials(study.catalog).items())[:: study.size(1, 4)]
    return rows | {f"{name} (recorded)": [each] for name, each in recorded}


def faults(study: Study) -> Campaign:
    return judged(study, all_trials(study))


def judged(study: Study, rows: dict[str, list[Trial]]) -> Campaign:
    def report() -> str:
        lines, failed = [], []
        for row, trials in rows.items():
            verdicts = [each.verdict(study.default, study.outcome) for each in trials]
            failures = [
                f"- {each.case.label or row}: {verdict}"
                for each, verdict in zip(trials, verdicts, strict=True)
                if not verdict.passed
            ]
            runs = study.of([each.case for each in trials], study.default)
            rule = trials[0].rule
            lines.append(
                [
                    row,
                    rule.kind + (f": `{min(rule.names)}`" if rule.names else ""),
                    f"{len(trials) - len(failures)} of {len(trials)}",
                    number(median(run.time for run in runs)),
                    number(max(run.wrong_time for run in runs)),
                ]
            )
            failed += failures[:1]
        header = ["Fault", "Rule", "Passed", "Median time, s", "Longest true while wrong, s"]
        return paragraphs(
            table(header, lines),
            "The first failure of each row:\n\n" + "\n".join(failed) if failed else "",
        )

    def amiss(each: Trial, do: Perform) -> str:
        return "; ".join(each.verdict(study.default, do).failures)

    named = {each.case.label or row: each for row, trials in rows.items() for each in trials}
    runs = [run for each in named.values() for run in each.runs(study.default)]
    return Campaign(
        runs, report, cases={name: partial(amiss, each) for name, each in named.items()}
    )
