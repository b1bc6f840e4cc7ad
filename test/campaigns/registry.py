"""Every campaign, by the name that `make campaigns ONLY=NAME` takes and its table has in docs/."""

from collections.abc import Callable
from functools import partial

from gnss_inertial_init.evaluation.runner import Study

from . import biases, continuity, faults, heading_source, mishaps, missions, summary, targets
from .calibration import miswired, real, simulated, sound, stale
from .campaign import Campaign

_CALIBRATION = {
    "calibration-simulated": simulated.vehicles,
    "calibration-sound": sound.own_files,
    "calibration-faults": miswired.faults,
    "calibration-real": real.cold_starts,
    "calibration-stale": stale.files,
}
CAMPAIGNS: dict[str, Callable[[Study], Campaign]] = {
    "summary": summary.summary,
    **{name: partial(targets.held_to_targets, name) for name in targets.TARGETS},
    "continuity": continuity.continuity,
    "faults": faults.faults,
    "mishaps": mishaps.mishaps,
    "biases": biases.biases,
    "heading-source": heading_source.heading_source,
    "campaign": missions.campaign,
    "further-campaign": missions.further_campaign,
    **_CALIBRATION,
}
GROUPS = {"targets": list(targets.TARGETS), "calibration": list(_CALIBRATION)}
