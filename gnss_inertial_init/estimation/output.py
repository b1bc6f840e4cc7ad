"""Puts a propagated state into the published frames."""

from __future__ import annotations

import math

import gtsam
import numpy as np

from ..config import Config
from ..geodesy import Array
from ..measurements import Quaternion, Vector3
from .epochs.chain import ACCEL_BIAS, GYRO_BIAS, POSITION, ROTATION, VELOCITY
from .epochs.rotations import IDENTITY, mounting, skew
from .graph.variables import Column
from .results import Estimate
from .state.propagation import Propagator
from .state.snapshot import Snapshot


class Output:
    """Of one propagator. What does not change from sample to sample is worked out once."""

    def __init__(self, config: Config, propagator: Propagator) -> None:
        self._propagator = propagator
        snapshot = propagator.snapshot
        self._delay = config.gnss.delay + snapshot.delay
        self._mounting = mounting(tuple(config.imu.mounting_rpy_deg))
        to_body = gtsam.Rot3(self._mounting)
        self._to_imu = to_body.inverse()
        self._mounting_xyzw, self._imu_position = _quaternion(to_body), config.imu.position
        noise = snapshot.imu_noise
        self._noises = float(noise.gyro), float(max(noise.accel_across, noise.accel_along))
        self._to_origin = -np.array(config.imu.position) if any(config.imu.position) else None
        biases = (
            propagator.gyro_bias / propagator.gyro_gain,
            snapshot.solution.sensors[Column.ACCEL_BIAS],
        )
        self._body_biases = [_plain(self._mounting @ bias) for bias in biases]
        self._source: Array | None = None  # the covariance from which the published ones were made

    def estimate(self, time: float, start_ns: int) -> Estimate:
        propagator, snapshot = self._propagator, self._propagator.snapshot
        state = propagator.state_enu(time)
        (position, rotation), velocity = self._pose(state), state.velocity()
        attitude = rotation.matrix()
        # On arrays this small, `dot` takes a third of the time of `@`.
        rate = self._mounting.dot(propagator.reading - propagator.gyro_bias)
        if self._to_origin is not None:
            velocity = velocity + attitude.dot(skew(rate).dot(self._to_origin))
        if (source := propagator.covariance()) is not self._source:
            self._source = source
            self._covariances = self._uncertainty(source, attitude, velocity, rate)
        covariance, twist = self._covariances
        return Estimate(
            stamp_ns=start_ns + round(time * 1e9),
            orientation_xyzw=_quaternion(rotation),
            position_enu=_plain(position),
            velocity_enu=_plain(velocity),
            velocity_body=_plain(velocity.dot(attitude)),
            angular_velocity=_plain(rate),
            gyro_bias=self._body_biases[0],
            accel_bias=self._body_biases[1],
            gravity_body=_plain(propagator.gravity.dot(attitude)),
            heading_sigma_deg=math.degrees(math.sqrt(covariance[5, 5])),
            fix_delay=self._delay,
            fix_delay_sigma=snapshot.solution.delay_sigma,
            covariance=covariance.copy(),
            twist_covariance=twist.copy(),
            mounting_xyzw=self._mounting_xyzw,
            imu_position=self._imu_position,
            gyro_noise=self._noises[0],
            accel_noise=self._noises[1],
        )

    def pose(self, time: float) -> tuple[float, ...]:
        """The position and then the orientation of `estimate`, for a fraction of its cost."""
        position, rotation = self._pose(self._propagator.state_enu(time))
        return _plain(position) + _quaternion(rotation)

    def _pose(self, state: gtsam.NavState) -> tuple[Array, gtsam.Rot3]:
        position, rotation = state.position(), state.attitude() * self._to_imu
        if self._to_origin is not None:
            position = position + rotation.rotate(self._to_origin)
        return position, rotation

    def _uncertainty(
        self, source: Array, attitude: Array, velocity: Array, rate: Array
    ) -> tuple[Array, Array]:
        snapshot = self._propagator.snapshot
        interval = snapshot.epoch.interval
        rate_variance = snapshot.imu_noise.gyro**2 * len(interval.steps) / interval.duration
        moved = np.eye(15, 18)
        moved[GYRO_BIAS, GYRO_BIAS] = moved[ACCEL_BIAS, ACCEL_BIAS] = self._mounting
        if self._to_origin is not None:
            swing = attitude @ skew(self._to_origin)
            moved[POSITION, ROTATION] = -skew(attitude @ self._to_origin)
            moved[VELOCITY, ROTATION] = skew(swing @ rate)
            moved[VELOCITY, GYRO_BIAS] = swing @ self._mounting
        covariance = moved @ source @ moved.T
        if self._to_origin is not None:
            covariance[VELOCITY, VELOCITY] += rate_variance * swing @ swing.T
        by_state = np.zeros((6, 15))
        by_state[:3, ROTATION] = attitude.T @ skew(velocity)
        by_state[:3, VELOCITY] = attitude.T
        by_state[3:, GYRO_BIAS] = -IDENTITY
        twist = by_state @ covariance @ by_state.T
        twist[3:, 3:] += rate_variance * IDENTITY
        return 0.5 * (covariance + covariance.T), 0.5 * (twist + twist.T)


def orientation(config: Config, snapshot: Snapshot) -> Quaternion:
    """Of the body at the snapshot's epoch."""
    to_imu = mounting(tuple(config.imu.mounting_rpy_deg)).T
    return _quaternion(gtsam.Rot3(snapshot.frame.to_enu @ snapshot.attitude @ to_imu))


def _quaternion(rotation: gtsam.Rot3) -> Quaternion:
    x, y, z, w = rotation.toQuaternion().coeffs().tolist()
    return x, y, z, w


def _plain(vector: Array) -> Vector3:
    x, y, z = vector.tolist()
    return x, y, z
