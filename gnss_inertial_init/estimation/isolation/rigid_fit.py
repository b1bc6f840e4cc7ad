"""Fits a stretch of fixes to the IMU under many hypotheses at once, with no guess and no graph.

The doubly integrated specific force, turned as one rigid body, must match the positions less free
fall, up to a straight line. With the two mean forces aligned, what is left of that turn is one
angle, or one angle and a reflection, and the residuals are linear in its cosine and sine. Tilt,
biases, lever arm and delay enter to first order and are eliminated.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import gtsam
import numpy as np

from ...geodesy import Array
from ...measurements import STANDARD_GRAVITY
from ..epochs import strapdown
from ..epochs.rotations import skews, yaw_of

STEP = 0.1  # s; the IMU comes as means over steps of this length
GOOD_FIT = 1.5  # chi-square over its degrees of freedom
PROVEN = 10.0  # log odds at which a fault is named
CHANCE = 3.0  # among so many hypotheses some always fit this much better, which must not add up
FAINT = 0.2  # of the fixes' motion; the IMU's errors alone can imitate nearly so much
UNKNOWN_BIAS = 0.04  # rad/s
VERTICAL_WEIGHT = 0.4
TILT_SIGMA, ACCEL_BIAS_SIGMA, LEVER_ARM_SIGMA, DELAY_SIGMA = 0.3, 0.2, 0.2, 0.15
_ANGLES = np.radians(np.arange(0.0, 360.0, 1.5))
_CIRCLE = np.array([np.cos(_ANGLES), np.sin(_ANGLES)])
_NONE, _ONE = np.zeros_like(_CIRCLE), np.ones((1, len(_ANGLES)))
_POINTS = np.hstack((np.vstack((_CIRCLE, _NONE, _ONE)), np.vstack((_NONE, _CIRCLE, _ONE))))
_PRODUCTS = (_POINTS[:, None] * _POINTS).reshape(25, -1)


@dataclass(frozen=True, eq=False)
class Track:
    """Fixes, with their times counted from the start of the IMU's first step."""

    times: Array
    positions: Array  # ENU
    gravity: Array
    white: Array  # m, for each fix
    steps: Array  # m by which the error may have stepped before each
    wander: float  # m/sqrt(s)
    accel_noise: float  # m/s^2/sqrt(Hz)
    gyro_noise: float  # rad/s/sqrt(Hz)


@dataclass(frozen=True, eq=False)
class Fit:
    """By hypothesis; the second index of `costs` and `delays` is 1 for the mirror image."""

    around: Array  # chi-square at each angle about the mean force
    costs: Array  # the least of those
    delays: Array  # s by which the fixes are later still
    log_determinant: float  # of the noise's covariance: the penalty for assuming more noise
    dof: int  # what chi-square should come to
    gyro_bias: Array  # for the first hypothesis, unmirrored: what is left in its rates
    # Likewise: the size of the level motion by each sensor, in sigmas of the noise.
    from_gnss: float
    from_imu: float
    gnss_axes: Array  # in ENU, by row; the angles are from the next two to these
    imu_axes: Array  # in the first IMU frame
    attitudes: Array  # from each step's IMU frame to the first

    @property
    def contrasts(self) -> Array:
        """How much worse the worst angle fits: near zero unless both sensors show one motion."""
        contrasts: Array = self.around.max(axis=2) - self.costs
        return contrasts

    @property
    def imu_share(self) -> float:
        """The size of the level motion by the IMU, over that by the fixes."""
        return self.from_imu / self.from_gnss

    @property
    def imu_misses_motion(self) -> bool:
        """The fixes show a clear manoeuvre, and the IMU next to none of it."""
        return self.imu_share < FAINT and self.from_gnss**2 > 4 * self.dof + PROVEN

    def against(self, attitude: Array, time: float) -> tuple[float, float]:
        """For the IMU's attitude at a time: its angle from the best one, and its chi-square."""
        step = min(max(int(time / STEP), 0), len(self.attitudes) - 2)
        before, after = map(gtsam.Rot3, self.attitudes[step : step + 2])
        carried = before.slerp(time / STEP - step, after).matrix()
        angle = yaw_of(self.gnss_axes @ attitude @ (self.imu_axes @ carried).T)
        costs = self.around[0, 0]
        cost = np.interp(angle, _ANGLES, costs, period=math.tau)
        return math.remainder(angle - _ANGLES[costs.argmin()], math.tau), float(cost)


def log_ratios(costs: Array, dof: int) -> Array:
    """Minus the log likelihood over the best's, where the size of the noise is itself in doubt."""
    floor = 0.5 * dof
    scores: Array = 0.5 * dof * np.log((costs + floor) / (costs.min() + floor))
    return scores


def rigid_fit(rates: Array, forces: Array, track: Track, bias_sigma: float) -> Fit:
    """`rates` and `forces` are by hypothesis, step and axis. All may share their forces."""
    count, length = rates.shape[:2]
    times = track.times
    twice, once, at = _integrals(times, length)
    whiten, log_determinant = _whitening(track, twice)
    twice, once, at = whiten @ twice, whiten @ once, whiten @ at
    fall = whiten @ (0.5 * times**2)
    from_gnss = whiten @ (track.positions - track.positions[0]) - fall[:, None] * track.gravity
    gnss_axes = _axes_along((fall @ from_gnss)[None])[0]
    x, y, z = gnss_axes @ from_gnss.T

    attitudes = strapdown.attitudes(rates * STEP)
    middle = 0.5 * (attitudes[:, 1:] + attitudes[:, :-1])
    from_imu = (middle @ forces[..., None])[..., 0]
    imu_axes = _axes_along((fall @ twice) @ from_imu)
    middle = imu_axes[:, None] @ middle
    from_imu = from_imu @ imu_axes.transpose(0, 2, 1)
    across = skews(from_imu.reshape(-1, 3)).reshape(middle.shape)
    turned = (middle.cumsum(axis=1) - 0.5 * middle) * STEP
    by_force = np.concatenate(
        (across[..., :2], across @ turned, middle, from_imu[..., None]), axis=3
    )
    moved = (twice @ by_force.reshape(count, length, -1)).reshape(count, -1, 3, 9)

    columns = np.zeros((count, len(fall), 3, 17))
    columns[..., :8], columns[..., 16] = moved[..., :8], moved[..., 8]
    columns[..., 8:11] = (at @ middle.reshape(count, length, 9)).reshape(count, -1, 3, 3)
    columns[..., 11] = -once @ from_imu
    columns[:, :, 0, 12:16] = np.array((-x, -y, -x, y)).T
    columns[:, :, 1, 12:16] = np.array((-y, x, y, x)).T
    columns[:, :, 2, 16] -= z
    columns[:, :, 2] *= VERTICAL_WEIGHT
    stacked = columns.reshape(count, -1, 17)
    gram = stacked.transpose(0, 2, 1) @ stacked
    sigmas = (TILT_SIGMA, bias_sigma, ACCEL_BIAS_SIGMA, LEVER_ARM_SIGMA, DELAY_SIGMA)
    information = gram[:, :12, :12] + np.diag(np.repeat(sigmas, (2, 3, 3, 3, 1)) ** -2)
    gain = np.linalg.solve(information, gram[:, :12, 12:])
    reduced = gram[:, 12:, 12:] - gram[:, 12:, :12] @ gain
    around = (reduced.reshape(count, 25) @ _PRODUCTS).reshape(count, 2, -1)
    best = _POINTS[:, around.argmin(axis=2) + np.array((0, len(_ANGLES)))]
    return Fit(
        around,
        around.min(axis=2),
        -np.einsum("hk,khm->hm", gain[:, 11], best),
        log_determinant,
        3 * len(fall) - 3,
        -gain[0, 2:5] @ best[:, 0, 0],
        math.sqrt(x @ x + y @ y) + 1e-9,
        float(np.linalg.norm(moved[0, :, :2, 8])),
        gnss_axes,
        imu_axes[0],
        attitudes[0],
    )


def _integrals(times: Array, length: int) -> tuple[Array, Array, Array]:
    """Take a value for each step to its double integral, its integral and itself at `times`."""
    since = times[:, None] - STEP * np.arange(length)
    inside = since.clip(0, STEP)
    near = np.maximum(1 - np.abs(since / STEP - 0.5), 0) + 1e-12
    return inside * (since - 0.5 * inside), inside, near / near.sum(axis=1, keepdims=True)


def _whitening(track: Track, twice: Array) -> tuple[Array, float]:
    """Rows that leave the errors independent and of unit size, and any straight line at zero."""
    times, count = track.times, len(track.times)
    thrice = STEP * twice[:, ::-1].cumsum(axis=1)[:, ::-1]
    walked = track.wander**2 * times + (track.steps**2).cumsum()
    covariance = np.minimum.outer(walked, walked) + np.diag(track.white**2)
    from_imu = np.hstack((track.accel_noise * twice, STANDARD_GRAVITY * track.gyro_noise * thrice))
    covariance += from_imu @ from_imu.T / STEP
    slopes = np.diff(np.eye(count), axis=0) / np.diff(times)[:, None]
    bends = np.diff(slopes, axis=0)
    root = np.linalg.cholesky(bends @ covariance @ bends.T)
    rows: Array = np.linalg.inv(root) @ bends
    return rows, 4 * float(np.log(root.diagonal()).sum())


def _axes_along(vectors: Array) -> Array:
    """For each vector, right-handed axes in rows, the third along it."""
    third = vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-300)
    across = skews(third)
    first = across[np.arange(len(third)), :, np.abs(third).argmin(axis=1)]
    first /= np.linalg.norm(first, axis=1, keepdims=True) + 1e-300
    return np.stack((first, (across @ first[..., None])[..., 0], third), axis=1)
