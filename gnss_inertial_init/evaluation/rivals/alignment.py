"""Optimization-based alignment, in the manner of RA-JAPE (Wu, Wang and Hu, 2014).

The integrated specific force, turned by one unknown attitude, must equal the change of velocity
less gravity's share. That attitude, both biases and the lever arm are found together. This is
written from that principle, not from the paper's equations, and differs from it in known ways:
velocities are means between fixes, and the window is integrated again about the newest biases,
since a first-order model does not cover a MEMS gyro's.
"""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from ...config import Config
from ...geodesy import Array
from .inertial import Increment, chained, exp, skew
from .rival import Epoch, Rival

_WINDOW = 150  # epochs
_ACCEL_BIAS_SIGMA, _LEVER_ARM_SIGMA = 0.2, 0.05  # the given lever arm is a good guess
_LEAST_PAIRS = 5


class OptimizationAlignment(Rival):
    def __init__(
        self,
        config: Config,
        threshold_deg: float,
        span: float,  # s over which each of two compared velocities is averaged
        least_noise: float,  # m/s; above it, the residuals give the noise
        gyro_bias_sigma: float,
    ) -> None:
        super().__init__(config, threshold_deg)
        self._span, self._least_noise = span, least_noise
        self._prior = np.repeat([gyro_bias_sigma, _ACCEL_BIAS_SIGMA, _LEVER_ARM_SIGMA], 3) ** -2.0
        self._found = np.zeros(9)  # both biases, and the correction to the lever arm
        self._window: deque[tuple[float, Array, Increment, Array]] = deque(maxlen=_WINDOW)

    def update(self, epoch: Epoch) -> tuple[Array, float, Array] | None:
        bias, duration = self._found[:6], epoch.imu.duration
        self._window.append((duration, epoch.position, epoch.imu.integrated(bias), bias))
        times = np.cumsum([entry[0] for entry in self._window])
        stride = max(1, round(self._span * len(times) / times[-1]))
        if len(times) < 2 * stride + _LEAST_PAIRS:
            return None

        def velocity_changes(positions: Array) -> Array:
            spans = (times[stride:] - times[:-stride]).reshape(-1, *[1] * (positions.ndim - 1))
            velocities = (positions[stride:] - positions[:-stride]) / spans
            return np.asarray(velocities[stride:] - velocities[:-stride])

        antennas, by_unknowns, last_turn, turn_by_bias = self._integrated()
        fixes = np.array([entry[1] for entry in self._window])
        observed = velocity_changes(fixes - self.gravity * times[:, None] ** 2 / 2)
        inertial = velocity_changes(antennas)
        attitude = _best_turn(observed, inertial)

        turned = inertial @ attitude.T
        jacobian = np.concatenate([-skew(turned), attitude @ velocity_changes(by_unknowns)], axis=2)
        jacobian, residuals = jacobian.reshape(-1, 12), (observed - turned).ravel()
        noise = max(self._least_noise**2, float(np.mean(residuals**2)))
        weight = 1 / (noise * stride)  # overlapping spans repeat one another
        prior = np.concatenate([np.full(3, math.pi**-2), self._prior])
        covariance = np.linalg.inv(weight * jacobian.T @ jacobian + np.diag(prior))
        pull = prior * np.concatenate([np.zeros(3), self._found])
        step = covariance @ (weight * jacobian.T @ residuals - pull)
        self._found = self._found + step[3:]

        heading = np.concatenate([[0, 0, 1], attitude[2] @ turn_by_bias, np.zeros(6)])
        newest = exp(step[:3]) @ attitude @ exp(turn_by_bias @ step[3:6]) @ last_turn
        return newest, math.sqrt(heading @ covariance @ heading), self._found[:3]

    def _integrated(self) -> tuple[Array, Array, Array, Array]:
        """In the window's first frame: the antenna's gravity-free path and its derivative by the
        unknowns, then the last attitude and its derivative by the gyro bias."""
        durations, _, steps, biases = zip(*self._window, strict=True)
        by_bias = np.array([step.by_bias for step in steps]).reshape(-1, 3, 3, 6)
        mend = np.einsum("nkij,nj->kni", by_bias, self._found[:6] - np.array(biases))
        turns = chained(exp(mend[0]) @ np.array([step.rotation for step in steps]))
        by_bias = turns[:-1, None] @ by_bias
        turn_by_bias = np.cumsum(by_bias[:, 0], axis=0)
        earlier = turn_by_bias - by_bias[:, 0]

        def with_derivative(part: int, vectors: list[Array]) -> Array:
            vector = np.einsum("nij,nj->ni", turns[:-1], np.array(vectors) + mend[part])
            return np.dstack([vector, by_bias[:, part] - skew(vector) @ earlier])

        gained = with_derivative(1, [step.velocity for step in steps])
        moved = with_derivative(2, [step.position for step in steps])
        coasted = (np.cumsum(gained, axis=0) - gained) * np.array(durations)[:, None, None]
        path = np.cumsum(coasted + moved, axis=0)
        arms = turns[1:] @ (self.lever_arm + self._found[6:])
        by_unknowns = np.dstack([path[:, :, 1:] - skew(arms) @ turn_by_bias, turns[1:]])
        return path[:, :, 0] + arms, by_unknowns, turns[-1], turn_by_bias[-1, :, :3]


def _best_turn(onto: Array, vectors: Array) -> Array:
    """Wahba's problem, which needs no guess."""
    left, _, right = np.linalg.svd(onto.T @ vectors)
    return np.asarray(left @ np.diag([1, 1, np.linalg.det(left @ right)]) @ right)
