"""The IMU between two instants: its samples, their noise and their preintegration."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import gtsam
import numpy as np

from ...geodesy import Array
from ..intake.imu_buffer import TIME
from .rotations import IDENTITY, skews

BLOCK = 0.021  # s
_TURNED_SHARE = np.array([[-0.5], [-1.0]])  # for the angle, and for the velocity
_REGULAR = 1e-7 * IDENTITY  # keeps a one-step interval's covariance regular


@dataclass(frozen=True, eq=False)
class ImuNoise:
    """Noise densities. The accelerometer's is given across and along the specific force."""

    gyro: float
    accel_across: float
    accel_along: float
    # Further variance densities: gyro, then accelerometer.
    by_channel: Array = field(default_factory=lambda: np.zeros(6))

    @property
    def unmeasured_accel(self) -> float:
        return float(max(self.by_channel.tolist()[3:]))

    def differs_from(self, other: ImuNoise) -> bool:
        """Whether the change is worth integrating again."""
        ratios = (self.accel_across / other.accel_across, self.accel_along / other.accel_along)
        return not (0.75 < ratios[0] < 1.33 and 0.5 < ratios[1] < 2)


class Interval:
    """Mean rates and forces for each step between the given samples."""

    def __init__(self, samples: Array) -> None:
        self.samples = samples
        self.steps = samples[1:, TIME] - samples[:-1, TIME]
        self.duration = float(samples[-1, TIME] - samples[0, TIME])
        self._middle = 0.5 * (samples[1:, 1:] + samples[:-1, 1:])
        self.mean = self.steps @ self._middle / self.duration  # gyro, then accelerometer
        self.gyro = self._middle[:, :3]

    def add_to(self, preintegrated: gtsam.PreintegratedImuMeasurements) -> None:
        integrate = preintegrated.integrateMeasurement
        for accel, gyro, step in zip(*self._blocks, strict=True):
            if step > 1e-9:
                integrate(accel, gyro, step)

    @cached_property
    def _blocks(self) -> tuple[Array, Array, list[float]]:
        """A fast IMU's steps, summed in blocks with their coning and sculling.

        GTSAM holds the attitude of a block's start, so each force is turned back to it.
        """
        count = len(self.steps)
        size = max(min(int(BLOCK * count / self.duration), count // 3), 1)
        increments = np.zeros((-(-count // size) * size, 7))
        increments[:count, :6] = self._middle * self.steps[:, None]
        increments[:count, 6] = self.steps
        blocks = increments.reshape(-1, size, 7)
        turned = skews((blocks[..., :3].cumsum(axis=1) - 0.5 * blocks[..., :3]).reshape(-1, 3))
        both = increments[:, :6].reshape(-1, 2, 3)
        both += (both @ turned) * _TURNED_SHARE
        sums = blocks.sum(axis=1)
        means = sums[:, :6] / (sums[:, 6:] + 1e-300)
        return means[:, 3:], means[:, :3], sums[:, 6].tolist()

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
    x, y, z = force.tolist()
    across = noise.accel_across**2
    along = (noise.accel_along**2 - across) / (x * x + y * y + z * z + 1e-9)
    p, q, r, a, b, c = noise.by_channel.tolist()
    gyro, xy, xz, yz = noise.gyro**2, along * x * y, along * x * z, along * y * z
    parameters = gtsam.PreintegrationParams(gravity)
    parameters.setGyroscopeCovariance(
        np.array(((gyro + p, 0, 0), (0, gyro + q, 0), (0, 0, gyro + r)))
    )
    parameters.setAccelerometerCovariance(np.array((
        (across + a + along * x * x, xy, xz),
        (xy, across + b + along * y * y, yz),
        (xz, yz, across + c + along * z * z),
    )))  # fmt: skip
    parameters.setIntegrationCovariance(_REGULAR)
    return gtsam.PreintegratedImuMeasurements(parameters, bias)
