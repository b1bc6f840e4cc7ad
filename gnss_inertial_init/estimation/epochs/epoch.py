"""One fix, the IMU since the fix before, and what was found out about both."""

from __future__ import annotations

from dataclasses import dataclass, field

import gtsam
import numpy as np

from ...geodesy import Array
from ..intake.fix_intake import LocalFix
from .antenna_path import Excursion
from .preintegration import ImuNoise, Interval


@dataclass(eq=False)
class Epoch:
    index: int
    fix: LocalFix
    excursion: Excursion
    interval: Interval  # for the very first epoch, the moment before it
    vibration: Array  # gyro and accelerometer noise floor
    measured: Array = field(default_factory=lambda: np.zeros(3))  # the fix, levelled and centred
    gravity: Array = field(default_factory=lambda: np.zeros(3))  # in the local frame

    jump: float = 0.0  # m by which the fix's error stepped here, if it did
    displaced: bool = False  # the fix is still off by an earlier jump
    quiet: Array | None = None  # scatter of the mean rate and force, if the IMU is quiet
    at_rest: bool = False

    imu_noise: ImuNoise | None = None
    preintegrated: gtsam.PreintegratedImuMeasurements = None
    stale: bool = True  # its factors must be built anew

    @property
    def time(self) -> float:
        return self.fix.time
