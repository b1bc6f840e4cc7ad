"""Every real recording, all of sound vehicles: the file must do its own flight no harm."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from campaigns.campaign import Campaign
from gnss_inertial_init.calibration.result import Calibration
from gnss_inertial_init.calibration.summary import LABELS
from gnss_inertial_init.config import Config
from gnss_inertial_init.evaluation.catalog import DATASETS, GVINS, MARS_LVIG, Catalog
from gnss_inertial_init.evaluation.protocols import Case, whole
from gnss_inertial_init.evaluation.runner import Study
from gnss_inertial_init.evaluation.scoring import TO_THE_END, Outcome, Run
from gnss_inertial_init.evaluation.tables import number, paragraphs, table
from gnss_inertial_init.report.metrics import rms

from . import calibrated
from .calibrated import Calibrated, fleet_by_vehicle
from .simulated import wired_right

LIVELY = 20.0  # s for which a flight is tracked without a file
REPEATED = (
    "gnss.delay",
    "gnss.lever_arm",
    "imu.gyro_axis_scale",
    "imu.gyro_bias",
    "imu.accel_bias",
)


@dataclass(frozen=True)
class Trial:
    """One flight, replayed apart from `calibrate`'s own check."""

    calibration: Calibration
    without: Outcome
    with_file: Outcome

    @property
    def tracked(self) -> tuple[float, float]:
        without, with_file = (
            e.track.seconds("initialized") for e in (self.without, self.with_file)
        )
        return without, with_file

    @property
    def lively(self) -> bool:
        return self.tracked[0] >= LIVELY

    @property
    def rewired(self) -> bool:
        return not wired_right(Config().with_values(self.calibration.values()), {})

    @property
    def contradicted(self) -> bool:
        return bool(self.with_file.track.naming(["contradicts"]))

    @property
    def shortened(self) -> bool:
        without, with_file = self.tracked
        return with_file < 0.9 * without


def runs_for(study: Study, case: Case) -> tuple[Run, Run]:
    method = Calibrated("its own file", study.default.values, flights=(case,))
    return Run(case, study.default, TO_THE_END), Run(case, method, TO_THE_END)


def _groups(catalog: Catalog) -> dict[str, list[Case]]:
    groups = {"flights": whole(catalog, DATASETS["flights"] + GVINS + MARS_LVIG)}
    for name, flight in catalog.fleet.items():
        groups.setdefault(f"fleet, {flight.group}", []).append(Case(name, flight.path))
    groups["logs and bags"] = [
        Case(name, path) for name, path in catalog.others.items() if path.parent.name != "faults"
    ]
    return {group: cases for group, cases in groups.items() if cases}


def own_files(study: Study) -> Campaign:
    groups = {name: cases[:: study.size(1, 12)] for name, cases in _groups(study.catalog).items()}
    runs = {case: runs_for(study, case) for cases in groups.values() for case in cases}

    def report() -> str:
        trials = {
            case: Trial(calibrated.calibration_of((case,)), *map(study.outcome, pair))
            for case, pair in runs.items()
        }
        rows = {group: [trials[case] for case in cases] for group, cases in groups.items()}
        rows["all"] = list(trials.values())
        harm = ["Wiring changed", "Contradicted", "Tracking a tenth shorter"]
        effect = ["Tracked, s", "Over 15 deg, s", "Starts sooner", "Starts later"]
        return paragraphs(
            table(
                ["Recordings", "Files", "Files of lively ones", *harm],
                [[group, *_counts(some)] for group, some in rows.items()],
            ),
            table(
                ["Without, and with the file", *effect],
                [[group, *_effects(some)] for group, some in rows.items()],
            ),
            _values(study.catalog, {case.name: t.calibration for case, t in trials.items()}),
        )

    return Campaign([run for pair in runs.values() for run in pair], report)


def _counts(trials: list[Trial]) -> list[object]:
    lively = [each for each in trials if each.lively]
    return [
        *(f"{sum(e.calibration.told for e in some)} of {len(some)}" for some in (trials, lively)),
        sum(each.rewired for each in trials),
        sum(each.contradicted for each in trials),
        sum(each.shortened for each in trials),
    ]


def _effects(trials: list[Trial]) -> list[object]:
    sides = [each.without for each in trials], [each.with_file for each in trials]
    return [
        *(
            ", ".join(number(math.fsum(e.track.seconds(state) for e in side), 0) for side in sides)
            for state in ("initialized", "wrong")
        ),
        sum(each.with_file.time < each.without.time for each in trials),
        sum(each.with_file.time > each.without.time for each in trials),
    ]


def _values(catalog: Catalog, files: dict[str, Calibration]) -> str:
    """How often each is written, and whether the flights of a vehicle agree within their sigmas."""
    found = {
        flight: {each.name: each for each in file.findings if each.determined and each.sigma}
        for flight, file in files.items()
    }
    left_out = Counter(f.name for file in files.values() for f in file.findings if f.left_out)
    pairs = [
        (found[one], found[other])
        for flights in fleet_by_vehicle(catalog).values()
        for one, other in itertools.combinations([name for name in flights if name in found], 2)
    ]
    rows = []
    for name in REPEATED:
        apart = [
            ratio
            for one, other in pairs
            if name in one and name in other
            for ratio in np.subtract(one[name].value, other[name].value)
            / np.hypot(one[name].sigma, other[name].sigma)
            if not math.isnan(ratio)
        ]
        written = sum(name in each for each in found.values())
        rows.append(
            [LABELS[name], written, left_out[name], len(apart), number(rms(np.array(apart)), 2)]
        )
    header = ["Value", "Written", "Left out", "Pairs of axes", "RMS of difference over sigma"]
    return table(header, rows)
