"""Simulated vehicles: the values found against the truth, and a second flight with the file."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from campaigns.campaign import Campaign
from gnss_inertial_init.calibration.result import Calibration
from gnss_inertial_init.config import Config
from gnss_inertial_init.estimation.intake.axes import channels
from gnss_inertial_init.evaluation.protocols import Case
from gnss_inertial_init.evaluation.runner import Study
from gnss_inertial_init.evaluation.scoring import TO_THE_END, Run
from gnss_inertial_init.evaluation.tables import (
    SUMMARY_HEADER,
    Summary,
    median,
    number,
    paragraphs,
    table,
)
from gnss_inertial_init.geodesy import Array
from gnss_inertial_init.report.metrics import rms
from gnss_inertial_init.simulation.faults import axes_matrix

from . import calibrated
from .calibrated import Calibrated
from .vehicles import GENTLE, flights

Found = list[tuple[Calibration, dict[str, Any]]]  # each with its vehicle's changes
VEHICLES, GENTLE_VEHICLES = (20, 3), (8, 1)
# How each is shown: a title, the factor to its unit, and decimals.
SHOWN = {
    "gnss.delay": ("Delay, ms", 1e3, 1),
    "gnss.lever_arm": ("Lever arm, cm", 100, 1),
    "imu.gyro_axis_scale": ("Gyro scale, %", 100, 2),
    "imu.gyro_bias": ("Gyro bias, mrad/s", 1e3, 1),
    "imu.accel_bias": ("Accelerometer bias, m/s^2", 1, 3),
    "gnss.white": ("White noise, cm", 100, 1),
    "gnss.wander": ("Wander, cm/sqrt(s)", 100, 1),
}


def truth(setup: Mapping[str, Any]) -> dict[str, Array]:
    """The parameters that would be exact for a flight with these changes."""
    scale = 1 / (1 + np.array(setup["gyro_scale_error"]))
    return {
        "gnss.delay": np.array([setup["delay"] + setup["clock_offset"]]),
        "gnss.lever_arm": np.array(setup["lever_arm"]),
        "imu.gyro_axis_scale": scale,
        "imu.gyro_bias": scale * setup["gyro_bias"],
        "imu.accel_bias": np.array(setup["accel_bias"]),
        "gnss.white": np.array([setup["white"]]),
        "gnss.wander": np.array([setup["wander"] * math.sqrt(2 / setup.get("wander_time", 100))]),
    }


def wired_right(config: Config, setup: Mapping[str, Any]) -> bool:
    """Whether the parameters undo the units, the axes and the mirror."""
    undo, done = np.zeros((2, 6, 6))
    for row, (index, factor) in enumerate(channels(config.imu)):
        undo[row, index] = factor
    for name, block in (("gyro", slice(0, 3)), ("accel", slice(3, 6))):
        axes = axes_matrix(setup.get(f"{name}_axes", "x,y,z"))
        done[block, block] = axes * setup.get(f"{name}_unit", 1.0)
    negated = setup.get("reversed_coordinate") or "none"
    return bool(np.allclose(undo @ done, np.eye(6), atol=0.1)) and config.gnss.negate == negated


def errors(calibration: Calibration, setup: Mapping[str, Any]) -> dict[str, tuple[Array, Array]]:
    """By parameter, each axis's error and sigma. The sigma is NaN where it is undetermined."""
    found = {finding.name: finding for finding in calibration.findings if finding.determined}
    written = Config().with_values(calibration.values()).values()
    return {
        name: (
            np.array(written[name]) - exact,
            np.array(found[name].sigma) if name in found else exact * math.nan,
        )
        for name, exact in truth(setup).items()
    }


def _cells(name: str, found: Found) -> list[str]:
    _, factor, decimals = SHOWN[name]
    error, sigma = factor * np.array([errors(*each)[name] for each in found]).swapaxes(0, 1)
    known, sizes = np.isfinite(sigma), np.linalg.norm(error, axis=1)
    figures = median(sizes.tolist()), float(sizes.max()), median(sigma[known].tolist())
    return [
        f"{known.sum()} of {known.size}",
        *(number(figure, decimals) for figure in figures),
        number(rms((error / sigma)[known]), 2),
    ]


def _found(pairs: list[tuple[Case, Case]]) -> Found:
    """Sigmas are for the next flight, so it is that one's truth that counts."""
    return [(calibrated.calibration_of((first,)), dict(second.options)) for first, second in pairs]


def vehicles(study: Study) -> Campaign:
    pairs = [flights(seed) for seed in range(study.size(*VEHICLES))]
    gently = [flights(seed, first=GENTLE) for seed in range(study.size(*GENTLE_VEHICLES))]
    runs = [
        Run(second, Calibrated("calibrated", study.default.values, flights=(first,)), TO_THE_END)
        for first, second in pairs
    ]

    def report() -> str:
        found = _found(pairs)
        wired = sum(wired_right(Config().with_values(c.values()), setup) for c, setup in found)
        rows = [[title, *_cells(name, found)] for name, (title, _, _) in SHOWN.items()]
        rows.append(
            ["Lever arm from a gentle flight, cm", *_cells("gnss.lever_arm", _found(gently))]
        )
        header = ["Value", "Axes determined", "Median error", "Worst", "Median sigma"]
        outcomes = [study.outcome(run) for run in runs]
        wrong = math.fsum(each.track.seconds("wrong") for each in outcomes)
        return paragraphs(
            f"Units, axes and mirror are right on {wired} of {len(pairs)}.",
            table([*header, "RMS of error over sigma"], rows),
            table(
                ["Second flight", *SUMMARY_HEADER, "Over 15 deg, s"],
                [["With the file", *Summary.of(outcomes).cells(), number(wrong)]],
            ),
        )

    return Campaign(runs, report)
