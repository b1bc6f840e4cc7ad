"""The state from which another estimator starts: as values, in GTSAM's types, and as text."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import gtsam
import numpy as np

from .errors import InputError
from .estimation.results import Estimate
from .geodesy import Array
from .measurements import Quaternion, Vector3

VERSION = 1  # of the text form; new keys do not change it
_POSITION, _ROTATION, _VELOCITY, _GYRO_BIAS, _ACCEL_BIAS = (
    slice(i, i + 3) for i in range(0, 15, 3)
)
_GTSAM_ORDER = np.r_[_ROTATION, _POSITION, _VELOCITY, _ACCEL_BIAS, _GYRO_BIAS]


@dataclass(frozen=True, eq=False)
class Handover:
    """The IMU's own state at one instant, whatever its place on the body."""

    stamp_ns: int  # on the IMU's clock
    orientation_xyzw: Quaternion  # the IMU's axes to ENU
    position_enu: Vector3
    velocity_enu: Vector3
    gyro_bias: Vector3  # in the IMU's axes, as is the next; subtract them from the readings
    accel_bias: Vector3
    gravity_enu: Vector3  # points down
    # 15x15: position, rotation and velocity along the ENU axes, then gyro and accelerometer bias.
    covariance: Array
    gyro_noise: float  # rad/s/sqrt(Hz), with the vibration present
    accel_noise: float  # m/s^2/sqrt(Hz)
    fix_delay: float  # s; a fix's stamp less this is on the IMU's clock
    mounting_xyzw: Quaternion  # the IMU's axes to the body's
    imu_position: Vector3  # in the body frame
    # The node adds these. An Estimate does not know them.
    origin: Vector3 | None = None  # latitude, longitude, altitude
    lever_arm: Vector3 | None = None  # from the IMU to the antenna, in the IMU's axes
    run: str = ""  # a UUID, new for each process of the node
    count: int = 0  # of the estimates that this process has given up
    heading_confirmed: bool | None = None  # by motion; if false, it rests on its source alone
    heading_offset_deg: float | None = None  # these two are as in `Status`
    heading_offset_sigma_deg: float | None = None

    @classmethod
    def from_estimate(cls, estimate: Estimate) -> Handover:
        """Undoes the mounting and `imu.position`, in the state and in its covariance."""
        body, mounting = _rot3(estimate.orientation_xyzw), _rot3(estimate.mounting_xyzw)
        arm = body.rotate(estimate.imu_position)
        swing = body.matrix() @ _skew(estimate.imu_position)
        orbit = -swing @ estimate.angular_velocity  # the IMU's velocity about the body's origin
        moved = np.eye(15)
        moved[_POSITION, _ROTATION] = -_skew(arm)
        moved[_VELOCITY, _ROTATION] = -_skew(orbit)
        moved[_VELOCITY, _GYRO_BIAS] = swing
        moved[_GYRO_BIAS, _GYRO_BIAS] = moved[_ACCEL_BIAS, _ACCEL_BIAS] = mounting.matrix().T
        covariance = moved @ estimate.covariance @ moved.T
        # The gyro's white noise is in the velocity of the body's origin, but not in the IMU's.
        white = estimate.twist_covariance[3:, 3:] - estimate.covariance[_GYRO_BIAS, _GYRO_BIAS]
        covariance[_VELOCITY, _VELOCITY] -= swing @ white @ swing.T
        return cls(
            stamp_ns=estimate.stamp_ns,
            orientation_xyzw=_plain((body * mounting).toQuaternion().coeffs()),
            position_enu=_plain(estimate.position_enu + arm),
            velocity_enu=_plain(estimate.velocity_enu + orbit),
            gyro_bias=_plain(mounting.unrotate(estimate.gyro_bias)),
            accel_bias=_plain(mounting.unrotate(estimate.accel_bias)),
            gravity_enu=_plain(body.rotate(estimate.gravity_body)),
            covariance=0.5 * (covariance + covariance.T),
            gyro_noise=estimate.gyro_noise,
            accel_noise=estimate.accel_noise,
            fix_delay=float(estimate.fix_delay),
            mounting_xyzw=estimate.mounting_xyzw,
            imu_position=estimate.imu_position,
        )

    def nav_state(self) -> gtsam.NavState:
        return gtsam.NavState(_rot3(self.orientation_xyzw), self.position_enu, self.velocity_enu)

    def imu_bias(self) -> gtsam.imuBias.ConstantBias:
        return gtsam.imuBias.ConstantBias(np.array(self.accel_bias), np.array(self.gyro_bias))

    def gtsam_covariance(self) -> Array:
        """Of `nav_state` and `imu_bias` together, in their tangent spaces.

        That is rotation, position, velocity, accelerometer bias, gyro bias; all in the IMU's axes.
        """
        return self._tangent_covariance(_ROTATION, _POSITION, _VELOCITY)

    def prior(self, *keys: int) -> tuple[gtsam.NonlinearFactor, gtsam.Values]:
        """One factor with the whole covariance, and the values at which it is least.

        The keys are those of a NavState and a bias, or of a Pose3, a velocity in ENU and a bias.
        """
        state, values = self.nav_state(), gtsam.Values()
        if len(keys) == 2:
            variables, starts, covariance = [state], [9], self.gtsam_covariance()
        elif len(keys) == 3:
            variables, starts = [state.pose(), state.velocity()], [6, 9]
            covariance = self._tangent_covariance(_ROTATION, _POSITION)
        else:
            raise InputError(f"a prior takes 2 or 3 keys, not {len(keys)}")
        whitening = np.linalg.inv(np.linalg.cholesky(covariance))
        terms: list[object] = []
        for key, variable, block in zip(
            keys, [*variables, self.imu_bias()], np.hsplit(whitening, starts), strict=True
        ):
            values.insert(key, variable)
            terms += key, block
        linear = gtsam.JacobianFactor(*terms, np.zeros(15), gtsam.noiseModel.Unit.Create(15))
        return gtsam.LinearContainerFactor(linear, values), values

    def _tangent_covariance(self, *in_imu_axes: slice) -> Array:
        turn = np.eye(15)
        for part in in_imu_axes:
            turn[part, part] = _rot3(self.orientation_xyzw).matrix().T
        covariance: Array = turn[_GTSAM_ORDER] @ self.covariance @ turn[_GTSAM_ORDER].T
        return covariance


def to_texts(values: Mapping[str, object]) -> dict[str, str]:
    """Each as JSON, which keeps every digit. A matrix is one list, row by row."""
    versioned = {"version": VERSION, **values}
    return {
        key: json.dumps(value, default=lambda array: array.ravel().tolist())
        for key, value in versioned.items()
    }


def from_texts(texts: Mapping[str, str]) -> dict[str, Any]:
    if (version := texts.get("version")) != str(VERSION):
        raise InputError(f"the message's format has version {version}, and this reads {VERSION}")
    return {key: json.loads(text) for key, text in texts.items()}


def handover_from(values: Mapping[str, Any]) -> Handover:
    """Keys that a later release has added are passed over."""
    known = {field.name: values[field.name] for field in fields(Handover) if field.name in values}
    known |= {name: tuple(value) for name, value in known.items() if isinstance(value, list)}
    return Handover(**known | {"covariance": np.reshape(known["covariance"], (15, 15))})


def _rot3(quaternion: Quaternion) -> gtsam.Rot3:
    x, y, z, w = quaternion
    return gtsam.Rot3.Quaternion(w, x, y, z)


def _skew(vector: Vector3 | Array) -> Array:
    return np.cross(np.eye(3), vector)


def _plain(vector: Array) -> Any:
    return tuple(vector.tolist())
