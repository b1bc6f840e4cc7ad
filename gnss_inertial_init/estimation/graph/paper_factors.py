"""The paper's gravity and angular-rate terms. They add no information, so they are optional."""

from __future__ import annotations

import gtsam
import numpy as np

from ...errors import InputError
from ...geodesy import Array
from ..epochs.epoch import Epoch
from ..epochs.rotations import IDENTITY, skew
from .factors import Jacobians
from .variables import GRAVITY, IMU_ERROR, RATE, STATE, as_bias


def supported() -> bool:
    return hasattr(gtsam, "ImuFactor2WithGravityDirection")


def require_support() -> None:
    if not supported():
        raise InputError(
            "method.paper_terms needs gtsam 4.3.0 or newer, which needs Python 3.11; "
            "set it to false to run the rest of the paper's method"
        )


def imu_factor(before: Epoch, after: Epoch) -> gtsam.NonlinearFactor:
    """The preintegration residuals, with gravity's direction a variable on the sphere."""
    return gtsam.ImuFactor2WithGravityDirection(
        STATE(before.index),
        STATE(after.index),
        IMU_ERROR(after.index),
        GRAVITY,
        after.preintegrated,
    )


def gravity_factor(before: Epoch, after: Epoch) -> gtsam.CustomFactor:
    """The paper's r_g, in the earlier IMU frame, where its covariance is given."""
    preintegrated, duration = after.preintegrated, after.interval.duration
    magnitude = float(np.linalg.norm(after.gravity))

    def mean_force(bias: Array) -> Array:
        moved = preintegrated.predict(gtsam.NavState(), as_bias(bias))
        force: Array = moved.velocity() / duration - after.gravity
        return force

    # GTSAM's bias correction is linear, so unit steps give its matrix exactly.
    unbiased = mean_force(np.zeros(6))
    force_by_bias = np.array([mean_force(step) - unbiased for step in np.eye(6)]).T

    def error(_: gtsam.CustomFactor, values: gtsam.Values, jacobians: Jacobians) -> Array:
        first, second = (values.atNavState(STATE(epoch.index)) for epoch in (before, after))
        direction = values.atUnit3(GRAVITY)
        into_body = first.attitude().matrix().T
        acceleration = (second.velocity() - first.velocity()) / duration
        expected = into_body @ (acceleration - magnitude * direction.point3())
        if jacobians is not None:
            turn = into_body @ second.attitude().matrix()
            jacobians[0] = np.hstack((skew(expected), np.zeros((3, 3)), -IDENTITY / duration))
            jacobians[1] = np.hstack((np.zeros((3, 6)), turn / duration))
            jacobians[2] = -force_by_bias
            jacobians[3] = -magnitude * into_body @ direction.basis()
        bias = values.atConstantBias(IMU_ERROR(after.index)).vector()
        residual: Array = expected - unbiased - force_by_bias @ bias
        return residual

    noise = gtsam.noiseModel.Gaussian.Covariance(
        preintegrated.preintMeasCov()[6:, 6:] / duration**2
    )
    keys = [STATE(before.index), STATE(after.index), IMU_ERROR(after.index), GRAVITY]
    return gtsam.CustomFactor(noise, keys, error)


def rate_factor(epoch: Epoch, density: float) -> gtsam.CustomFactor:
    """The paper's r_omega: the rate variable against the gyro less its bias."""
    reading = epoch.interval.gyro[-1]
    by_bias = np.hstack((np.zeros((3, 3)), IDENTITY))

    def error(_: gtsam.CustomFactor, values: gtsam.Values, jacobians: Jacobians) -> Array:
        if jacobians is not None:
            jacobians[0], jacobians[1] = IDENTITY, by_bias
        gyro_bias = values.atConstantBias(IMU_ERROR(epoch.index)).gyroscope()
        residual: Array = values.atVector(RATE(epoch.index)) - (reading - gyro_bias)
        return residual

    noise = gtsam.noiseModel.Isotropic.Sigma(3, density / np.sqrt(epoch.interval.steps.max()))
    return gtsam.CustomFactor(noise, [RATE(epoch.index), IMU_ERROR(epoch.index)], error)
