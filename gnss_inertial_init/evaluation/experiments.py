"""Every experiment, by the name that `evaluate --only` takes."""

from __future__ import annotations

from collections.abc import Callable

from . import targets
from .study import Experiment, Study

EXPERIMENTS: dict[str, tuple[str, Callable[[Study], Experiment]]] = {
    "cold-starts": ("Cold starts in real flights", targets.cold_starts),
    "no-heading": ("No heading information", targets.no_heading),
    "simulated": ("Simulated flights", targets.simulated_flights),
    "euroc": ("EuRoC", targets.euroc),
    "hover-and-cars": ("A hover and three cars", targets.hover_and_cars),
    "tracking": ("Tracking", targets.tracking),
}
GROUPS = {"targets": list(EXPERIMENTS)[:6]}
GROUPS["all"] = list(EXPERIMENTS)
