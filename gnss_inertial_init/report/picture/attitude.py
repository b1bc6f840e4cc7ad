"""The panels of heading and tilt."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from ...geodesy import Array
from ...recordings.common import quaternions
from ...recordings.common.stamps import Stamps
from .. import metrics
from ..angles import bearing_deg, level_axis
from ..run import Run
from .series import ESTIMATE, Series


def heading(axes: Axes, series: Series) -> None:
    orientations = series.of("orientation_xyzw", 4)
    known = np.isfinite(orientations[:, 0])
    axis = level_axis(orientations[known]) if known.any() else 0

    def bearing(orientations_xyzw: Array) -> Array:
        return bearing_deg(quaternions.rotate(orientations_xyzw, np.eye(3)[axis]))

    series.plot_truth(axes, lambda truth: _broken(bearing(truth.orientation_xyzw)))
    middle = _broken(bearing(orientations))
    for turn in (-360, 0, 360):
        _band(axes, series, middle + turn - series.sigma, middle + turn + series.sigma, not turn)
    series.plot(axes, bearing(orientations))
    series.plot_smoothed(axes, lambda stretch: _broken(bearing(stretch.orientation_xyzw)))
    label = f"heading of {'xyz'[axis]},\ndeg true" if axis else "heading,\ndeg true"
    axes.set(ylim=(0, 360), yticks=range(0, 361, 90), ylabel=label)


def sigma(axes: Axes, run: Run, series: Series) -> None:
    """In a panel of its own: the limits apply to it, and an error may cross them."""
    gate = run.config.gate
    if not gate.declare_at_trigger:  # the paper's method has no limit
        declare, withdraw = gate.heading_sigma_deg * np.array([1, gate.withdrawal_ratio])
        changes = sorted(moment.time for moment in (*run.declarations, *run.losses))
        axes.stairs(
            np.resize([declare, withdraw], len(changes) + 1), [0, *changes, run.duration],
            baseline=None, color="0.3", linestyle="--", linewidth=0.9,
            label=f"limit of the sigma: {declare:.3g} to initialize, {withdraw:.3g} to withdraw",
        )  # fmt: skip
    series.plot(axes, series.sigma)
    series.plot_smoothed(axes, lambda stretch: np.degrees(stretch.attitude_sigma[:, 2]))
    _scale(axes, 10, [0, 5, 10, 30, 180])
    axes.set_ylabel("heading sigma,\ndeg")


def errors(of_heading: Axes, of_tilt: Axes, series: Series) -> None:
    def both(orientations_xyzw: Array, stamps_ns: Stamps) -> tuple[Array, Array]:
        truth = series.truth_at(stamps_ns).orientation_xyzw
        turn, tilt = metrics.attitude_errors_deg(orientations_xyzw, truth)
        return -turn, tilt  # clockwise, as the heading is

    estimates = [moment.estimate for moment in series.moments]
    turn, tilt = both(series.of("orientation_xyzw", 4), series.stamps_ns)
    _band(of_heading, series, -series.sigma, series.sigma, True)
    series.plot(of_heading, turn)
    series.plot_smoothed(of_heading, lambda at: _broken(both(at.orientation_xyzw, at.stamps_ns)[0]))
    _scale(of_heading, 5, [-180, -30, -5, 0, 5, 30, 180])
    label = "heading less the\nautopilot's, deg" if series.by_autopilot else "heading error,\ndeg"
    of_heading.set_ylabel(label)

    variances = [each.covariance[3:5, 3:5].trace() if each else np.nan for each in estimates]
    _band(of_tilt, series, 0.0, np.minimum(np.degrees(np.sqrt(variances)), 180), True)
    series.plot(of_tilt, tilt)
    series.plot_smoothed(of_tilt, lambda at: both(at.orientation_xyzw, at.stamps_ns)[1])
    _scale(of_tilt, 5, [0, 2, 5, 30, 180])
    label = "tilt from the\nautopilot's, deg" if series.by_autopilot else "tilt error,\ndeg"
    of_tilt.set_ylabel(label)


def _band(axes: Axes, series: Series, low: Array | float, high: Array, named: bool) -> None:
    label = "1 sigma" if named else None
    axes.fill_between(series.time, low, high, color=ESTIMATE, alpha=0.2, lw=0, label=label)


def _scale(axes: Axes, linear_to: float, ticks: list[int]) -> None:
    """Linear near zero, and logarithmic out to a half turn."""
    axes.set_yscale("symlog", linthresh=linear_to, linscale=1)
    axes.set_yticks(ticks, [str(tick) for tick in ticks])
    axes.set_yticks([], minor=True)
    axes.set_ylim(-200 if ticks[0] < 0 else 0, 200)


def _broken(degrees: Array) -> Array:
    """With a gap where it wraps around, so that no line crosses the panel."""
    return np.where(np.abs(np.diff(degrees, prepend=degrees[:1])) > 180, np.nan, degrees)
