"""Tests whether the biases move, by solution separation against their own earlier estimates.

An estimate differs from an earlier one by the variance that it has lost since, plus what the
modelled random walk has added. A larger separation within seconds is a step, as when an autopilot
changes its IMU. One that takes longer is drift, as with temperature, and raises the walk.

The gyro's level axes show a change within seconds, as tilt. The vertical one may never show it,
and is taken to move as they do.
"""

from __future__ import annotations

import math

import numpy as np

from ...config import Config
from ..epochs.rotations import IDENTITY
from ..graph.solver import Solution
from ..graph.variables import Column
from ..graph.weights import bias_step_sigmas

SPACING = 1.0  # s between the estimates that are kept
KEPT, STEP_SPAN = 120, 4  # estimates: in all, and those within which a separation may be a step
SIGMAS = 4.0
# Relinearization and the reweighing of priors also move an estimate, by these shares of its
# variance: usually, and at most. A needless step costs little, but a needless walk the heading.
USUAL_SHARE, WORST_SHARE = 0.05, 0.75
MARGIN = 4.0  # in variance: the estimates lag, and the unobserved axis may be the worst
FADING = 40.0  # s in which a walk that no longer shows falls to a third
FASTEST = (0.03, 0.004)  # m/s^2/sqrt(s) and rad/s/sqrt(s)
KNOWN = 0.003  # rad/s; a bias that is less certain follows a step unaided
# Where the model fits poorly, as in `rotor_aliased`, the estimates move more than they should. This
# much learned accelerometer noise, in m/s^2/sqrt(Hz), doubles the variance that is expected.
POOR_FIT = 0.06
_PARTS = (Column.ACCEL_BIAS, Column.GYRO_BIAS)


class BiasDrift:
    """Pairs are of the accelerometer and the gyro."""

    def __init__(self, config: Config) -> None:
        self._configured = np.array((config.imu.accel_bias_walk, config.imu.gyro_bias_walk))
        self._step = bias_step_sigmas(config.imu)
        self.walk = np.zeros(2)  # beyond the configured one
        self.forget()

    def forget(self) -> None:
        """Forgets the earlier estimates. The walk that they showed stays."""
        self._times, self._sigmas, self._biases = np.zeros(0), np.zeros(0), np.zeros((0, 2, 3))
        self._covariances = np.zeros((0, 2, 3, 3))  # with all that the model has added since

    def update(self, time: float, solution: Solution, accel_noise: float) -> bool:
        """Says whether the biases may have stepped."""
        elapsed = time - self._times[-1] if len(self._times) else SPACING
        walked = (self._configured**2 + self.walk**2) * elapsed
        earlier = self._covariances + walked[:, None, None] * IDENTITY
        bias = solution.sensors[Column.BIAS].reshape(2, 3)
        covariance = np.array([solution.covariance[part, part] for part in _PARTS])
        # Along the principal axes, so that the vertical's uncertainty does not mask the others.
        variances, axes = np.linalg.eigh(covariance)
        squares = np.einsum("nsi,sij->nsj", bias - self._biases, axes) ** 2
        lost = np.maximum(np.einsum("sij,nsik,skj->nsj", axes, earlier, axes) - variances, 0)
        limits = self._sigmas[:, None, None] ** 2
        moved = squares > limits * (lost + USUAL_SHARE * variances)
        stepped = bool((moved[-STEP_SPAN:, 1] & (variances[1] < KNOWN**2)).any())
        if elapsed >= SPACING or stepped:
            squares *= squares > limits * (lost + WORST_SHARE * variances)
            rates = squares / np.maximum(time - self._times, SPACING)[:, None, None]
            shown = np.sqrt(MARGIN * rates.max(axis=(0, 2), initial=0.0))
            faded = self.walk * math.exp(-elapsed / FADING)
            self.walk = np.minimum(np.maximum(shown, faded), FASTEST)
            self._times = np.append(self._times[-KEPT:], time)
            sigmas = SIGMAS * math.hypot(1, accel_noise / POOR_FIT)
            self._sigmas = np.append(self._sigmas[-KEPT:], sigmas)
            self._biases = np.concatenate((self._biases[-KEPT:], [bias]))
            self._covariances = np.concatenate((earlier[-KEPT:], [covariance]))
        if stepped:
            self._covariances[-STEP_SPAN - 1 :] += self._step[:, None, None] ** 2 * IDENTITY
        return stepped
