"""The GNSS residuals, baseline and absolute, and those of long turns, standstill and bias drift.

Jacobians are with respect to GTSAM's tangent of a NavState: rotation, position and velocity, all
in the IMU's frame.
"""

from __future__ import annotations

import gtsam
import numpy as np

from ...geodesy import Array
from ..epochs.chain import POSITION, ROTATION, VELOCITY, Chain
from ..epochs.epoch import Epoch
from ..epochs.rotations import IDENTITY, skew
from ..intake.cadence import Nominal
from .variables import ALIGNMENT, IMU_ERROR, SCALE, STATE, WANDER, as_bias

Jacobians = list[Array] | None
_EYE, _UNIT = np.eye(6), gtsam.noiseModel.Unit.Create(6)


def fix_residual(
    epoch: Epoch,
    nominal: Nominal,
    values: gtsam.Values,
    jacobian: list[tuple[float, ...]] | None = None,
) -> Array:
    """Antenna plus wander minus fix, in the local frame. Appends its rows to `jacobian`, if given.

    The Jacobian's columns are the state's, then the alignment's. This is the hottest code in the
    package, and at this size plain floats are several times faster than arrays.
    """
    state = values.atNavState(STATE(epoch.index))
    cosine, sine, delay, height_delay, jitter_share, *lever_arm = values.atVector(
        ALIGNMENT
    ).tolist()
    tick = epoch.fix.tick
    on_time = nominal.get(tick.stamped, tick.nominal)
    jitter = tick.stamped - on_time
    shift = epoch.time - on_time - jitter_share * jitter
    delay, height_delay = delay + shift, height_delay + shift
    east, north, up = epoch.measured.tolist()
    level = epoch.path.at(-delay, lever_arm)
    axes = zip(
        state.attitude().matrix().tolist(),
        (state.position() + values.atVector(WANDER(epoch.index))).tolist(),
        state.velocity().tolist(),
        epoch.gravity.tolist(),
        (cosine * east + sine * north, cosine * north - sine * east, up),
        ((-east, -north), (-north, east), None),
        (level, level, epoch.path.at(-height_delay, lever_arm)),
        (delay, delay, height_delay),
        strict=True,
    )
    residual = []
    for (a, b, c), position, velocity, gravity, fix, by_heading, path, late in axes:
        (x, y, z), (dx, dy, dz), turn = path
        antenna = position + a * x + b * y + c * z + late * (0.5 * late * gravity - velocity)
        residual.append(antenna - fix)
        if jacobian is not None:
            by_delay = late * gravity - velocity - (a * dx + b * dy + c * dz)
            jacobian.append((
                y * c - z * b, z * a - x * c, x * b - y * a,
                a, b, c,
                -late * a, -late * b, -late * c,
                *((*by_heading, by_delay, 0.0) if by_heading else (0.0, 0.0, 0.0, by_delay)),
                -jitter * by_delay,
                a * turn[0] + b * turn[3] + c * turn[6],
                a * turn[1] + b * turn[4] + c * turn[7],
                a * turn[2] + b * turn[5] + c * turn[8],
            ))  # fmt: skip
    return np.array(residual)


def _linearized(epoch: Epoch, nominal: Nominal, values: gtsam.Values) -> tuple[Array, Array, Array]:
    """The residual, and its Jacobians by the state and by the alignment."""
    rows: list[tuple[float, ...]] = []
    residual = fix_residual(epoch, nominal, values, rows)
    jacobian = np.array(rows, order="F")
    return residual, jacobian[:, :9], jacobian[:, 9:]


def absolute_factor(
    epoch: Epoch, nominal: Nominal, noise: gtsam.noiseModel.Base
) -> gtsam.CustomFactor:
    """Stage two: the paper's r_p."""

    def error(_: gtsam.CustomFactor, values: gtsam.Values, jacobians: Jacobians) -> Array:
        if jacobians is None:
            return fix_residual(epoch, nominal, values)
        residual, jacobians[0], jacobians[2] = _linearized(epoch, nominal, values)
        jacobians[1] = IDENTITY
        return residual

    return gtsam.CustomFactor(noise, [STATE(epoch.index), WANDER(epoch.index), ALIGNMENT], error)


def baseline_factor(
    before: Epoch, after: Epoch, nominal: Nominal, noise: gtsam.noiseModel.Base
) -> gtsam.CustomFactor:
    """Stage one: the paper's r_d, the difference of two absolute residuals."""

    def error(_: gtsam.CustomFactor, values: gtsam.Values, jacobians: Jacobians) -> Array:
        if jacobians is None:
            return fix_residual(after, nominal, values) - fix_residual(before, nominal, values)
        first, by_first, aligning_first = _linearized(before, nominal, values)
        second, jacobians[2], aligning_second = _linearized(after, nominal, values)
        jacobians[0], jacobians[1], jacobians[3] = -by_first, -IDENTITY, IDENTITY
        jacobians[4] = aligning_second - aligning_first
        return second - first

    keys = [key(epoch.index) for epoch in (before, after) for key in (STATE, WANDER)]
    return gtsam.CustomFactor(noise, [*keys, ALIGNMENT], error)


def chain_factor(before: Epoch, after: Epoch, chain: Chain) -> gtsam.CustomFactor:
    """The preintegrated residuals of Forster et al. (T-RO 2017), in the earlier IMU frame."""
    duration, nudge = after.interval.duration, 1e-6

    def residual(first: gtsam.NavState, second: gtsam.NavState, errors: Array) -> Array:
        bias = as_bias(errors[:6])
        predicted = chain.predict(first, bias, errors[6:])
        turn = gtsam.Rot3.Logmap(second.attitude().compose(predicted.attitude().inverse()))
        apart = second.position() - predicted.position(), second.velocity() - predicted.velocity()
        return np.ravel(np.array((apart[0], turn, apart[1])) @ first.attitude().matrix())

    def error(_: gtsam.CustomFactor, values: gtsam.Values, jacobians: Jacobians) -> Array:
        first, second = (values.atNavState(STATE(epoch.index)) for epoch in (before, after))
        imu_error = values.atConstantBias(IMU_ERROR(after.index)).vector()
        errors = np.concatenate((imu_error, values.atVector(SCALE)[3:]))
        here = residual(first, second, errors)
        if jacobians is not None:
            back = first.attitude().matrix().T
            gained = second.velocity() - first.velocity() - duration * after.gravity
            coasted = duration * (first.velocity() + 0.5 * duration * after.gravity)
            by_first, by_second = -np.eye(9), np.kron(np.eye(3), back @ second.attitude().matrix())
            by_first[POSITION, ROTATION] = skew(
                back @ (second.position() - first.position() - coasted)
            )
            by_first[POSITION, VELOCITY] = -duration * IDENTITY
            by_first[VELOCITY, ROTATION] = skew(back @ gained)
            tangent = np.r_[ROTATION, POSITION, VELOCITY]
            jacobians[0], jacobians[1] = by_first[:, tangent], by_second[:, tangent]
            nudged = [residual(first, second, errors + step) for step in nudge * np.eye(9)]
            by_errors = (np.array(nudged) - here).T / nudge
            jacobians[2] = by_errors[:, :6]
            jacobians[3] = np.hstack((np.zeros((9, 3)), by_errors[:, 6:]))
        return here

    keys = [STATE(before.index), STATE(after.index), IMU_ERROR(after.index), SCALE]
    return gtsam.CustomFactor(gtsam.noiseModel.Gaussian.Covariance(chain.covariance()), keys, error)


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
        gyro_bias = values.atConstantBias(IMU_ERROR(after.index)).gyroscope()
        return np.concatenate((gyro_bias - mean_rate, second.velocity() - first.velocity()))

    keys = [STATE(before.index), STATE(after.index), IMU_ERROR(after.index)]
    return gtsam.CustomFactor(noise, keys, error)


def drift_factor(
    before: Epoch, after: Epoch, sigmas: Array, values: gtsam.Values
) -> gtsam.LinearContainerFactor:
    """The biases walk. They are the total errors less the scale errors' part: a linear factor."""
    first, second = IMU_ERROR(before.index), IMU_ERROR(after.index)
    change = before.regressor - after.regressor
    moved = values.atConstantBias(second).vector() - values.atConstantBias(first).vector()
    residual = (moved + change * values.atVector(SCALE)) / sigmas
    weight = _EYE / sigmas
    linear = gtsam.JacobianFactor(
        first, -weight, second, weight, SCALE, weight * change, -residual, _UNIT
    )
    return gtsam.LinearContainerFactor(linear, values)
