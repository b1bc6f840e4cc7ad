"""Strapdown integration and levelling for the rivals, which share no code with the initializer."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from ...geodesy import Array
from ...measurements import STANDARD_GRAVITY

UP = np.array([0.0, 0.0, 1.0])


@dataclass(frozen=True, eq=False)
class Increment:
    """Gravity-free motion over an interval, in the IMU's axes at its beginning."""

    rotation: Array
    velocity: Array
    position: Array
    # 9x6: a turn on the left, the velocity and the position, by the gyro and accelerometer bias
    by_bias: Array


@dataclass(frozen=True, eq=False)
class Interval:
    steps: Array  # s
    rates: Array  # in the middle of each step
    forces: Array

    @property
    def duration(self) -> float:
        return float(self.steps.sum())

    def integrated(self, bias: Array) -> Increment:
        """`bias` is the gyro's and then the accelerometer's."""
        halves = exp((self.rates - bias[:3]) * self.steps[:, None] / 2)
        edges = chained(halves @ halves)
        middles = edges[:-1] @ halves
        forces = np.einsum("nij,nj->ni", middles, self.forces - bias[3:])
        steps = self.steps[:, None, None]
        swept = np.cumsum(middles * steps, axis=0)
        force_by_bias = np.concatenate([skew(forces) @ (swept - middles * steps / 2), -middles], 2)
        remaining = self.steps * (self.duration - np.cumsum(self.steps) + self.steps / 2)
        by_bias = np.vstack(
            [
                np.hstack([-swept[-1], np.zeros((3, 3))]),
                np.einsum("n,nij->ij", self.steps, force_by_bias),
                np.einsum("n,nij->ij", remaining, force_by_bias),
            ]
        )
        return Increment(edges[-1], self.steps @ forces, remaining @ forces, by_bias)


class Leveller:
    """A complementary filter: the gyro turns the attitude, and gravity slowly pulls it level."""

    def __init__(self, gain: float) -> None:
        self.attitude: Array | None = None  # to a level frame of unknown heading
        self.bias = np.zeros(6)
        self._gain, self._age = gain, 1e-3

    def advance(self, imu: Interval) -> tuple[Array, Array, Array]:
        """The new attitude, and the velocity and position increments in the level frame."""
        step, duration = imu.integrated(self.bias), imu.duration
        before = levelled(step.velocity) if self.attitude is None else self.attitude
        force = before @ step.velocity / duration
        size = float(np.linalg.norm(force))
        # The further the force is from 1 g, the less it says about the vertical.
        trust = max(0.0, 1 - 2 * abs(size / STANDARD_GRAVITY - 1)) ** 2
        lean = trust * np.cross(force / max(size, 1e-9), UP)
        self._age += trust * duration
        gain = max(self._gain, 1 / self._age)  # a weighted average at first
        self.attitude = exp(gain * duration * lean) @ before @ step.rotation
        self.bias[:3] -= self._gain**2 / 4 * duration * (self.attitude.T @ lean)
        return self.attitude, before @ step.velocity, before @ step.position


def levelled(force: Array) -> Array:
    """The least turn that makes this force point up."""
    return np.asarray(Rotation.align_vectors([UP], [force + 1e-9])[0].as_matrix())


def nose_along(attitude: Array, velocity: Array) -> Array:
    """The turn about the vertical that brings the x axis onto the velocity."""
    course, nose = math.atan2(velocity[1], velocity[0]), math.atan2(attitude[1, 0], attitude[0, 0])
    return exp((course - nose) * UP)


def exp(rotation_vectors: Array) -> Array:
    return np.asarray(Rotation.from_rotvec(rotation_vectors).as_matrix())


def chained(turns: Array) -> Array:
    """The identity, and each running product."""
    return np.array(list(itertools.accumulate(turns, np.matmul, initial=np.eye(3))))


def skew(vectors: Array) -> Array:
    matrices = np.zeros((*vectors.shape, 3))
    matrices[..., (2, 0, 1), (1, 2, 0)] = vectors
    return np.asarray(matrices - np.swapaxes(matrices, -1, -2))
