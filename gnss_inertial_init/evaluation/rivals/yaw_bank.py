"""A Gaussian sum of small yaw filters, on differenced fixes. Autopilots give theirs Doppler."""

from __future__ import annotations

import math

import numpy as np

from ...config import Config
from ...geodesy import Array
from .inertial import UP, Leveller, exp
from .rival import Epoch, Rival

_FILTERS = 5
_YAW_NOISE = 0.01  # rad/sqrt(s)
_LEAST_WEIGHT = 1e-5  # so that a filter can come back


class YawBank(Rival):
    """Each filter holds the horizontal velocity and the yaw of a levelled frame.

    The autopilots correct them with Doppler velocity. Here it is the difference of two fixes,
    which is the mean over the interval and is compared with the predicted mean.
    """

    def __init__(
        self,
        config: Config,
        threshold_deg: float,
        sigma_scale: float,  # the share of the reported GNSS sigma that is taken to be white
        accel_noise: float,  # m/s^2/sqrt(Hz)
        tilt_gain: float,  # 1/s
    ) -> None:
        super().__init__(config, threshold_deg)
        self._sigma_scale, self._leveller = sigma_scale, Leveller(tilt_gain)
        self._noise = np.diag(np.square([accel_noise, accel_noise, _YAW_NOISE]))
        self._states = np.zeros((_FILTERS, 3))
        self._states[:, 2] = 2 * math.pi * np.arange(_FILTERS) / _FILTERS
        spread = np.diag(np.square([50.0, 50.0, math.pi / _FILTERS]))
        self._covariances = np.tile(spread, (_FILTERS, 1, 1))
        self._weights = np.full(_FILTERS, 1 / _FILTERS)

    def update(self, epoch: Epoch) -> tuple[Array, float, Array]:
        before, duration = self._leveller.attitude, epoch.imu.duration
        attitude, gained, moved = self._leveller.advance(epoch.imu)
        if before is not None:
            moved = moved + (attitude - before) @ self.lever_arm
        self._covariances = self._covariances + self._noise * duration
        sigma = 0.1 + self._sigma_scale * math.sqrt(2) * epoch.sigma[0] / duration
        self._correct(epoch.velocity[:2], sigma, moved / duration)

        velocities, transition = self._velocities(gained)
        transition = np.concatenate([transition, np.tile(UP, (_FILTERS, 1, 1))], axis=1)
        self._states[:, :2] = velocities
        self._covariances = transition @ self._covariances @ transition.transpose(0, 2, 1)

        pointers = np.exp(1j * self._states[:, 2])
        yaw = float(np.angle(self._weights @ pointers))
        apart = np.angle(pointers * np.exp(-1j * yaw))
        variance = self._weights @ (self._covariances[:, 2, 2] + apart**2)
        return exp(yaw * UP) @ attitude, math.sqrt(variance), self._leveller.bias[:3].copy()

    def _velocities(self, change: Array) -> tuple[Array, Array]:
        """Each filter's velocity after a change in the levelled frame, and its Jacobian."""
        turned = np.exp(1j * self._states[:, 2]) * complex(change[0], change[1])
        jacobians = np.tile(np.eye(2, 3), (_FILTERS, 1, 1))
        jacobians[:, 0, 2], jacobians[:, 1, 2] = -turned.imag, turned.real
        return self._states[:, :2] + np.column_stack([turned.real, turned.imag]), jacobians

    def _correct(self, measured: Array, sigma: float, mean_change: Array) -> None:
        predicted, jacobians = self._velocities(mean_change)
        innovations = measured - predicted
        shared = jacobians @ self._covariances
        inverses = np.linalg.inv(shared @ jacobians.transpose(0, 2, 1) + sigma**2 * np.eye(2))
        gains = shared.transpose(0, 2, 1) @ inverses
        self._states += np.einsum("nij,nj->ni", gains, innovations)
        updated = self._covariances - gains @ shared
        self._covariances = (updated + updated.transpose(0, 2, 1)) / 2
        misfit = np.einsum("ni,nij,nj->n", innovations, inverses, innovations)
        weights = self._weights * np.sqrt(np.linalg.det(inverses))
        weights *= np.exp(-(misfit - misfit.min()) / 2)
        weights = np.maximum(weights / weights.sum(), _LEAST_WEIGHT)
        self._weights = weights / weights.sum()
