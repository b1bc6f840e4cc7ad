"""The supervisor's decisions in the picture: what held it back, and what ended each estimate."""

from __future__ import annotations

import textwrap

import numpy as np
from matplotlib.axes import Axes

from ..events import plain_words
from ..result import Result
from ..summary import merged_events

WAITING, DECLARED, COASTING, LOST = "#e69f00", "#009e73", "#9c27b0", "#c62828"
# Each kind's colour, line and marker.
STYLES = {
    "initialized": (DECLARED, "-", ""),
    "withdrawn": (LOST, ":", "v"),
    "restarted": ("0.25", "-.", "x"),
}
LABEL_WIDTH = 0.025  # of a panel; a label nearer than this to the last would cover it


def lines(axes: Axes, result: Result, legend: bool) -> None:
    for number, span in enumerate(result.get("coasting_during", [])):
        label = "coasting" if legend and not number else None
        axes.axvspan(*span, color=COASTING, alpha=0.12, lw=0, label=label)
    events = merged_events(result)
    for kind, (color, style, _) in STYLES.items():
        times = [event["time"] for event in events if event["event"].startswith(kind)]
        for number, time in enumerate(times):
            label = kind if legend and not number else None
            axes.axvline(time, color=color, linestyle=style, lw=1.3, label=label)


def labels(axes: Axes, result: Result) -> None:
    """Where events crowd, the markers of `checks` still give each one's cause."""
    free_from, end = 0.0, axes.get_xlim()[1]
    for event in merged_events(result):
        kind, time = event["event"].split()[0], event["time"]
        if kind != "initialized" and time >= free_from:
            free_from = time + LABEL_WIDTH * end
            axes.annotate(
                textwrap.fill(_cause(event), 16), (time, 0.5), (-2, 0), ("data", "axes fraction"),
                "offset points", rotation=90, ha="right", va="center", size="x-small",
                color=STYLES[kind][0], bbox={"color": "white", "alpha": 0.8, "pad": 0.5},
            )  # fmt: skip


def _cause(event: Result) -> str:
    """The reason is too long for a label, but it may begin with what hid a turn."""
    what, hid, _ = event["reason"].partition(" hid ")
    return what if hid else plain_words(event["cause"])


def checks(axes: Axes, result: Result) -> None:
    """A row for each check that ever mattered."""
    spans = result["held_back_during"]
    ends = [event for event in result["events"] if event["event"] != "initialized"]
    names = list(dict.fromkeys([name for *_, name in spans] + [event["cause"] for event in ends]))
    for row, name in enumerate(names):
        bars = [(start, stop - start) for start, stop, cause in spans if cause == name]
        label = None if row else "holds it back"
        axes.broken_barh(bars, (row - 0.3, 0.6), color=WAITING, lw=0.5, label=label)
    for kind, (color, _, marker) in STYLES.items():
        if points := [(e["time"], names.index(e["cause"])) for e in ends if e["event"] == kind]:
            axes.plot(*np.array(points).T, marker, color=color, label=kind, zorder=4, clip_on=False)
    axes.set_yticks(range(len(names)), [plain_words(name) for name in names], size="small")
    axes.set(ylim=(max(len(names), 1) - 0.5, -0.5), ylabel="cause")
