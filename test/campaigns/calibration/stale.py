"""A file that no longer fits its vehicle may cost time, but must never give a wrong start."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from campaigns.campaign import Campaign
from gnss_inertial_init.config import Config
from gnss_inertial_init.evaluation.runner import Study
from gnss_inertial_init.evaluation.scoring import TO_THE_END, Run
from gnss_inertial_init.evaluation.tables import SUMMARY_HEADER, Summary, number, table
from gnss_inertial_init.recordings import Recording
from gnss_inertial_init.simulation.simulator import random_vector

from .calibrated import Calibrated
from .vehicles import flights

VEHICLES = 6, 1
RIGHT, OTHERS, OTHERS_MISWIRED = "the vehicle's own", "another vehicle's", "a miswired vehicle's"
WARNINGS = ("contradicts", "`calibrate`", "set gnss.", "set imu.", "raw topic")
# By how much each value is off: six or more of the sigmas that a file states.
STEPS: dict[str, Callable[[np.random.Generator], object]] = {
    "gnss.delay": lambda rng: rng.choice([-0.15, 0.15]),
    "gnss.lever_arm": lambda rng: random_vector(rng, 0.6),
    "imu.gyro_axis_scale": lambda rng: rng.choice([-0.05, 0.05], 3),
    "imu.gyro_bias": lambda rng: random_vector(rng, 0.04),
    "imu.accel_bias": lambda rng: random_vector(rng, 0.7),
}
NOISE = "gnss.white and gnss.wander"  # a tenth; they only start the learning, so none is warned of


@dataclass(frozen=True)
class Spoilt(Calibrated):
    value: str = ""
    seed: int = 0

    def config(self, recording: Recording | None = None) -> Config:
        config = super().config(recording)
        if self.value == NOISE:
            gnss = config.gnss
            return config.with_values(
                {"gnss.white": gnss.white / 10, "gnss.wander": gnss.wander / 10}
            )
        step = STEPS[self.value](np.random.default_rng([self.seed, 13]))
        return config.with_values(
            {self.value: np.array(config.values()[self.value]) + np.array(step)}
        )


def files(study: Study) -> Campaign:
    rows: dict[str, list[Run]] = {}
    count, values = study.size(*VEHICLES), study.default.values
    for seed in range(count):
        first, second = flights(seed, miswired=False)
        other, _ = flights((seed + 1) % max(count, 2), miswired=False)
        methods = [
            Calibrated(RIGHT, values, flights=(first,)),
            *(Spoilt(v, values, flights=(first,), value=v, seed=seed) for v in (*STEPS, NOISE)),
            Calibrated(OTHERS, values, flights=(other,)),
            Calibrated(OTHERS_MISWIRED, values, flights=flights(seed + 1)[:1]),
        ]
        for method in methods:
            rows.setdefault(method.name, []).append(Run(second, method, TO_THE_END))

    def report() -> str:
        lines = []
        for name, runs in rows.items():
            outcomes = [study.outcome(run) for run in runs]
            seconds = math.fsum(each.track.seconds("wrong") for each in outcomes)
            warned = sum(bool(each.track.naming(WARNINGS)) for each in outcomes)
            title = name if name in (RIGHT, OTHERS, OTHERS_MISWIRED) else f"wrong {name}"
            lines.append([title, *Summary.of(outcomes).cells(), number(seconds), warned])
        return table(["File", *SUMMARY_HEADER, "Over 15 deg, s", "Warned"], lines)

    return Campaign([run for runs in rows.values() for run in runs], report)
