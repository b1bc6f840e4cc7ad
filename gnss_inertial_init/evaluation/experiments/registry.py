"""Every experiment, by the name that `evaluate --only` takes."""

from __future__ import annotations

from collections.abc import Callable

from ..runner import Experiment, Study
from . import against_rivals, fleet, rival_tuning, targets
from .ablation import ablation
from .biases import biases
from .calibration import miswired, real, simulated, sound, stale
from .campaign import campaign, further_campaign
from .continuity import continuity
from .faults import faults
from .heading_source import heading_source
from .mishaps import mishaps
from .other_recordings import other_recordings
from .paper import observability, positions
from .summary import summary
from .velocity import velocity

Entries = dict[str, tuple[str, Callable[[Study], Experiment]]]  # a title, and what to run

_TARGETS: Entries = {
    "summary": ("How well it works", summary),
    "cold-starts": ("Cold starts in real flights", targets.cold_starts),
    "no-heading": ("No heading information", targets.no_heading),
    "simulated": ("Simulated flights", targets.simulated_flights),
    "euroc": ("EuRoC", targets.euroc),
    "hover-and-cars": ("A hover and three cars", targets.hover_and_cars),
    "tracking": ("Tracking", targets.tracking),
    "fleet": ("The fleet: cold starts", fleet.cold_starts),
    "fleet-tracking": ("The fleet: whole flights", fleet.tracking),
    "velocity": ("Velocity against Doppler", velocity),
    "continuity": ("Sound flights that strain continuity", continuity),
    "faults": ("Sensors that are wrong", faults),
    "mishaps": ("Links, clocks and receivers that misbehave", mishaps),
    "biases": ("False biases, bad samples and plain causes", biases),
    "heading-source": ("A heading source", heading_source),
    "campaign": ("Several mishaps at once", campaign),
    "further-campaign": ("Several mishaps, with false biases and bad samples", further_campaign),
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
_CALIBRATION: Entries = {
    "calibration-simulated": ("Calibration: simulated vehicles", simulated.vehicles),
    "calibration-sound": ("Calibration: real flights with their own files", sound.own_files),
    "calibration-faults": ("Calibration: faults laid over real flights", miswired.faults),
    "calibration-real": ("Calibration: cold starts in other real flights", real.cold_starts),
    "calibration-stale": ("Calibration: stale and wrong files", stale.files),
}
_MORE: Entries = {
    "ablation": ("Each part switched off", ablation),
    "others": ("Other recordings", other_recordings),
}
_ALL = _TARGETS | _RIVALS | _PAPER | _CALIBRATION | _MORE

EXPERIMENTS: Entries = _ALL | {"tuning": ("The rivals' tuning", rival_tuning.check)}
GROUPS = {
    "targets": list(_TARGETS),
    "rivals": list(_RIVALS),
    "paper": list(_PAPER),
    "calibration": list(_CALIBRATION),
    "all": list(_ALL),  # the tuning changes only with the rivals, so it runs on request
}
