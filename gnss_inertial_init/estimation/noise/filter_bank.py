"""Learns how the fixes and the IMU disagree: white error, wander, and accelerometer noise.

A grid of hypotheses each runs a small Kalman filter on the disagreement along each axis, and is
weighed by how well it predicts: multiple-model adaptive estimation.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...geodesy import Array
from ..graph.weights import Noise

_WHITE = np.geomspace(0.008, 5.0, 13)  # m
_WANDER = np.geomspace(0.004, 1.2, 8)  # m/sqrt(s)
# A larger disagreement is put down to the wander. Taken as accelerometer noise, the fixes' errors
# would enter the estimated velocities, and there look like information on delay and heading.
_ACCEL = np.geomspace(0.004, 0.2, 5)  # m/s^2/sqrt(Hz)
_GRID = np.array(np.meshgrid(_WHITE, _WANDER, _ACCEL)).reshape(3, -1)
_WHITE_VARIANCE, _PROCESS = _GRID[0] ** 2, _GRID[1:] ** 2
_LOG_ACCEL = np.log(_GRID[2])
_PAIRED = np.array([[1.0, 1.0, 0.0], [0.0, 0.0, 1.0]])  # sums axes into horizontal and vertical
_ROW, _COLUMN = np.triu_indices(3)

MEMORY = 60.0  # s
MAX_DEFICIT = 25.0  # in log likelihood; lets a hypothesis come back when conditions change
OUTLIER = 25.0  # squared innovation, in sigmas
USUAL_WANDER, WANDER_SPREAD = 0.05, 1.5
EXPECTED_ODDS, EXPECTED_SPREAD = 100.0, 0.6
USUAL_ACCEL, ACCEL_SPREAD = 0.01, 0.8


@dataclass(frozen=True, eq=False)
class Motion:
    """One interval as both sensors measured it, in ENU."""

    duration: float
    baseline: Array  # by the fixes, moved to the IMU and its clock
    displacement: Array  # by the IMU, from rest
    velocity_change: Array  # by the IMU
    tilt_noise: float  # m/s^3/sqrt(Hz): gyro noise, as it misdirects gravity
    known_accel: tuple[float, float]  # horizontal and vertical variance density, known already
    rounding: float  # m; horizontal white error that is known already
    has_altitude: bool
    jumped: bool


class FilterBank:
    def __init__(self, white: float = 0.0, wander: float = 0.0) -> None:
        """Takes the horizontal noise that is expected, if any is."""
        usual = (np.log(_GRID[1] / USUAL_WANDER) / WANDER_SPREAD) ** 2
        self._prior = -0.5 * np.array((usual, usual))
        if white and wander:
            apart = np.log(_GRID[:2] / np.maximum([[white], [wander]], _GRID[:2, :1]))
            closeness = np.exp(-0.5 * ((apart / EXPECTED_SPREAD) ** 2).sum(axis=0))
            self._prior[0] = np.log(np.exp(self._prior[0]) + EXPECTED_ODDS * closeness)
        size = _GRID.shape[1]
        self._score = np.zeros((2, size))
        self._fit = np.zeros((2, size))  # sum of squared innovations, in sigmas
        self._count = np.zeros((2, 1))
        # Errors of position, velocity and acceleration, and their covariance's upper triangle.
        self._state = np.zeros((3, 3, size))
        self._covariance = np.array([1e4, 0, 0, 2500, 0, 0.25])[:, None, None] + np.zeros((3, size))

    def absorb(self, motion: Motion) -> None:
        dt, shape = motion.duration, self._state.shape[1:]
        transition, spreading, growth = _dynamics(round(dt, 3))
        state = (transition @ self._state.reshape(3, -1)).reshape(3, *shape)
        state[:2] += np.array((motion.displacement - motion.baseline, motion.velocity_change))[
            ..., None
        ]
        covariance = (spreading @ self._covariance.reshape(6, -1)).reshape(6, *shape)
        covariance += growth
        level, vertical = motion.known_accel
        known = np.outer((dt**3 / 3, dt * dt / 2, 0, dt, 0, 0), (level, level, vertical))
        known[5] = motion.tilt_noise**2 * dt
        covariance += known[..., None]
        white = _WHITE_VARIANCE
        if motion.rounding:
            white = np.maximum(white, np.array([[1.0], [1.0], [0.0]]) * motion.rounding**2)

        # An outlier costs a fixed penalty and is taken as a step in the error.
        squared, spread = state[0] ** 2, covariance[0] + white
        normalized = np.minimum(squared / spread, OUTLIER)
        outlier = normalized == OUTLIER
        seen = _PAIRED * [[not motion.jumped], [motion.has_altitude and not motion.jumped]]
        keep = math.exp(-dt / MEMORY)
        score = keep * self._score - 0.5 * seen @ (normalized + np.log(spread))
        self._score = score
        self._fit = keep * self._fit + seen @ np.where(outlier, 1.0, normalized)
        self._count = keep * self._count + seen.sum(axis=1, keepdims=True)
        squared *= outlier
        covariance[0] += 100 * squared
        if motion.jumped or not motion.has_altitude:
            covariance[0, 0 if motion.jumped else 2 :] += 1e4

        gain = covariance[:3] / (covariance[0] + white)
        self._state = state - gain * state[0]
        covariance[3:5] -= gain[1] * covariance[1:3]
        covariance[5] -= gain[2] * covariance[2]
        covariance[:3] = gain * white
        self._covariance = covariance

    def _rescaled(self) -> tuple[Array, Array]:
        """Each hypothesis's best scale of variance, and what its score gains by that.

        The grid is coarse; the innovations' size says where between its points the truth lies.
        """
        scale = ((self._fit + 10) / (self._count + 10)).clip(0.55, 1.8)
        return scale, 0.5 * (self._fit * (1 - 1 / scale) - self._count * np.log(scale))

    def estimate(self, window: Iterable[Motion], vibration: float) -> Noise:
        """The posterior mean, given also the window, whose intervals may still change."""
        gain = self._rescaled()[1]
        score = self._score + gain
        self._score = np.maximum(score - score.max(axis=1, keepdims=True), -MAX_DEFICIT) - gain
        bank = copy.copy(self)
        for motion in window:
            bank.absorb(motion)
        scale, gain = bank._rescaled()
        vibration = min(vibration, _ACCEL[-1])
        below = np.minimum(_LOG_ACCEL - math.log(max(vibration, 1e-9)), 0)
        score = (
            bank._score
            + gain
            + self._prior
            - 0.5
            * (
                ((_LOG_ACCEL - math.log(max(vibration, USUAL_ACCEL))) / ACCEL_SPREAD) ** 2
                + (below / 0.5) ** 2
            )
        )
        weight = np.exp(score - score.max(axis=1, keepdims=True))
        weight /= weight.sum(axis=1, keepdims=True)
        white, wander, accel = _GRID @ (weight * np.sqrt(scale)).T
        return Noise(white, wander, accel)


@lru_cache(maxsize=64)
def _dynamics(dt: float) -> tuple[Array, Array, Array]:
    """The transition, the same for the covariance's triangle, and each hypothesis's growth."""
    transition = np.array([[1, dt, dt * dt / 2], [0, 1, dt], [0, 0, 1]])
    both = np.einsum("ia,jb->ijab", transition, transition)[_ROW, _COLUMN]
    spreading = both[:, _ROW, _COLUMN] + (_ROW != _COLUMN) * both[:, _COLUMN, _ROW]
    by_noise = np.array([[dt, dt**3 / 3], [0, dt * dt / 2], [0, 0], [0, dt], [0, 0], [0, 0]])
    return transition, spreading, (by_noise @ _PROCESS)[:, None]
