"""The GNSS residuals, baseline and absolute, and the standstill residual.

Jacobians are with respect to GTSAM's tangent of a NavState: rotation, position and velocity, all
in the IMU's frame.
"""

from __future__ import annotations

import gtsam
import numpy as np

from ..geodesy import Array
from .epoch import Epoch
from .rotations import IDENTITY
from .variables import ALIGNMENT, BIAS, STATE, WANDER

Jacobians = list[Array] | None


def fix_residual(epoch: Epoch, values: gtsam.Values) -> tuple[Array, Array]:
    """Antenna plus wander minus fix, in the local frame, and its Jacobian.

    The Jacobian's columns are the state's, then the alignment's. This is the hottest code in the
    package, and at this size plain floats are several times faster than arrays.
    """
    state = values.atNavState(STATE(epoch.index))
    cosine, sine, delay, height_delay, *lever_arm = values.atVector(ALIGNMENT).tolist()
    east, north, up = epoch.measured.tolist()
    level = epoch.excursion.at(-delay, lever_arm)
    axes = zip(
        state.attitude().matrix().tolist(),
        state.position().tolist(),
        state.velocity().tolist(),
        values.atVector(WANDER(epoch.index)).tolist(),
        epoch.gravity.tolist(),
        (cosine * east + sine * north, cosine * north - sine * east, up),
        ((-east, -north), (-north, east), (0.0, 0.0)),
        (level, level, epoch.excursion.at(-height_delay, lever_arm)),
        (delay, delay, height_delay),
        strict=True,
    )
    rows = []
    for axis, terms in enumerate(axes):
        (a, b, c), position, velocity, wander, gravity, fix, by_heading, excursion, late = terms
        (x, y, z), (dx, dy, dz), turn = excursion
        antenna = position + a * x + b * y + c * z + late * (0.5 * late * gravity - velocity)
        by_delay = late * gravity - velocity - (a * dx + b * dy + c * dz)
        rows.append((
            antenna + wander - fix,
            y * c - z * b, z * a - x * c, x * b - y * a,
            a, b, c,
            -late * a, -late * b, -late * c,
            *by_heading,
            *((by_delay, 0.0) if axis < 2 else (0.0, by_delay)),
            *[a * turn[i] + b * turn[i + 3] + c * turn[i + 6] for i in range(3)],
        ))  # fmt: skip
    table = np.array(rows, order="F")
    return table[:, 0], table[:, 1:]


def absolute_factor(epoch: Epoch, noise: gtsam.noiseModel.Base) -> gtsam.CustomFactor:
    """Stage two: the paper's r_p."""

    def error(_: gtsam.CustomFactor, values: gtsam.Values, jacobians: Jacobians) -> Array:
        residual, jacobian = fix_residual(epoch, values)
        if jacobians is not None:
            jacobians[0], jacobians[1], jacobians[2] = jacobian[:, :9], IDENTITY, jacobian[:, 9:]
        return residual

    return gtsam.CustomFactor(noise, [STATE(epoch.index), WANDER(epoch.index), ALIGNMENT], error)


def baseline_factor(
    before: Epoch, after: Epoch, noise: gtsam.noiseModel.Base
) -> gtsam.CustomFactor:
    """Stage one: the paper's r_d, the difference of two absolute residuals."""

    def error(_: gtsam.CustomFactor, values: gtsam.Values, jacobians: Jacobians) -> Array:
        first, second = fix_residual(before, values), fix_residual(after, values)
        if jacobians is not None:
            jacobians[0], jacobians[1] = -first[1][:, :9], -IDENTITY
            jacobians[2], jacobians[3] = second[1][:, :9], IDENTITY
            jacobians[4] = second[1][:, 9:] - first[1][:, 9:]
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
