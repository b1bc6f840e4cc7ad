"""What the panels draw, as arrays over time, and in which colours."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from ...geodesy import Array
from ...measurements import NANOSECONDS
from ...recordings import Reference
from ...recordings.common.stamps import Stamps
from .. import metrics
from ..run import Moment, Run
from .events import COASTING, WAITING

if TYPE_CHECKING:
    from ...smoothing.trajectory import Trajectory

ESTIMATE, REFERENCE, SMOOTHED, FIXES = "#0072b2", "#222222", "#ee3377", "0.72"
AXES = ("#d55e00", "#56b4e9", "#cc79a7")
SHORTEST_GAP = 1.2  # s; a receiver at rest may give only one new position a second
MOST_POINTS = 10_000  # of the reference; several to a pixel


class Series:
    """The run's history as arrays, NaN where there was no estimate, so that lines break there."""

    def __init__(self, run: Run, reference: Reference | None, by_autopilot: bool) -> None:
        self.reference, self.by_autopilot = reference, by_autopilot
        self._frame = run.status.origin, run.config.imu.mounting_rpy_deg
        self.moments: list[Moment] = []
        gaps = _after_gap(np.array([moment.time for moment in run.history]))
        for moment, after_gap in zip(run.history, gaps, strict=True):
            self.moments += [replace(moment, estimate=None)] * after_gap + [moment]
        self.time = np.array([moment.time for moment in self.moments])
        stamps = [getattr(moment.estimate, "stamp_ns", 0) for moment in self.moments]
        self.stamps_ns = np.array(stamps, np.int64)
        trusted = np.array([moment.status.initialized for moment in self.moments], bool)
        coasting = np.array([moment.status.state == "coasting" for moment in self.moments], bool)
        self.kinds = (
            (~trusted, WAITING, "not trusted"),
            (trusted & ~coasting, ESTIMATE, "estimate"),
            (coasting, COASTING, "coasting"),
        )
        self.sigma = np.minimum(self.of("heading_sigma_deg", 1)[:, 0], 180)
        self.fixes = run.fixes.positions(run.status.origin)
        self.smoothed = run.smoothed.timed() if run.smoothed else []
        self.has_true_attitude = bool(reference and np.isfinite(reference.orientation_xyzw).any())
        self._truth: tuple[Array, metrics.States] | None = None
        if reference:
            thinned = reference.stamps_ns[:: 1 + len(reference.stamps_ns) // MOST_POINTS]
            times = (thinned - run.clock.start_ns) / NANOSECONDS
            shown = (times >= 0) & (times <= run.duration)
            self._truth = times[shown], self.truth_at(thinned[shown])

    def of(self, name: str, width: int = 3) -> Array:
        unknown = np.full(width, np.nan).squeeze()
        values = [getattr(moment.estimate, name, unknown) for moment in self.moments]
        return np.array(values, float).reshape(-1, width)

    def truth_at(self, stamps_ns: Stamps) -> metrics.States:
        assert self.reference is not None
        return metrics.states_at(self.reference, stamps_ns, *self._frame)

    def plot(self, axes: Axes, values: Array) -> None:
        for rows, color, _ in self.kinds:
            axes.plot(self.time[rows], values[rows], ".", color=color, markersize=3)

    def plot_truth(self, axes: Axes, of: Callable[[metrics.States], Array]) -> None:
        if self._truth and np.isfinite(values := of(self._truth[1])).any():
            label = "autopilot" if self.by_autopilot else "reference"
            line = with_gaps(self._truth[0], values)
            axes.plot(*line, color=REFERENCE, linewidth=0.8, label=label, zorder=3)

    def plot_smoothed(
        self,
        axes: Axes,
        of: Callable[[Trajectory], Array],
        against: Callable[[Trajectory], Array] | None = None,
    ) -> None:
        """Against time, unless told otherwise."""
        for number, (times, stretch) in enumerate(self.smoothed):
            line = against(stretch) if against else times, of(stretch)
            label = None if number else "smoothed"
            axes.plot(*line, color=SMOOTHED, linewidth=0.9, label=label, zorder=2.5)


def with_gaps(times: Array, values: Array) -> tuple[Array, Array]:
    gaps = np.flatnonzero(_after_gap(times))
    return np.insert(times, gaps, np.nan), np.insert(values, gaps, np.nan)


def _after_gap(times: Array) -> list[bool]:
    """Whether something is missing before each."""
    steps = np.diff(times, prepend=times[:1])
    usual = np.median(steps[steps > 0]) if (steps > 0).any() else 0.0
    return list((steps > max(SHORTEST_GAP, 2.5 * usual)).tolist())
