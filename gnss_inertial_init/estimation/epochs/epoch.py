"""One fix, the IMU since the fix before, and what is known of both."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import gtsam
import numpy as np

from ...geodesy import Array
from ..intake.fix_intake import LocalFix
from .antenna_path import AntennaPath, ShortPath
from .preintegration import ImuNoise, Interval

NOT_INTEGRATED = ImuNoise(math.inf, math.inf, math.inf)


@dataclass(frozen=True, eq=False)
class Steady:
    """A stretch in which the gyro has read one rate."""

    since: float
    rate: Array


@dataclass(frozen=True, eq=False)
class Epoch:
    """What is found out later goes into a revised copy, by `Graph.revise`."""

    index: int
    time: float  # of its state: the fix's, less the delay as it was estimated then
    fix: LocalFix
    path: AntennaPath | ShortPath
    interval: Interval  # for the very first epoch, the moment before it
    vibration: Array  # gyro and accelerometer noise floor
    unmeasured: Array  # noise density by channel, for what clipping and gaps have hidden
    regressor: Array  # what the scale variables multiply: see `regressor_of`
    period: float = 0.0  # s between the IMU's samples
    clipping: dict[str, str] = field(default_factory=dict)  # warnings, by kind
    bias_step: Array | None = None  # if the biases may have stepped here: a factor by gyro axis
    drifted: Array = field(default_factory=lambda: np.zeros(3))  # rad/s of gyro drift while quiet
    measured: Array = field(default_factory=lambda: np.zeros(3))  # the fix, levelled and centred
    gravity: Array = field(default_factory=lambda: np.zeros(3))  # in the local frame

    jump: float = 0.0  # m by which the fix's error stepped here, if it did
    spike: float = 0.0  # m by which this fix alone is off, if it is
    displaced: bool = False  # the fix is still off by an earlier jump
    quiet: Array | None = None  # scatter of the mean rate and force, if the IMU is quiet
    steady: Steady | None = None  # likewise
    at_rest: bool = False

    imu_noise: ImuNoise = NOT_INTEGRATED
    preintegrated: gtsam.PreintegratedImuMeasurements = None  # or a Chain, where it turns far


def regressor_of(interval: Interval, drifted: Array) -> Array:
    """By axis: the power of the accelerometer's vibration, then the mean angular rate."""
    return np.concatenate((interval.power[3:], interval.mean[:3] - drifted))
