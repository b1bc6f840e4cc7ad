"""Learns how the fixes and the IMU disagree: white error, wander, and accelerometer noise.

A grid of hypotheses each runs a small Kalman filter on the disagreement, horizontal (as a complex
number) and vertical, and is weighed by how well it predicts.
"""

from __future__ import annotations

import copy
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...geodesy import Array
from ..graph.weights import Noise

_WHITE = np.geomspace(0.008, 5.0, 13)  # m
_WANDER = np.geomspace(0.004, 1.2, 9)  # m/sqrt(s)
_ACCEL = np.geomspace(0.003, 0.6, 7)  # m/s^2/sqrt(Hz)
_GRID = np.array(np.meshgrid(_WHITE, _WANDER, _ACCEL)).reshape(3, -1)
_VARIANCE = _GRID**2
_AXES = np.array([[2.0], [1.0]])  # in the horizontal row and the vertical one

MEMORY = 60.0  # s
MAX_DEFICIT = 25.0  # in log likelihood; lets a hypothesis come back when conditions change
OUTLIER = 25.0  # squared innovation, in sigmas
USUAL_WANDER, WANDER_SPREAD = 0.05, 1.5
USUAL_ACCEL, ACCEL_SPREAD = 0.01, 1.2


@dataclass(frozen=True, eq=False)
class Motion:
    """One interval as both sensors saw it, in ENU."""

    duration: float
    baseline: Array  # by the fixes, moved to the IMU and its clock
    displacement: Array  # by the IMU, from rest
    velocity_change: Array  # by the IMU
    tilt_noise: float  # m/s^3/sqrt(Hz): gyro noise, as it misdirects gravity
    rounding: float  # m; horizontal white error that is known already
    has_altitude: bool
    jumped: bool


class NoiseLearner:
    def __init__(self) -> None:
        shape = (2, _GRID.shape[1])
        self._score = np.zeros(shape)
        self._fit = np.zeros(shape)  # sum of squared innovations, in sigmas
        self._count = np.zeros((2, 1))
        zero = np.zeros(shape)
        self._state = (zero + 0j,) * 3  # position, velocity, acceleration error
        self._covariance = (zero + 1e4, zero, zero, zero + 2500.0, zero, zero + 0.25)
        self._outliers = zero  # in a row

    def absorb(self, motion: Motion) -> None:
        dt, half = motion.duration, 0.5 * motion.duration**2
        white, wander, accel = _VARIANCE
        white = np.maximum(white, np.array([[motion.rounding**2], [0.0]]))
        x, v, a = self._state
        xx, xv, xa, vv, va, aa = self._covariance

        x = x + dt * v + half * a - _rows(motion.baseline - motion.displacement)
        v = v + dt * a + _rows(motion.velocity_change)
        moved_v, moved_a = xv + dt * vv + half * va, xa + dt * va + half * aa
        xx = xx + dt * (xv + moved_v) + half * (xa + moved_a) + (wander * dt + accel * (dt**3 / 3))
        xv, xa = moved_v + dt * moved_a + accel * half, moved_a
        vv, va = vv + 2 * dt * va + dt * dt * aa + accel * dt, va + dt * aa
        aa = aa + motion.tilt_noise**2 * dt

        # An outlier costs a fixed penalty and is taken as a step in the error.
        squared = x.real**2 + x.imag**2
        spread = xx + white
        surprise = np.minimum(squared / spread, OUTLIER)
        seen = np.array([[1.0], [float(motion.has_altitude)]])
        keep = np.exp(-dt / MEMORY)
        score = keep * self._score - 0.5 * seen * (surprise + _AXES * np.log(spread))
        self._score = np.maximum(score - score.max(axis=1, keepdims=True), -MAX_DEFICIT)
        self._fit = keep * self._fit + seen * np.where(surprise < OUTLIER, surprise, _AXES)
        self._count = keep * self._count + seen * _AXES
        outlier = surprise == OUTLIER
        xx = xx + outlier * 100 * squared + (1 - seen) * 1e4
        # A spike makes two. More mean that the filter itself is lost, so its velocity is freed.
        self._outliers = outlier * (self._outliers + 1)
        vv = vv + (self._outliers > 2) * (100 / dt**2) * squared

        weight = 1 / (xx + white)
        gain_x, gain_v, gain_a = xx * weight, xv * weight, xa * weight
        self._state = (x - gain_x * x, v - gain_v * x, a - gain_a * x)
        self._covariance = (
            gain_x * white, gain_v * white, gain_a * white,
            vv - gain_v * xv, va - gain_v * xa, aa - gain_a * xa,
        )  # fmt: skip

    def estimate(self, window: Iterable[Motion], vibration: float) -> Noise:
        """The posterior mean, given also the window, whose intervals may still change."""
        learner = copy.copy(self)
        for motion in window:
            learner.absorb(motion)
        below = np.minimum(np.log(_GRID[2] / max(vibration, 1e-9)), 0)
        score = learner._score - 0.5 * (
            (np.log(_GRID[1] / USUAL_WANDER) / WANDER_SPREAD) ** 2
            + (np.log(_GRID[2] / max(vibration, USUAL_ACCEL)) / ACCEL_SPREAD) ** 2
            + (below / 0.5) ** 2
        )
        weight = np.exp(score - score.max(axis=1, keepdims=True))
        weight /= weight.sum(axis=1, keepdims=True)
        # The grid is coarse; the innovations' size says where between its points the truth lies.
        scale = np.sqrt((learner._fit + 10) / (learner._count + 10)).clip(0.75, 1.35)
        white, wander, accel = _GRID @ (weight * scale).T
        return Noise(white, wander, accel)


def _rows(vector: Array) -> NDArray[np.complex128]:
    east, north, up = vector.tolist()
    return np.array([[complex(east, north)], [up]])
