"""The textbook loosely coupled GNSS/INS filter."""

from __future__ import annotations

import math

import numpy as np

from ...config import Config
from ...geodesy import Array
from .inertial import exp, levelled, nose_along, skew
from .rival import Epoch, Rival

TURN, VELOCITY, POSITION, BIAS = slice(0, 3), slice(3, 6), slice(6, 9), slice(9, 15)
_HEADING_SIGMA = 2.0  # rad
_ACCEL_BIAS_SIGMA = 0.2  # m/s^2
_BIAS_WALKS = (1e-4, 3e-3)
_MOVING = 5.0  # m/s


class ErrorStateEkf(Rival):
    """15 error states, the attitude's in ENU. Levelled by the first force that is near 1 g, and
    turned onto the course if the vehicle is moving."""

    def __init__(
        self,
        config: Config,
        threshold_deg: float,
        sigma_scale: float,  # times the reported GNSS sigma
        accel_noise: float,  # m/s^2/sqrt(Hz); the gyro's is a fiftieth of it, in rad/s
        gyro_bias_sigma: float,
        tilt_sigma: float,  # rad, at the start
    ) -> None:
        super().__init__(config, threshold_deg)
        self._sigma_scale, self._gyro_bias_sigma = sigma_scale, gyro_bias_sigma
        self._tilt_sigma = tilt_sigma
        self._noise = np.repeat([accel_noise / 50, accel_noise, 0, *_BIAS_WALKS], 3) ** 2
        self._attitude, self._bias = np.eye(3), np.zeros(6)
        self._velocity, self._position = np.zeros(3), np.zeros(3)
        self._covariance = np.zeros((15, 15))

    def update(self, epoch: Epoch) -> tuple[Array, float, Array] | None:
        if self._covariance.any():
            self._predict(epoch)
            self._correct(epoch)
        elif abs(np.linalg.norm(epoch.imu.forces.mean(axis=0)) / -self.gravity[2] - 1) < 0.1:
            self._begin(epoch)
        else:
            return None
        return self._attitude, math.sqrt(self._covariance[2, 2]), self._bias[:3]

    def _begin(self, epoch: Epoch) -> None:
        step = epoch.imu.integrated(self._bias)
        self._attitude = levelled(step.velocity) @ step.rotation
        if math.hypot(*epoch.velocity[:2]) > _MOVING:
            self._attitude = nose_along(self._attitude, epoch.velocity) @ self._attitude
        self._velocity = epoch.velocity
        self._position = epoch.position - self._attitude @ self.lever_arm
        sigma = self._sigma_scale * epoch.sigma
        biases = np.repeat([self._gyro_bias_sigma, _ACCEL_BIAS_SIGMA], 3)
        turn = (self._tilt_sigma, self._tilt_sigma, _HEADING_SIGMA)
        sigmas = np.concatenate([turn, 1 + 2 * sigma / epoch.imu.duration, sigma, biases])
        self._covariance = np.diag(sigmas**2)

    def _predict(self, epoch: Epoch) -> None:
        step, duration = epoch.imu.integrated(self._bias), epoch.imu.duration
        gained, moved = self._attitude @ step.velocity, self._attitude @ step.position
        transition = np.eye(15)
        transition[VELOCITY, TURN], transition[POSITION, TURN] = -skew(gained), -skew(moved)
        transition[POSITION, VELOCITY] = duration * np.eye(3)
        transition[:9, BIAS] = (self._attitude @ step.by_bias.reshape(3, 3, 6)).reshape(9, 6)
        half = np.diag(self._noise * duration / 2)
        self._covariance = transition @ (self._covariance + half) @ transition.T + half
        coasting = (self._velocity + self.gravity * duration / 2) * duration
        self._position = self._position + coasting + moved
        self._velocity = self._velocity + self.gravity * duration + gained
        self._attitude = self._attitude @ step.rotation

    def _correct(self, epoch: Epoch) -> None:
        arm = self._attitude @ self.lever_arm
        jacobian = np.zeros((3, 15))
        jacobian[:, TURN], jacobian[:, POSITION] = -skew(arm), np.eye(3)
        noise = np.diag((self._sigma_scale * epoch.sigma) ** 2)
        shared = jacobian @ self._covariance
        gain = np.linalg.solve(shared @ jacobian.T + noise, shared).T
        error = gain @ (epoch.position - self._position - arm)
        kept = np.eye(15) - gain @ jacobian
        self._covariance = kept @ self._covariance @ kept.T + gain @ noise @ gain.T
        self._attitude = exp(error[TURN]) @ self._attitude
        self._velocity = self._velocity + error[VELOCITY]
        self._position = self._position + error[POSITION]
        self._bias = self._bias + error[BIAS]
