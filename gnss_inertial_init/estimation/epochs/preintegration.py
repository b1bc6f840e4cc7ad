"""The IMU between two instants: its samples, their noise and their preintegration."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import gtsam
import numpy as np

from ...geodesy import Array
from ..intake.imu_buffer import ACCEL, GYRO, TIME
from .rotations import IDENTITY, skews

# The smallest full scales in common use: 250 deg/s and 2 g, less a margin.
LEAST_RANGE = np.array([4.0] * 3 + [18.0] * 3)
LONGEST_STEP = 0.075  # s, of the slowest IMU in scope
CLIPPED_SHARE = 0.3  # a clipped reading is taken to be short by this much of itself


@dataclass(frozen=True, eq=False)
class ImuNoise:
    """Noise densities. The accelerometer's is given across and along the specific force."""

    gyro: float
    accel_across: float
    accel_along: float

    def differs_from(self, other: ImuNoise) -> bool:
        """Whether the change is worth integrating again."""
        ratios = (self.accel_across / other.accel_across, self.accel_along / other.accel_along)
        return not (0.75 < ratios[0] < 1.33 and 0.5 < ratios[1] < 2)


class Interval:
    """Midpoint rates and forces for each step between the given samples."""

    def __init__(self, samples: Array) -> None:
        self.steps = samples[1:, TIME] - samples[:-1, TIME]
        middle = 0.5 * (samples[1:] + samples[:-1])
        self.duration = float(samples[-1, TIME] - samples[0, TIME])
        self.mean = self.steps @ middle[:, 1:] / self.duration  # gyro, then accelerometer
        self.gyro = middle[:, GYRO]
        # GTSAM holds the attitude of a step's start, so turn the force back by half a step.
        turn = skews(self.gyro * (0.5 * self.steps[:, None]))
        self.accel = middle[:, ACCEL] + (turn @ middle[:, ACCEL, None])[:, :, 0]
        self._samples = samples

    def add_to(self, preintegrated: gtsam.PreintegratedImuMeasurements) -> None:
        integrate = preintegrated.integrateMeasurement
        for accel, gyro, step in zip(self.accel, self.gyro, self.steps.tolist(), strict=True):
            if step > 1e-9:
                integrate(accel, gyro, step)

    @cached_property
    def shake(self) -> Array:
        """The scatter that sample-to-sample noise would give the mean rate and force."""
        jitter = (np.diff(self._samples[:, 1:], axis=0) ** 2).mean(axis=0) / 2
        scatter: Array = np.sqrt(jitter.reshape(2, 3).mean(axis=1) / len(self.steps))
        return scatter

    @cached_property
    def unseen_noise(self) -> Array:
        """Gyro and accelerometer densities for what saturation and lost samples have hidden."""
        values = np.abs(self._samples[:, 1:])
        peak, gap = values.max(axis=0), float(self.steps.max())
        if gap <= LONGEST_STEP and (peak <= LEAST_RANGE).all():
            return np.zeros(2)
        at_peak = (values == peak).sum(axis=0)
        clipped = (at_peak > 2) & (peak > LEAST_RANGE) & (at_peak < len(values))
        lost = clipped * CLIPPED_SHARE * peak * at_peak / len(values) * self.duration
        if gap > LONGEST_STEP:
            lost = lost + gap * gap * np.array([1.0] * 3 + [5.0] * 3)  # rad/s^2 and m/s^3
        density: Array = lost.reshape(2, 3).max(axis=1) / np.sqrt(self.duration)
        return density


def preintegrator(
    noise: ImuNoise, force: Array, gravity: Array, bias: gtsam.imuBias.ConstantBias
) -> gtsam.PreintegratedImuMeasurements:
    along = force[:, None] * force / (force @ force + 1e-9)
    parameters = gtsam.PreintegrationParams(gravity)
    parameters.setGyroscopeCovariance(noise.gyro**2 * IDENTITY)
    parameters.setAccelerometerCovariance(
        noise.accel_across**2 * (IDENTITY - along) + noise.accel_along**2 * along
    )
    parameters.setIntegrationCovariance(1e-7 * IDENTITY)  # keeps a one-step interval regular
    return gtsam.PreintegratedImuMeasurements(parameters, bias)
