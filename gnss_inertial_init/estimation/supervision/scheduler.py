"""How long a fix may wait for its solve. An innovation outlier never waits."""

from __future__ import annotations

from ...config import Config
from ..sensors.motion import Activity
from ..state.snapshot import Snapshot
from .supervisor import ATTITUDE, Findings, Supervision, awaits_confirmation

# Attitude sigmas, in `gate.heading_sigma_deg`.
NEAR = 2.5  # one more fix may bring it under the limit
EDGE = 1.2  # the IMU alone may take it over the limit for withdrawing
CALM = 0.6  # a second of fixes cannot take it over the limit
CALM_STRETCH, RESTING_STRETCH = 5 / 3, 3.0  # of `method.solve_interval`


def solve_interval(
    config: Config, supervision: Supervision, findings: Findings, snapshot: Snapshot | None
) -> float:
    """In seconds. Fixes wait only while none of them could change `initialized`."""
    if config.gate.declare_at_trigger or snapshot is None or ATTITUDE not in findings:
        return 0.0
    if awaits_confirmation(findings):
        return 0.0
    sigma = findings[ATTITUDE].statistic / config.gate.heading_sigma_deg
    if (EDGE if supervision.initialized else 0.0) < sigma < NEAR and supervision.state != "fault":
        return 0.0
    if (activity := snapshot.activity) is Activity.LONG_STANDSTILL:
        return RESTING_STRETCH * config.method.solve_interval
    calm = activity is Activity.STANDSTILL or (supervision.initialized and sigma < CALM)
    return (CALM_STRETCH if calm else 1) * config.method.solve_interval
