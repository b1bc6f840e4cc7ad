"""Carries an epoch's state forward on the IMU and puts it in the published frames."""

from __future__ import annotations

import math
from itertools import pairwise

import gtsam
import numpy as np

from ..config import Config
from ..geodesy import Array
from ..measurements import Quaternion, Vector3
from .epochs.epoch import Epoch
from .epochs.preintegration import preintegrator
from .epochs.rotations import IDENTITY, UP, mounting, skew
from .graph.variables import Column
from .intake.imu_buffer import GYRO, ImuBuffer
from .results import Estimate
from .smoother import Smoother

# The layout of `Estimate.covariance`.
POSITION, ROTATION, VELOCITY, GYRO_BIAS, ACCEL_BIAS = (slice(i, i + 3) for i in range(0, 15, 3))
COVARIANCE_PERIOD = 0.2  # s for which it is reused; it changes little, and costs the most
_FROM_MARGINAL = np.r_[
    Column.POSITION, Column.ROTATION, Column.VELOCITY, Column.GYRO_BIAS, Column.ACCEL_BIAS
]
_FROM_PREINTEGRATED = np.ix_(*[np.r_[3:6, 0:3, 6:9]] * 2)


class Propagator:
    """A snapshot of the smoother at one epoch. It works only when an estimate is asked for."""

    def __init__(self, config: Config, smoother: Smoother, epoch: Epoch, start_ns: int) -> None:
        graph = smoother.graph
        self._start_ns = start_ns
        self._epoch = epoch
        self._state, sensors = graph.state(epoch), smoother.solution.sensors
        self._gyro_bias = sensors[Column.GYRO_BIAS] - sensors[Column.GYRO_SCALE] * epoch.drifted
        self._accel_bias = sensors[Column.ACCEL_BIAS]
        self._gyro_gain = (1 - sensors[Column.GYRO_SCALE]).tolist()
        rectified = sensors[Column.RECTIFICATION] * epoch.load[:3]
        self._bias = gtsam.imuBias.ConstantBias(self._accel_bias + rectified, self._gyro_bias)
        self._solution = smoother.solution
        self._to_enu = graph.frame.to_enu @ graph.heading
        self._centre = graph.frame.centre
        self._delay = config.gnss.delay + graph.delay
        self._displacement = graph.wander(epoch) * epoch.displaced
        self._mounting = mounting(tuple(config.imu.mounting_rpy_deg))
        self._to_origin = -np.array(config.imu.position) if any(config.imu.position) else None
        # The scale error multiplies the whole reading, so it has its share of the bias.
        self._true_bias = self._gyro_bias / self._gyro_gain
        biases = self._true_bias, self._accel_bias
        self._body_biases = [_plain(self._mounting @ bias) for bias in biases]
        self._gravity = self._to_enu @ epoch.gravity
        self._uncertain_at = -math.inf
        self._noise = smoother.weights.imu_noise(epoch)
        self._preintegrated = preintegrator(
            self._noise, epoch.interval.mean[3:], epoch.gravity, self._bias
        )
        self._time = epoch.time
        self._reading = epoch.interval.gyro[-1]
        self._base: Array | None = None

    def advance(self, buffer: ImuBuffer, time: float) -> None:
        """In plain floats, since a call brings only a few samples."""
        if time <= self._time:
            return
        samples = buffer.rows(self._time, time)
        gx, gy, gz = self._gyro_gain
        integrate = self._preintegrated.integrateMeasurement
        for (then, p, q, r, x, y, z), (now, p2, q2, r2, x2, y2, z2) in pairwise(samples):
            if (step := now - then) > 1e-9:
                p, q, r = gx * (p + p2) / 2, gy * (q + q2) / 2, gz * (r + r2) / 2
                x, y, z, half = (x + x2) / 2, (y + y2) / 2, (z + z2) / 2, step / 2
                # GTSAM holds the attitude of a step's start, so turn the force back by half of it.
                force = (
                    x + half * (q * z - r * y),
                    y + half * (r * x - p * z),
                    z + half * (p * y - q * x),
                )
                both = np.array((force, (p, q, r)))
                integrate(both[0], both[1], step)
        self._time, self._reading = time, np.multiply(samples[-1][GYRO], self._gyro_gain)

    def estimate(self) -> Estimate:
        state = self._preintegrated.predict(self._state, self._bias)
        attitude = self._to_enu @ state.attitude().matrix() @ self._mounting.T
        velocity = self._to_enu @ state.velocity()
        position = self._centre + self._to_enu @ state.position()
        rate = self._mounting @ (self._reading - self._gyro_bias)
        if self._to_origin is not None:
            position = position + attitude @ self._to_origin
            velocity = velocity + attitude @ skew(rate) @ self._to_origin
        if self._time >= self._uncertain_at + COVARIANCE_PERIOD:
            self._uncertain_at = self._time
            self._covariances = self._uncertainty(attitude, velocity, rate)
        covariance, twist = self._covariances
        x, y, z, w = gtsam.Rot3(attitude).toQuaternion().coeffs().tolist()
        return Estimate(
            stamp_ns=self._start_ns + round(self._time * 1e9),
            orientation_xyzw=(x, y, z, w),
            position_enu=_plain(position),
            velocity_enu=_plain(velocity),
            velocity_body=_plain(velocity @ attitude),
            angular_velocity=_plain(rate),
            gyro_bias=self._body_biases[0],
            accel_bias=self._body_biases[1],
            gravity_body=_plain(self._gravity @ attitude),
            heading_sigma_deg=math.degrees(math.sqrt(covariance[5, 5])),
            fix_delay=self._delay,
            fix_delay_sigma=self._solution.delay_sigma,
            covariance=covariance.copy(),
            twist_covariance=twist.copy(),
        )

    def _uncertainty(self, attitude: Array, velocity: Array, rate: Array) -> tuple[Array, Array]:
        covariance, interval = self._covariance(attitude), self._epoch.interval
        density = self._noise.gyro**2 + self._noise.by_channel[:3].mean()
        rate_variance = density * len(interval.steps) / interval.duration
        if self._to_origin is not None:
            swing = attitude @ skew(self._to_origin)
            moved = np.eye(15)
            moved[POSITION, ROTATION] = -skew(attitude @ self._to_origin)
            moved[VELOCITY, ROTATION] = skew(swing @ rate)
            moved[VELOCITY, GYRO_BIAS] = swing
            covariance = moved @ covariance @ moved.T
            covariance[VELOCITY, VELOCITY] += rate_variance * swing @ swing.T
            covariance = 0.5 * (covariance + covariance.T)
        by_state = np.zeros((6, 15))
        by_state[:3, ROTATION] = attitude.T @ skew(velocity)
        by_state[:3, VELOCITY] = attitude.T
        by_state[3:, GYRO_BIAS] = -IDENTITY
        twist = by_state @ covariance @ by_state.T
        twist[3:, 3:] += rate_variance * IDENTITY
        return covariance, 0.5 * (twist + twist.T)

    def _covariance(self, attitude: Array) -> Array:
        start = self._to_enu @ self._state.attitude().matrix()
        if self._base is None:
            self._base = self._epoch_covariance(start)
        elapsed = self._time - self._epoch.time
        by_velocity = skew(start @ self._preintegrated.deltaVij())
        by_position = skew(start @ self._preintegrated.deltaPij())
        mean_attitude = 0.5 * (attitude + start @ self._mounting.T) * elapsed
        transition = np.eye(15)
        transition[POSITION, ROTATION] = -by_position
        transition[POSITION, VELOCITY] = elapsed * IDENTITY
        transition[POSITION, GYRO_BIAS] = by_position @ mean_attitude / 3
        transition[POSITION, ACCEL_BIAS] = -0.5 * elapsed * mean_attitude
        transition[ROTATION, GYRO_BIAS] = -mean_attitude
        transition[VELOCITY, ROTATION] = -by_velocity
        transition[VELOCITY, GYRO_BIAS] = 0.5 * by_velocity @ mean_attitude
        transition[VELOCITY, ACCEL_BIAS] = -mean_attitude
        covariance = transition @ self._base @ transition.T
        axes = _block_diagonal(start, start, start)
        covariance[:9, :9] += (
            axes @ self._preintegrated.preintMeasCov()[_FROM_PREINTEGRATED] @ axes.T
        )
        symmetric: Array = 0.5 * (covariance + covariance.T)
        return symmetric

    def _epoch_covariance(self, attitude: Array) -> Array:
        axes = _block_diagonal(attitude, attitude, attitude, self._mounting, self._mounting)
        rows = np.eye(len(self._solution.covariance))[_FROM_MARGINAL]
        rows[GYRO_BIAS, Column.GYRO_SCALE] = IDENTITY * self._true_bias
        axes = axes @ rows
        covariance: Array = axes @ self._solution.covariance @ axes.T
        # The search over the circle may have found heading less certain than the linear model did.
        shortfall = max(self._solution.heading_sigma**2 - covariance[5, 5], 0.0)
        covariance[ROTATION, ROTATION] += shortfall * np.outer(UP, UP)
        displacement = self._to_enu @ self._displacement  # a jump may yet prove real
        covariance[POSITION, POSITION] += np.outer(displacement, displacement)
        return covariance


def attitude_at(config: Config, smoother: Smoother, start_ns: int) -> tuple[int, Quaternion]:
    graph, epoch = smoother.graph, smoother.graph.epochs[-1]
    to_imu = mounting(tuple(config.imu.mounting_rpy_deg)).T
    attitude = gtsam.Rot3(graph.frame.to_enu @ graph.attitude(epoch) @ to_imu)
    x, y, z, w = attitude.toQuaternion().coeffs().tolist()
    return start_ns + round(epoch.time * 1e9), (x, y, z, w)


def _block_diagonal(*blocks: Array) -> Array:
    matrix = np.zeros((3 * len(blocks),) * 2)
    for i, block in enumerate(blocks):
        matrix[3 * i : 3 * i + 3, 3 * i : 3 * i + 3] = block
    return matrix


def _plain(vector: Array) -> Vector3:
    x, y, z = vector.tolist()
    return x, y, z
