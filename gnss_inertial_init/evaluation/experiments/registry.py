"""Every experiment, by the name that `evaluate --only` takes."""

from __future__ import annotations

from collections.abc import Callable

from ..runner import Experiment, Study
from . import accuracy, against_rivals, fleet, rival_tuning, smoothed
from .ablation import ablation
from .other_recordings import other_recordings
from .paper import observability, positions
from .velocity import velocity

Entries = dict[str, tuple[str, Callable[[Study], Experiment]]]  # a title, and what to run

_ACCURACY: Entries = {
    "cold-starts": ("Cold starts in real flights", accuracy.cold_starts),
    "no-heading": ("No heading information", accuracy.no_heading),
    "simulated": ("Simulated flights", accuracy.simulated_flights),
    "euroc": ("EuRoC", accuracy.euroc),
    "hover-and-cars": ("A hover and three cars", accuracy.hover_and_cars),
    "tracking": ("Tracking", accuracy.tracking),
    "fleet": ("The fleet: cold starts", fleet.cold_starts),
    "fleet-tracking": ("The fleet: whole flights", fleet.tracking),
    "velocity": ("Velocity against Doppler", velocity),
}
_RIVALS: Entries = {
    "rivals-real": ("Rivals: cold starts in real flights", against_rivals.on_real_flights),
    "rivals-real-ground": ("Rivals: real flights from the ground", against_rivals.on_real_takeoffs),
    "rivals-simulated": ("Rivals: simulated flights", against_rivals.on_simulated_flights),
    "rivals-euroc": ("Rivals: EuRoC", against_rivals.on_euroc),
    "rivals-simulated-ground": (
        "Rivals: simulated flights from the ground",
        against_rivals.on_simulated_takeoffs,
    ),
}
_PAPER: Entries = {
    "residuals": ("Paper: absolute against baseline residuals", positions.residual_kinds),
    "activation": ("Paper: k* and position error", positions.activation),
    "switch": ("Paper: the trigger, and the epoch of the switch", positions.activation_plots),
    "observability": ("Paper: what each motion leaves unobserved", observability.by_motion),
    "heading-and-bias": ("Paper: heading and gyro bias", against_rivals.heading_and_bias),
}
_SMOOTHED: Entries = {
    "smoothed-euroc": ("Smoothed: EuRoC", smoothed.on_euroc),
    "smoothed-simulated": ("Smoothed: simulated flights", smoothed.on_simulated_flights),
    "smoothed-fleet": ("Smoothed: the fleet", smoothed.on_the_fleet),
}
_MORE: Entries = {
    "ablation": ("Each part switched off", ablation),
    "others": ("Other recordings", other_recordings),
}
_ALL = _ACCURACY | _RIVALS | _PAPER | _SMOOTHED | _MORE

EXPERIMENTS: Entries = _ALL | {"tuning": ("The rivals' tuning", rival_tuning.check)}
GROUPS = {
    "accuracy": list(_ACCURACY),
    "rivals": list(_RIVALS),
    "paper": list(_PAPER),
    "smoothed": list(_SMOOTHED),
    "all": list(_ALL),  # the tuning changes only with the rivals, so it runs on request
}
# These judge runs as passed or failed, so they are tests, and are not installed.
CAMPAIGNS = (
    *("summary", "targets", "continuity", "faults", "mishaps", "biases", "heading-source"),
    *("campaign", "further-campaign", "calibration", "calibration-simulated"),
    *("calibration-sound", "calibration-faults", "calibration-real", "calibration-stale"),
)
