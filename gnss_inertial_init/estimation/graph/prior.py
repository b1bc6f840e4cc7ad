"""All that is known from before the window, as one factor on its oldest epoch."""

from __future__ import annotations

import math
from collections.abc import Mapping

import gtsam
import numpy as np

from ...config import Config
from ...geodesy import Array
from ..epochs.epoch import Epoch
from ..epochs.rotations import IDENTITY, UP, about_vertical, skew
from .belief import FIXED, Belief
from .factors import Jacobians
from .mixture_priors import BLOCKS
from .variables import (
    ALIGNMENT,
    DELAY,
    GRAVITY,
    HEIGHT_DELAY,
    IMU_ERROR,
    SCALE,
    STATE,
    WANDER,
    Column,
    marginal_keys,
)

# Wide enough to add no information, narrow enough to keep the first solves regular.
START_TILT = 1.0  # rad
START_POSITION = 30.0  # m; in stage one this alone fixes the translation
START_VELOCITY = 50.0  # m/s
START_GRAVITY = 0.02  # rad
UNKNOWN_YAW = 100.0  # rad
DELAY_WALK = 0.002  # s/sqrt(s): a receiver's filter lags more in some motions than in others
RECTIFICATION = 0.005  # m/s^2 of mean that an accelerometer gains for each (m/s^2)^2 of vibration


class Prior:
    """A Gaussian about `values`, in coordinates that stay valid when the heading changes.

    Position enters as it was at the fix's own instant, p - v * delay. A new heading turns v, and
    a prior on p itself would then make the delay look known.
    """

    def __init__(self, epoch: Epoch, values: gtsam.Values) -> None:
        self._epoch, self._allowed = epoch.index, epoch.fix.time - epoch.time
        self._attitude = values.atNavState(STATE(epoch.index)).attitude()
        self._gravity = values.atUnit3(GRAVITY) if values.exists(GRAVITY) else None
        self._up = self._attitude.unrotate(UP)
        self._gyro_error = values.atConstantBias(IMU_ERROR(epoch.index)).gyroscope()
        self._centre, self._jacobian = self._coordinates(values)
        self._root = np.zeros_like(self._jacobian)
        self._rhs = np.zeros(len(self._centre))

    @classmethod
    def at_start(
        cls, epoch: Epoch, values: gtsam.Values, config: Config, wander: Array,
        widest: Mapping[str, Belief],
    ) -> Prior:  # fmt: skip
        prior = cls(epoch, values)
        sigmas = np.full(len(prior._centre), np.inf)
        sigmas[Column.POSITION], sigmas[Column.VELOCITY] = START_POSITION, START_VELOCITY
        sigmas[Column.WANDER], sigmas[Column.GRAVITY] = wander, START_GRAVITY
        sigmas[Column.RECTIFICATION] = RECTIFICATION if config.method.follow_vibration else FIXED
        prior._root = np.diag(1 / sigmas)
        vertical = prior._attitude.unrotate(UP)  # yaw is the local frame's own choice
        level = IDENTITY - np.outer(vertical, vertical)
        prior._root[Column.ROTATION, Column.ROTATION] = level / START_TILT
        prior._centre[Column.POSITION.start : Column.HEADING.start] = 0.0
        for name, block in BLOCKS.items():
            prior._centre[block] = widest[name].mean
            prior._root[block, block] = np.linalg.inv(np.linalg.cholesky(widest[name].covariance))
        prior._root[:, Column.SCALE] -= prior._root[:, Column.BIAS] * epoch.regressor
        return prior

    @classmethod
    def from_marginal(
        cls,
        epoch: Epoch,
        values: gtsam.Values,
        augmented_hessian: Array,
        held_delay_sigma: float | None,
        elapsed: float,
        least_yaw_variance: float,
    ) -> Prior:
        """From the marginal on GTSAM's tangents. The delay has walked for `elapsed` seconds.

        Each epoch leaves the window linearized at its own estimate of the tilt. The differences
        look like acceleration, and would add up to a heading. Where the IMU is unexcited, the
        yaw walks by just enough to stay as uncertain as it was: `least_yaw_variance`.
        """
        prior = cls(epoch, values)
        change = np.eye(len(augmented_hessian))
        change[:-1, :-1] = np.linalg.inv(prior._jacobian)
        system = change.T @ augmented_hessian @ change

        _walk(system, np.eye(len(system))[Column.DELAY], DELAY_WALK**2 * elapsed)
        if held_delay_sigma is not None:  # nothing is learned of a delay while it is held
            system[Column.DELAY] = system[:, Column.DELAY] = 0.0
            system[Column.DELAY, Column.DELAY] = held_delay_sigma**-2
            system[Column.DELAY, -1] = -prior._centre[Column.DELAY] * held_delay_sigma**-2
        if least_yaw_variance:
            spurious = least_yaw_variance - _variance(system[:-1, :-1], prior._yaw)
            _walk(system, np.append(prior._yaw, 0.0), max(spurious, 0.0))

        # Heading and yaw may be unobserved, so this root must allow for zero eigenvalues.
        scale = np.sqrt(np.abs(np.diag(system)[:-1])) + 1e-9
        strength, axes = np.linalg.eigh(system[:-1, :-1] / np.outer(scale, scale))
        root = np.sqrt(np.maximum(strength, 1e-14))
        prior._root = root[:, None] * axes.T * scale
        prior._rhs = (strength > 1e-14) * (axes.T @ (system[:-1, -1] / scale)) / root
        return prior

    @property
    def yaw_variance(self) -> float:
        return _variance(self._root.T @ self._root, self._yaw)

    @property
    def _yaw(self) -> Array:
        direction = np.zeros(len(self._centre))
        direction[Column.ROTATION] = self._attitude.unrotate(UP)
        return direction

    def factor(self) -> gtsam.CustomFactor:
        keys = marginal_keys(self._epoch, self._gravity is not None)

        def error(_: gtsam.CustomFactor, values: gtsam.Values, jacobians: Jacobians) -> Array:
            coordinates, jacobian = self._coordinates(values)
            if jacobians is not None:
                weighted = self._root @ jacobian
                for slot, columns in enumerate(keys.values()):
                    jacobians[slot] = weighted[:, columns]
            residual: Array = self._root @ (coordinates - self._centre) - self._rhs
            return residual

        return gtsam.CustomFactor(gtsam.noiseModel.Unit.Create(len(self._centre)), [*keys], error)

    def shift(self, step: Array) -> None:
        """Moves `step` from the wander into the position."""
        self._centre[Column.POSITION] += step
        self._centre[Column.WANDER] -= step

    def free_heading(self) -> None:
        """Forgets the yaw, and ties position and velocity to ENU, as a search needs them."""
        cosine, sine = self._centre[Column.HEADING]
        self._root[:, Column.HEADING] = 0.0
        for part in (Column.POSITION, Column.VELOCITY, Column.WANDER):
            east, north, _ = about_vertical(cosine, sine) @ self._centre[part]
            by_heading = np.array(((east, north), (north, -east), (0.0, 0.0)))
            self._root[:, Column.HEADING] -= self._root[:, part] @ by_heading
        along = self._root @ self._yaw
        without = np.eye(len(along)) - np.outer(along, along) / (along @ along)
        self._root, self._rhs = without @ self._root, without @ self._rhs

    def _coordinates(self, values: gtsam.Values) -> tuple[Array, Array]:
        """The coordinates, and their Jacobian with respect to GTSAM's tangents."""
        state = values.atNavState(STATE(self._epoch))
        alignment = values.atVector(ALIGNMENT)
        delay = alignment[[DELAY, DELAY, HEIGHT_DELAY]] - self._allowed
        velocity, rotation = state.velocity(), state.attitude().matrix()
        # Yaw and the gyro's bias about the vertical must not mix with tilt and the other two
        # biases, which are known far better: a new tilt would pass for a measurement of them.
        yaw, swing = _yaw_then_tilt(self._attitude.between(state.attitude()), self._up)
        tilt = gtsam.Rot3.Expmap(swing).matrix()
        imu_error = values.atConstantBias(IMU_ERROR(self._epoch)).vector()
        moved = tilt @ (imu_error[3:] - self._gyro_error)
        imu_error[3:] = self._gyro_error + moved
        parts = [
            yaw + swing,
            state.position() - delay * velocity,
            velocity,
            values.atVector(WANDER(self._epoch)),
            imu_error,
            alignment,
            values.atVector(SCALE),
        ]
        if self._gravity is not None:
            direction = values.atUnit3(GRAVITY)
            parts.append(self._gravity.basis().T @ direction.point3())
        coordinates = np.concatenate(parts)

        jacobian = np.eye(len(coordinates))
        vertical = np.outer(self._up, self._up)
        by_swing = gtsam.Rot3.ExpmapDerivative(swing) @ (IDENTITY - vertical)
        by_turn = np.linalg.inv(tilt.T @ vertical + by_swing)
        jacobian[Column.ROTATION, Column.ROTATION] = by_turn
        jacobian[Column.GYRO_BIAS, Column.ROTATION] = -skew(moved) @ tilt @ by_swing @ by_turn
        jacobian[Column.GYRO_BIAS, Column.GYRO_BIAS] = tilt
        jacobian[Column.POSITION, Column.POSITION] = rotation
        jacobian[Column.POSITION, Column.VELOCITY] = -delay[:, None] * rotation
        jacobian[(3, 4, 5), (Column.DELAY, Column.DELAY, Column.HEIGHT_DELAY)] = -velocity
        jacobian[Column.VELOCITY, Column.VELOCITY] = rotation
        if self._gravity is not None:
            jacobian[Column.GRAVITY, Column.GRAVITY] = self._gravity.basis().T @ direction.basis()
        return coordinates, jacobian


def _yaw_then_tilt(change: gtsam.Rot3, up: Array) -> tuple[Array, Array]:
    """The two rotation vectors of a swing-twist decomposition."""
    quaternion = change.toQuaternion().coeffs()
    yaw = math.remainder(2 * math.atan2(quaternion[:3] @ up, quaternion[3]), math.tau) * up
    return yaw, gtsam.Rot3.Logmap(gtsam.Rot3.Expmap(yaw).between(change))


def _walk(system: Array, direction: Array, variance: float) -> None:
    """Adds that much noise along `direction` to an augmented Hessian."""
    reach = system @ direction
    system -= np.outer(reach, reach) * (variance / (1 + variance * direction @ reach))


def _variance(hessian: Array, direction: Array) -> float:
    """Along `direction`, with the heading variable held."""
    held = hessian + np.outer(direction, direction) / UNKNOWN_YAW**2
    held[Column.HEADING] = held[:, Column.HEADING] = 0.0
    held[Column.HEADING, Column.HEADING] = np.eye(2)
    information = 1 / float(direction @ np.linalg.solve(held, direction)) - UNKNOWN_YAW**-2
    return 1 / max(information, UNKNOWN_YAW**-2)
