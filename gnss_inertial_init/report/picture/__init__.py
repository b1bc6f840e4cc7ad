"""One picture of a run."""

from __future__ import annotations

import textwrap
import warnings
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...recordings import Reference
from ...recordings.common.recording import AUTOPILOT
from ..result import Result
from ..run import Run
from ..summary import reference_note, verdict_lines
from . import attitude, estimator, events, motion, sensors
from .series import Series

# The page, in inches. Matplotlib can find the margins itself, but only by drawing everything twice.
SIZE = 14.0
COLUMNS = (1.15, 6.55), (8.45, 13.75)  # between them is room for the longest name of a check
# The heights of a line of text, a legend and an axis's numbers.
LINE, LEGEND, TICKS = 0.2, 0.27, 0.28


def draw(run: Run, result: Result, reference: Reference | None, path: Path) -> None:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a recording's name may be in any script
        figure = figure_of(run, result, reference)
        figure.savefig(path, dpi=110, format="png", pil_kwargs={"compress_level": 3})


def figure_of(run: Run, result: Result, reference: Reference | None) -> Figure:
    source = result["input"]["reference"]
    series = Series(run, reference, source == AUTOPILOT)
    outcome = f"not initialized: {result['reason']}"
    if result["initialized"]:
        outcome = f"initialized after {result['time_to_initialize']:.1f} s"
    title = textwrap.fill(f"{result['input']['name']}: {outcome}", 130)
    note = " ".join([reference_note(source), "\n".join(verdict_lines(result))]) if source else ""
    figure = Figure(figsize=(SIZE, SIZE))
    edge = 0.25 * LINE / SIZE
    figure.suptitle(_literal(title), y=1 - edge, fontweight="bold")
    figure.supxlabel(_literal(note), y=edge, size="medium")
    panels = _panels(figure, series.has_true_attitude, title, note)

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


def _panels(figure: Figure, with_errors: bool, title: str, note: str) -> dict[str, Axes]:
    """The flight and its sensors on the left, and what the estimator made of them on the right."""
    left = [*["track"] * (2 + 2 * with_errors), "height", "speed", "fixes", "vibration"]
    right = ["checks", "heading", "sigma", *["error", "tilt"] * with_errors, "gyro", "accel", "rho"]
    top = SIZE - LINE * (len(title.splitlines()) + 0.5)
    bottom = LINE * len([*estimator.RHO.splitlines(), *note.splitlines()])
    row = (top - bottom) / len(right)
    panels = {}
    for names, (start, end) in zip((left, right), COLUMNS, strict=True):
        for name in dict.fromkeys(names):
            high = top - row * names.index(name)
            low = high - row * names.count(name) + TICKS + LINE * (name == "track")
            box = start / SIZE, low / SIZE, (end - start) / SIZE, (high - LEGEND - low) / SIZE
            panels[name] = figure.add_axes(box)
    return panels


def _literal(text: str) -> str:
    return text.replace("$", r"\$")
