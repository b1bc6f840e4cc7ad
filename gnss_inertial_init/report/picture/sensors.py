"""The panels of how good the fixes and the IMU's samples were."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator

from ...geodesy import Array
from ..run import Run
from .events import LOST
from .series import AXES, ESTIMATE, REFERENCE, Series, with_gaps


def fixes(axes: Axes, run: Run, series: Series) -> None:
    """The receiver's claim, and the scatter that the estimator found. Lines break at an outage."""
    times, (east, north, up) = run.fixes.times, run.fixes.sigmas().T
    fixed = np.isfinite(run.fixes.places()[:, 0])
    scatter = np.array([moment.status.gnss_white for moment in series.moments], float)
    for at, values, color, label in (
        (times[fixed], np.hypot(east, north)[fixed] / np.sqrt(2), AXES[0], "reported, horizontal"),
        (times[fixed], up[fixed], AXES[1], "reported, vertical"),
        (series.time, scatter + 0 * series.sigma, ESTIMATE, "scatter from fix to fix"),
    ):
        if np.isfinite(values).any():
            axes.plot(*with_gaps(at, values), color=color, label=label)
    _marks(axes, times[~fixed], "no fix")
    axes.set(yscale="log", ylabel="fixes' sigma,\nm")
    low, high = axes.get_ylim()  # whole decades, so that the range always holds two labels
    axes.set_ylim(10 ** np.floor(np.log10(low)), 10 ** np.ceil(np.log10(high)))
    axes.yaxis.set_major_locator(LogLocator(numticks=6))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.minorticks_off()


def vibration(axes: Axes, run: Run) -> None:
    times, scatter, clipped = np.reshape(run.vibration.rows, (-1, 3)).T
    axes.plot(*with_gaps(times, scatter), color=REFERENCE, linewidth=0.9, label="accelerometer")
    _marks(axes, times[clipped > 0], "a sensor clipped")
    axes.set_ylim(0, 1.2 * scatter.max(initial=0.1))  # the marks go above
    axes.set_ylabel("vibration,\nm/s² RMS")


def _marks(axes: Axes, times: Array, label: str) -> None:
    if len(times):
        along_top = np.full(len(times), 0.93)
        axes.plot(
            times, along_top, "|", color=LOST, ms=9, mew=1.5, label=label,
            transform=axes.get_xaxis_transform(),
        )  # fmt: skip
