"""The IMU between two instants: its samples, their noise and their preintegration."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import gtsam
import numpy as np

from ...geodesy import Array
from ..intake.imu_buffer import ACCEL, GYRO, TIME
from .rotations import IDENTITY, skews


@dataclass(frozen=True, eq=False)
class ImuNoise:
    """Noise densities. The accelerometer's is given across and along the specific force."""

    gyro: float
    accel_across: float
    accel_along: float
    by_channel: Array | None = None  # further variance densities: gyro, then accelerometer

    @property
    def unseen_accel(self) -> float:
        return 0.0 if self.by_channel is None else float(self.by_channel[3:].max())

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
        self.samples = samples

    def add_to(self, preintegrated: gtsam.PreintegratedImuMeasurements) -> None:
        integrate = preintegrated.integrateMeasurement
        for accel, gyro, step in zip(self.accel, self.gyro, self.steps.tolist(), strict=True):
            if step > 1e-9:
                integrate(accel, gyro, step)

    @cached_property
    def power(self) -> Array:
        """By channel, the variance of what changes from sample to sample."""
        change = self.samples[1:, 1:] - self.samples[:-1, 1:]
        power: Array = (change * change).sum(axis=0) / (2 * len(change))
        return power

    @cached_property
    def shake(self) -> Array:
        """The scatter that sample-to-sample noise would give the mean rate and force."""
        scatter: Array = np.sqrt(self.power.reshape(2, 3).sum(axis=1) / (3 * len(self.steps)))
        return scatter


def preintegrator(
    noise: ImuNoise, force: Array, gravity: Array, bias: gtsam.imuBias.ConstantBias
) -> gtsam.PreintegratedImuMeasurements:
    along = force[:, None] * force / (force @ force + 1e-9)
    parameters = gtsam.PreintegrationParams(gravity)
    gyro = noise.gyro**2 * IDENTITY
    accel = (
        noise.accel_across**2 * IDENTITY + (noise.accel_along**2 - noise.accel_across**2) * along
    )
    if noise.by_channel is not None:
        gyro, accel = (
            gyro + IDENTITY * noise.by_channel[:3],
            accel + IDENTITY * noise.by_channel[3:],
        )
    parameters.setGyroscopeCovariance(gyro)
    parameters.setAccelerometerCovariance(accel)
    parameters.setIntegrationCovariance(1e-7 * IDENTITY)  # keeps a one-step interval regular
    return gtsam.PreintegratedImuMeasurements(parameters, bias)
