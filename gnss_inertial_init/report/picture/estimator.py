"""The panels of the estimator's inner state."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from ..run import Run
from .series import AXES, ESTIMATE, Series, with_gaps

RHO = (
    "time, s\n"
    "Rho is how unevenly the fixes pin down the track's place and direction. A start\n"
    "uses only the steps between fixes, and their positions once rho settles, or sooner."
)


def rho(axes: Axes, run: Run) -> None:
    # The status keeps the last value once rho is no longer computed.
    solves = [
        at
        for before, at in pairwise(run.history)
        if at.status.rho_change != before.status.rho_change
    ]
    fired = run.triggers
    computed = sorted({(at.time, at.status.rho_change or math.nan) for at in (*solves, *fired)})
    axes.plot(*with_gaps(*np.reshape(computed, (-1, 2)).T), ".-", color=ESTIMATE, markersize=3)
    axes.axhline(
        run.config.method.trigger_threshold, color="0.4", linestyle="--", label="settled below this"
    )
    axes.set(yscale="log", ylabel="change of rho\nat each fix")
    axes.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:g}%"))
    axes.minorticks_off()
    indices = ", ".join(str(at.status.trigger_index) for at in fired[:4])  # one each start
    for at in fired:
        label = f"settled at fix k* = {indices}" if at is fired[0] else None
        axes.axvline(at.time, color=AXES[0], label=label)
    if run.declarations:  # it is computed only at a start
        axes.set_xlim(0, max(min(run.duration, 2 * run.declarations[0].time + 20), 1))
    axes.set_xlabel(RHO, size="small")


def bias(axes: Axes, series: Series, name: str, label: str) -> None:
    for values, color, axis in zip(series.of(name).T, AXES, "xyz", strict=True):
        axes.plot(series.time, values, color=color, label=axis)
    axes.set_ylabel(label)
