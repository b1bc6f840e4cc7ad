"""A heading source, sound and wrong: each kind on many seeds, and compasses over real flights."""

from __future__ import annotations

import zlib
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.spatial.transform import Rotation

from gnss_inertial_init.evaluation.experiments import accuracy, fleet
from gnss_inertial_init.evaluation.methods import DEFAULT, Method
from gnss_inertial_init.evaluation.protocols import Case
from gnss_inertial_init.evaluation.runner import Perform, Study, runs_of
from gnss_inertial_init.evaluation.scoring import TO_THE_END, Run
from gnss_inertial_init.evaluation.tables import (
    SUMMARY_HEADER,
    Summary,
    median,
    number,
    paragraphs,
    table,
)
from gnss_inertial_init.report.metrics import rms

from .campaign import Campaign, Check, at_most
from .faults import ordinary_vehicle
from .rows.fault_rows import each_axis
from .rows.heading_rows import COMPASS, ROWS

SEEDS = 6
VERIFIED: dict[str, object] = {"heading.verified": True}


def runs(name: str, seed: int, method: Method = DEFAULT) -> list[Run]:
    """With the sources, and without until it declares. The IMU is mounted several ways."""
    row, rng = ROWS[name], np.random.default_rng([seed, zlib.crc32(name.encode())])
    vehicle = ordinary_vehicle(rng, seed) | {"gyro_drift": each_axis(rng, 0, 2e-5)}
    sources, values = row.sources, VERIFIED | dict(row.values)
    # These are about the body's own axes, and an IMU that is upside down waits for the motion.
    upright = any(each.manual or each.offset_deg or each.sense < 0 for each in sources)
    if upright or vehicle["mounting_rpy_deg"][0] == 180:
        vehicle["mounting_rpy_deg"] = (0.0, 0.0, 0.0)
    if not upright:  # scoring is in the IMU's axes, so the baseline is given in those
        mounting = Rotation.from_euler("xyz", vehicle["mounting_rpy_deg"], degrees=True)
        x, y, z = mounting.inv().apply(sources[0].baseline).round(9).tolist()
        sources = (replace(sources[0], baseline=(x, y, z)),)
        values["heading.baseline"] = (x, y, z)
    options = (*vehicle.items(), ("script", row.script))
    alone = Case("scripted", None, seed, options, 0, row.duration, f"{name} {seed}", row.mishaps)
    aided = Run(replace(alone, sources=sources), method.but(method.name, values), TO_THE_END)
    return [aided, Run(alone, method)] if row.needs_twin else [aided]


def failures(name: str, seed: int, method: Method, do: Perform) -> str:
    outcomes = [do(run) for run in runs(name, seed, method)]
    return "; ".join(ROWS[name].failures(outcomes[0], outcomes[-1]))


def with_compass(case: Case, place: int) -> Case:
    """An autopilot's compass is typically 8 degrees off, and now and then by up to 90."""
    rng = np.random.default_rng([place, 11])
    offset = rng.uniform(-90, 90) if rng.random() < 0.2 else 0.0
    return replace(case, seed=place, sources=(replace(COMPASS, error=0.75, offset_deg=offset),))


def heading_source(study: Study) -> Campaign:
    seeds = range(study.size(SEEDS, 1))
    names = [name for name, row in ROWS.items() if not study.quick or row.duration < 100]
    groups = fleet.fleet_starts(study.catalog, study.quick).values()
    starts = accuracy.real_cold_starts(study) + [case for cases in groups for case in cases]
    # A log's reference is its autopilot's own heading.
    logs = [Case(n, path) for n, path in study.catalog.others.items() if n.startswith("logs/")]
    verified = study.default.but(study.default.name, VERIFIED)
    exact = replace(COMPASS, error=0)
    real = {
        "Cold starts, made compass": (starts, list(map(with_compass, starts, range(len(starts))))),
        "Logs, autopilot's heading": (logs, [replace(case, sources=(exact,)) for case in logs]),
    }  # fmt: skip

    def compared() -> dict[str, list[Summary]]:
        """Without the source, and with it."""
        return {
            title: [Summary.of(study.of(cases, verified)) for cases in both]
            for title, both in real.items()
            if both[0]
        }

    def targets() -> list[Check]:
        found = []
        for title, (alone, aided) in compared().items():
            ratio = aided.median_time / alone.median_time
            found.append((f"{title}: no more wrong", aided.wrong, aided.wrong <= alone.wrong))
            found.append(at_most(f"{title}: median time", ratio, 1.05, "times", 2))
        return found

    def report() -> str:
        lines, failed = [], []
        for name in names:
            amiss = [
                f"- {name} {seed}: {found}"
                for seed in seeds
                if (found := failures(name, seed, study.default, study.outcome))
            ]
            flown = [study.outcome(runs(name, seed, study.default)[0]) for seed in seeds]
            ratios = [ratio for run in flown for ratio in run.track.over_sigma()]
            honesty = rms(ratios) if ROWS[name].wrong_until == 0 else None
            time, passed = median(run.time for run in flown), len(seeds) - len(amiss)
            lines.append([name, f"{passed} of {len(seeds)}", number(time), number(honesty, 2)])
            failed += amiss[:1]
        rows = [
            [f"{title}: {side}", *summary.cells()]
            for title, both in compared().items()
            for side, summary in zip(("without", "with"), both, strict=True)
        ]
        return paragraphs(
            table(["Source", "Passed", "Median time, s", "Error over sigma"], lines),
            table(["At a sigma of 15 deg", *SUMMARY_HEADER], rows) if rows else "",
            "The first failure of each row:\n\n" + "\n".join(failed) if failed else "",
        )

    simulated = [run for n in names for seed in seeds for run in runs(n, seed, study.default)]
    cases = [case for both in real.values() for some in both for case in some]
    judged = {f"{n} {s}": partial(failures, n, s, study.default) for n in names for s in seeds}
    return Campaign(simulated + runs_of(cases, [verified]), report, cases=judged, targets=targets)
