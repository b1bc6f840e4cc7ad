"""The GNSS residuals, baseline and absolute, and the standstill residual.

Jacobians are with respect to GTSAM's tangent of a NavState: rotation, position and velocity, all
in the IMU's frame.
"""

from __future__ import annotations

import gtsam
import numpy as np

from ..geodesy import Array
from .epoch import Epoch
from .rotations import IDENTITY, skew
from .variables import ALIGNMENT, BIAS, DELAY, LEVER_ARM, STATE, WANDER

Jacobians = list[Array] | None


def fix_residual(epoch: Epoch, values: gtsam.Values) -> tuple[Array, Array, Array]:
    """Antenna plus wander minus fix, in the local frame, with its state and alignment Jacobians."""
    state = values.atNavState(STATE(epoch.index))
    alignment = values.atVector(ALIGNMENT)
    cosine, sine, delay = alignment[: DELAY + 1].tolist()
    east, north, up = epoch.measured.tolist()
    rotation = state.attitude().matrix()
    displacement, rate, turn = epoch.excursion.at(-delay, alignment[LEVER_ARM])
    velocity, fall = state.velocity(), delay * epoch.gravity

    antenna = state.position() + rotation @ displacement + delay * (0.5 * fall - velocity)
    fix = (cosine * east + sine * north, cosine * north - sine * east, up)
    residual = antenna + values.atVector(WANDER(epoch.index)) - fix

    by_state = np.concatenate((rotation @ skew(-displacement), rotation, -delay * rotation), axis=1)
    by_alignment = np.empty((3, 6), order="F")
    by_alignment[:, :DELAY] = ((-east, -north), (-north, east), (0.0, 0.0))
    by_alignment[:, DELAY] = fall - velocity - rotation @ rate
    by_alignment[:, LEVER_ARM] = rotation @ turn
    return residual, by_state, by_alignment


def absolute_factor(epoch: Epoch, noise: gtsam.noiseModel.Base) -> gtsam.CustomFactor:
    """Stage two: the paper's r_p."""

    def error(_: gtsam.CustomFactor, values: gtsam.Values, jacobians: Jacobians) -> Array:
        residual, by_state, by_alignment = fix_residual(epoch, values)
        if jacobians is not None:
            jacobians[0], jacobians[1], jacobians[2] = by_state, IDENTITY, by_alignment
        return residual

    return gtsam.CustomFactor(noise, [STATE(epoch.index), WANDER(epoch.index), ALIGNMENT], error)


def baseline_factor(
    before: Epoch, after: Epoch, noise: gtsam.noiseModel.Base
) -> gtsam.CustomFactor:
    """Stage one: the paper's r_d, the difference of two absolute residuals."""

    def error(_: gtsam.CustomFactor, values: gtsam.Values, jacobians: Jacobians) -> Array:
        first, second = fix_residual(before, values), fix_residual(after, values)
        if jacobians is not None:
            jacobians[0], jacobians[1] = -first[1], -IDENTITY
            jacobians[2], jacobians[3] = second[1], IDENTITY
            jacobians[4] = second[2] - first[2]
        return second[0] - first[0]

    keys = [key(epoch.index) for epoch in (before, after) for key in (STATE, WANDER)]
    return gtsam.CustomFactor(noise, [*keys, ALIGNMENT], error)


def rest_factor(before: Epoch, after: Epoch, noise: gtsam.noiseModel.Base) -> gtsam.CustomFactor:
    """At a standstill the gyro reads its bias and the velocity does not change.

    Nothing says that the velocity is zero: noisy fixes cannot tell that from a slow drift.
    """
    by_bias = np.zeros((6, 6))
    by_bias[:3, 3:] = IDENTITY
    mean_rate = after.interval.mean[:3]

    def error(_: gtsam.CustomFactor, values: gtsam.Values, jacobians: Jacobians) -> Array:
        first, second = (values.atNavState(STATE(epoch.index)) for epoch in (before, after))
        if jacobians is not None:
            by_first, by_second = np.zeros((2, 6, 9))
            by_first[3:, 6:] = -first.attitude().matrix()
            by_second[3:, 6:] = second.attitude().matrix()
            jacobians[0], jacobians[1], jacobians[2] = by_first, by_second, by_bias
        gyro_bias = values.atConstantBias(BIAS).gyroscope()
        return np.concatenate((gyro_bias - mean_rate, second.velocity() - first.velocity()))

    return gtsam.CustomFactor(noise, [STATE(before.index), STATE(after.index), BIAS], error)
