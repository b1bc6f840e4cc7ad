"""One picture of a run."""

from __future__ import annotations

import textwrap
import warnings
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from ...recordings import Reference
from ...recordings.common.recording import AUTOPILOT
from ..result import Result
from ..run import Run
from ..summary import reference_note, verdict_lines
from . import attitude, estimator, events, motion, sensors
from .series import Series


def draw(run: Run, result: Result, reference: Reference | None, path: Path) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a recording's name may be in any script
        figure_of(run, result, reference).savefig(path, dpi=110, format="png")


def figure_of(run: Run, result: Result, reference: Reference | None) -> Figure:
    source = result["input"]["reference"]
    series = Series(run, reference, source == AUTOPILOT)
    layout: Any = _layout(series.has_true_attitude)
    figure = Figure(figsize=(14, 14), layout="constrained")
    panels = figure.subplot_mosaic(layout)
    outcome = f"not initialized: {result['reason']}"
    if result["initialized"]:
        outcome = f"initialized after {result['time_to_initialize']:.1f} s"
    title = textwrap.fill(f"{result['input']['name']}: {outcome}", 130)
    figure.suptitle(_literal(title), fontweight="bold")
    if source:
        note = " ".join([reference_note(source), "\n".join(verdict_lines(result))])
        figure.supxlabel(_literal(note), size="medium")

    over_time = [axes for name, axes in panels.items() if name != "track"]
    for axes in over_time:
        axes.set_xlim(0, max(run.duration, 1))
    motion.track(panels["track"], run, series)
    motion.height(panels["height"], run, series)
    motion.speed(panels["speed"], run, series)
    sensors.fixes(panels["fixes"], run, series)
    sensors.vibration(panels["vibration"], run)
    events.checks(panels["checks"], result)
    attitude.heading(panels["heading"], series)
    attitude.sigma(panels["sigma"], run, series)
    if series.has_true_attitude:
        attitude.errors(panels["error"], panels["tilt"], series)
    estimator.rho(panels["rho"], run)
    estimator.bias(panels["gyro"], series, "gyro_bias", "gyro bias,\nrad/s")
    estimator.bias(panels["accel"], series, "accel_bias", "accel bias,\nm/s²")
    for axes in over_time:
        events.lines(axes, result, legend=axes is panels["heading"])
    for axes in panels.values():
        axes.grid(alpha=0.25)
        if axes.get_legend_handles_labels()[0]:  # above the panel, where it hides nothing
            axes.legend(
                loc="lower right",
                bbox_to_anchor=(1, 1),
                ncol=7,
                frameon=False,
                borderpad=0,
                borderaxespad=0.2,
                columnspacing=1.2,
                handlelength=1.5,
                handletextpad=0.4,
                fontsize="small",
            )
    events.labels(panels["heading"], result)
    panels["vibration"].set_xlabel("time since the first IMU sample, s")
    return figure


def _layout(with_errors: bool) -> list[tuple[str, str]]:
    """The flight and its sensors on the left, and what the estimator made of them on the right."""
    left = [*["track"] * (2 + 2 * with_errors), "height", "speed", "fixes", "vibration"]
    right = ["checks", "heading", "sigma", *["error", "tilt"] * with_errors, "gyro", "accel", "rho"]
    return list(zip(left, right, strict=True))


def _literal(text: str) -> str:
    return text.replace("$", r"\$")
