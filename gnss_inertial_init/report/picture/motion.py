"""The panels of where it flew, how high and how fast."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from ...geodesy import Array
from ...measurements import NANOSECONDS
from ...recordings.common.clock import stamp_of
from ..run import Run
from .events import DECLARED
from .series import AXES, FIXES, Series

BASELINE = 1.0  # s over which the fixes' speed is taken; over less, their noise would hide it


def track(axes: Axes, run: Run, series: Series) -> None:
    axes.set(xlabel="east, m", ylabel="north, m")
    axes.set_aspect("equal", adjustable="datalim")
    if run.status.origin is None:
        return
    _fixes(axes, *series.fixes.T[:2])
    east, north, _ = series.of("position_enu").T
    for rows, color, label in series.kinds:
        if rows.any():
            axes.plot(np.where(rows, east, np.nan), north, color=color, label=label)
    series.plot_smoothed(axes, lambda at: at.position[:, 1], lambda at: at.position[:, 0])
    places = [moment.estimate.position_enu[:2] for moment in run.declarations if moment.estimate]
    if places:
        east, north = np.array(places).T
        axes.plot(east, north, "*", color=DECLARED, ms=18, mec="w", zorder=4, label="initialized")


def height(axes: Axes, run: Run, series: Series) -> None:
    _fixes(axes, run.fixes.times, series.fixes[:, 2])
    series.plot(axes, series.of("position_enu")[:, 2])
    series.plot_truth(axes, lambda truth: truth.position[:, 2])
    series.plot_smoothed(axes, lambda stretch: stretch.position[:, 2])
    axes.set_ylabel("height over\nthe origin, m")


def speed(axes: Axes, run: Run, series: Series) -> None:
    _fixes(axes, *_speed_of_fixes(run, series.fixes))
    series.plot(axes, _size(series.of("velocity_enu")))
    series.plot_truth(axes, lambda truth: _size(truth.velocity))
    series.plot_smoothed(axes, lambda stretch: _size(stretch.velocity))
    if series.reference:  # a velocity of the right size may yet point the wrong way
        apart = _size(series.of("velocity_enu") - series.truth_at(series.stamps_ns).velocity)
        if np.isfinite(apart).any():
            label = "velocity difference" if series.by_autopilot else "velocity error"
            axes.plot(series.time, apart, color=AXES[0], linewidth=0.9, label=label)
    axes.set_ylim(bottom=0)
    axes.set_ylabel("speed in 3D,\nm/s")


def _speed_of_fixes(run: Run, positions: Array) -> tuple[Array, Array]:
    """Against time. Their own stamps give the intervals, which late arrivals would distort."""
    known = np.isfinite(positions[:, 0])
    stamps = np.array([stamp_of(fix) for fix in run.fixes.listed], float)[known] / NANOSECONDS
    times, positions = run.fixes.times[known], positions[known]
    later = times.searchsorted(times + BASELINE).clip(max=len(times) - 1)
    intervals = stamps[later] - stamps
    intervals[(intervals < BASELINE / 2) | (intervals > 3 * BASELINE)] = np.nan
    moved = np.nan_to_num(positions[later] - positions)  # a fix may lack its altitude
    return (times + times[later]) / 2, _size(moved) / intervals


def _size(vectors: Array) -> Array:
    return np.asarray(np.linalg.norm(vectors, axis=1))


def _fixes(axes: Axes, x: Array, y: Array) -> None:
    axes.plot(x, y, "o", color=FIXES, markersize=4, markeredgewidth=0, label="fixes")
