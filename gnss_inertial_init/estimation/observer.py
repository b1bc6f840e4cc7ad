"""For the parts of this package that follow a run from within: reports, calibration, smoothing."""

from __future__ import annotations

from .intake.imu_intake import ImuIntake
from .state.snapshot import Snapshot
from .supervision.supervisor import Finding, Supervision

CHUNK = 2.0  # s of samples to take at a time; the buffer keeps several times as much


class Observer:
    needs_every_epoch = False  # if set, no fix is thinned

    def after_fix(self, snapshot: Snapshot | None, initialized: bool, imu: ImuIntake) -> None:
        """For each fix that was not thinned. There is no snapshot at the start of an attempt."""

    def before_forgetting(self, imu: ImuIntake) -> None:
        """The IMU's buffer is about to drop its oldest samples, or to be replaced."""

    def at_restart(self, before: Supervision, after: Supervision, why: Finding | None) -> None:
        """The estimate is being given up."""
