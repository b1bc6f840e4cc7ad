"""One picture of a run."""

from __future__ import annotations

import math
import textwrap
import warnings
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.spatial.transform import Rotation

from ..geodesy import Array, EnuFrame
from ..measurements import NANOSECONDS
from ..recordings import Reference
from ..recordings.common import quaternions
from ..recordings.common.recording import AUTOPILOT
from . import metrics, picture_events
from .angles import bearing_deg, level_axis
from .picture_events import COASTING, DECLARED, WAITING
from .result import Result
from .run import Moment, Run
from .summary import reference_note

ESTIMATE, REFERENCE = "#0072b2", "#222222"
AXES = ("#d55e00", "#56b4e9", "#cc79a7")
SHORTEST_GAP = 1.2  # s; a receiver at rest may give only one new position a second


def draw(run: Run, result: Result, reference: Reference | None, path: Path) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a recording's name may be in any script
        figure_of(run, result, reference).savefig(path, dpi=110, format="png")


def figure_of(run: Run, result: Result, reference: Reference | None) -> Figure:
    if reference is not None and not np.isfinite(reference.orientation_xyzw).any():
        reference = None
    beside_track = ["checks", "heading", "error", *["tilt"] * (reference is not None), "gyro"]
    layout: Any = [*(["track", name] for name in beside_track), ["rho", "accel"]]
    figure = Figure(figsize=(13, 0.5 + 1.8 * len(layout)), layout="constrained")
    panels = figure.subplot_mosaic(layout)
    outcome = f"not initialized: {result['reason']}"
    if result["initialized"]:
        outcome = f"initialized after {result['time_to_initialize']:.1f} s"
    title = textwrap.fill(f"{result['input']['name']}: {outcome}", 130)
    source = result["input"]["reference"]
    if source:
        figure.supxlabel(reference_note(source).replace("$", r"\$"), size="medium")
    figure.suptitle(title.replace("$", r"\$"), fontweight="bold")

    series = _Series(run)
    _track(panels["track"], run, series)
    _rho(panels["rho"], run)
    _heading(panels["heading"], run, series, reference, source == AUTOPILOT)
    heading_errors, tilt_errors = series.errors(run, reference)
    _error(panels["error"], run, series, heading_errors, source == AUTOPILOT)
    if "tilt" in panels:
        _tilt(panels["tilt"], series, tilt_errors, source == AUTOPILOT)
    _bias(panels["gyro"], series, "gyro_bias", "gyro bias, rad/s")
    _bias(panels["accel"], series, "accel_bias", "accel bias, m/s²")
    picture_events.checks(panels["checks"], result)
    for name, axes in panels.items():
        if name != "track":
            axes.set_xlim(0, max(run.duration, 1) if name != "rho" else None)
            picture_events.lines(axes, result, legend=name == "heading")
        axes.grid(alpha=0.25)
        if axes.get_legend_handles_labels()[0]:  # above the panel, where it hides nothing
            axes.legend(
                loc="lower right",
                bbox_to_anchor=(1, 1),
                ncol=5,
                frameon=False,
                borderpad=0,
                borderaxespad=0.2,
                fontsize="small",
            )
    picture_events.labels(panels["heading"], result)
    if run.declarations:
        panels["rho"].set_xlim(0, min(run.duration, 2 * run.declarations[0].time + 20))
    for name in ("rho", "accel"):
        panels[name].set_xlabel("time since the first IMU sample, s")
    return figure


class _Series:
    """The run's history as arrays, NaN where there was no estimate, so that lines break there."""

    def __init__(self, run: Run) -> None:
        self.moments: list[Moment] = []
        gaps = _after_gap(np.array([moment.time for moment in run.history]))
        for moment, after_gap in zip(run.history, gaps, strict=True):
            self.moments += [replace(moment, estimate=None)] * after_gap + [moment]
        self.time = np.array([moment.time for moment in self.moments])
        trusted = np.array([moment.status.initialized for moment in self.moments], bool)
        coasting = np.array([moment.status.state == "coasting" for moment in self.moments], bool)
        self.kinds = (
            (~trusted, WAITING, "not trusted"),
            (trusted & ~coasting, ESTIMATE, "estimate"),
            (coasting, COASTING, "coasting"),
        )
        self.sigma = self.of("heading_sigma_deg", 1)[:, 0]

    def of(self, name: str, width: int = 3) -> Array:
        values = np.full((len(self.moments), width), np.nan)
        for row, moment in zip(values, self.moments, strict=True):
            row[:] = getattr(moment.estimate, name, np.nan)
        return values

    def errors(self, run: Run, reference: Reference | None) -> tuple[Array, Array]:
        """Of heading and of tilt, in degrees."""
        if reference is None or not self.moments:
            return np.nan * self.time, np.nan * self.time
        to_body = quaternions.from_euler(*np.radians(run.config.imu.mounting_rpy_deg))[0]
        orientations = quaternions.multiply(self.of("orientation_xyzw", 4), to_body)
        stamps = np.array([getattr(moment.estimate, "stamp_ns", 0) for moment in self.moments])
        return metrics.attitude_errors_deg(orientations, reference, stamps)

    def plot(self, axes: Axes, values: Array) -> None:
        for rows, color, _ in self.kinds:
            axes.plot(self.time[rows], values[rows], ".", color=color, markersize=3)


def _track(axes: Axes, run: Run, series: _Series) -> None:
    axes.set(xlabel="east, m", ylabel="north, m")
    axes.set_aspect("equal", adjustable="datalim")
    if (origin := run.status.origin) is None:
        return
    frame = EnuFrame(origin)
    fixes = [
        fix for fix in run.fixes if abs(fix.latitude) <= 90 and (fix.latitude or fix.longitude)
    ]
    points = np.array([frame.to_enu(fix.latitude, fix.longitude, origin[2]) for fix in fixes])
    axes.plot(*points.T[:2], "o", color="0.75", markersize=4, label="fixes")
    east, north, _ = series.of("position_enu").T
    for rows, color, label in series.kinds:
        if rows.any():
            axes.plot(np.where(rows, east, np.nan), north, color=color, label=label)
    places = [moment.estimate.position_enu[:2] for moment in run.declarations if moment.estimate]
    if places:
        axes.plot(*np.array(places).T, "*", color=DECLARED, ms=18, mec="white", label="initialized")


def _rho(axes: Axes, run: Run) -> None:
    # The status keeps the last value once rho is no longer computed.
    solves = [
        at
        for before, at in pairwise(run.history)
        if at.status.rho_change != before.status.rho_change
    ]
    fired = run.triggers
    computed = sorted({(at.time, at.status.rho_change or math.nan) for at in (*solves, *fired)})
    axes.plot(*_with_gaps(*np.reshape(computed, (-1, 2)).T), ".-", color=ESTIMATE, markersize=3)
    axes.axhline(
        run.config.method.trigger_threshold, color="0.4", linestyle="--", label="threshold"
    )
    axes.set(yscale="log", ylabel="relative change of rho")
    label = "k* = " + ", ".join(str(at.status.trigger_index) for at in fired[:4])  # one each start
    for at in fired:
        axes.axvline(at.time, color=AXES[0], label=label if at is fired[0] else None)


def _heading(
    axes: Axes, run: Run, series: _Series, reference: Reference | None, by_autopilot: bool
) -> None:
    orientations = series.of("orientation_xyzw", 4)
    known = np.isfinite(orientations[:, 0])
    axis = level_axis(orientations[known]) if known.any() else 0
    heading = bearing_deg(quaternions.rotate(orientations, np.eye(3)[axis]))
    if reference is not None:
        mounting = Rotation.from_euler("xyz", run.config.imu.mounting_rpy_deg, degrees=True)
        true = bearing_deg(
            quaternions.rotate(reference.orientation_xyzw, mounting.as_matrix()[axis])
        )
        times = (reference.stamps_ns - run.clock.start_ns) / NANOSECONDS
        label = "the autopilot's heading" if by_autopilot else "reference"
        line = _with_gaps(times, _broken(true))
        axes.plot(*line, color=REFERENCE, linewidth=0.8, label=label, zorder=3)
    middle, sigma = _broken(heading), np.minimum(series.sigma, 180)
    for turn in (-360, 0, 360):
        low, high = middle + turn - sigma, middle + turn + sigma
        axes.fill_between(series.time, low, high, color=ESTIMATE, alpha=0.2, linewidth=0)
    series.plot(axes, heading)
    label = f"heading of {'xyz'[axis]}, deg true" if axis else "heading, deg true"
    axes.set(ylim=(0, 360), yticks=range(0, 361, 90), ylabel=label)


def _error(axes: Axes, run: Run, series: _Series, errors: Array, by_autopilot: bool) -> None:
    sigma, gate = np.minimum(series.sigma, 180), run.config.gate
    axes.fill_between(series.time, -sigma, sigma, color=ESTIMATE, alpha=0.2, lw=0, label="±1 sigma")
    if not gate.declare_at_trigger:  # the paper's method has no limit
        declare, withdraw = gate.heading_sigma_deg * np.array([1, gate.withdrawal_ratio])
        changes = sorted(moment.time for moment in (*run.declarations, *run.losses))
        limits = np.resize([declare, withdraw], len(changes) + 1)
        label = f"limit: {declare:.3g} to declare, {withdraw:.3g} to withdraw"
        for sign in (1, -1):
            axes.stairs(
                sign * limits, [0, *changes, run.duration], baseline=None, color="0.3",
                linestyle="--", linewidth=0.9, label=label if sign > 0 else None,
            )  # fmt: skip
    series.plot(axes, -errors)  # clockwise, as the heading is
    axes.set_yscale("symlog", linthresh=10, linscale=1.5)
    ticks = [-180, -30, -10, -5, 0, 5, 10, 30, 180]
    axes.set_yticks(ticks, [str(tick) for tick in ticks])
    label = "heading less the\nautopilot's, deg" if by_autopilot else "heading error, deg"
    label = label if np.isfinite(errors).any() else "heading sigma, deg"
    axes.set(ylim=(-200, 200), ylabel=label)


def _tilt(axes: Axes, series: _Series, errors: Array, by_autopilot: bool) -> None:
    variances = [
        moment.estimate.covariance[3:5, 3:5].trace() if moment.estimate else np.nan
        for moment in series.moments
    ]
    sigma = np.minimum(np.degrees(np.sqrt(variances)), 180)
    axes.fill_between(series.time, 0, sigma, color=ESTIMATE, alpha=0.2, lw=0)
    series.plot(axes, errors)
    axes.set_yscale("symlog", linthresh=5, linscale=1.5)
    ticks = [0, 1, 2, 5, 15, 45, 180]
    axes.set_yticks(ticks, [str(tick) for tick in ticks])
    label = "tilt from the\nautopilot's, deg" if by_autopilot else "tilt error, deg"
    axes.set(ylim=(0, 200), ylabel=label)


def _bias(axes: Axes, series: _Series, name: str, label: str) -> None:
    for values, color, axis in zip(series.of(name).T, AXES, "xyz", strict=True):
        axes.plot(series.time, values, color=color, label=axis)
    axes.set_ylabel(label)


def _after_gap(times: Array) -> list[bool]:
    """Whether something is missing before each."""
    steps = np.diff(times, prepend=times[:1])
    usual = np.median(steps[steps > 0]) if (steps > 0).any() else 0.0
    return list((steps > max(SHORTEST_GAP, 2.5 * usual)).tolist())


def _with_gaps(times: Array, values: Array) -> tuple[Array, Array]:
    gaps = np.flatnonzero(_after_gap(times))
    return np.insert(times, gaps, np.nan), np.insert(values, gaps, np.nan)


def _broken(degrees: Array) -> Array:
    """With a gap where it passes north, so that no line crosses the panel."""
    return np.where(np.abs(np.diff(degrees, prepend=degrees[:1])) > 180, np.nan, degrees)
