"""A level frame whose yaw only the gyro moves. A sound source gives it one heading at all times."""

from __future__ import annotations

import math

import gtsam
import numpy as np

from ...geodesy import Array
from ..epochs.clipping import unmeasured
from ..epochs.preintegration import Interval
from ..epochs.rotations import IDENTITY, about_vertical, yaw_of
from ..epochs.strapdown import attitudes
from ..graph.variables import Column
from ..intake.imu_buffer import ImuBuffer
from ..state.snapshot import Snapshot

MAX_AGE = 2.5  # s between a reading's stamp and the IMU's clock: more than any fix period
# The share of the bias's sigma that is allowed for. At three whole sigmas, a source that drifts
# would often be 15 degrees wrong before it is caught.
BIAS_SHARE = 0.7
LEAST_DRIFT = 5e-4  # rad/s; a real gyro's bias is no steadier over a minute


class GyroFrame:
    """Its tilt and the gyro's errors come from the latest snapshot, which no source has touched."""

    def __init__(self, snapshot: Snapshot, buffer: ImuBuffer) -> None:
        self._buffer, self._snapshot = buffer, snapshot
        self.time, self.attitude = snapshot.epoch.time, snapshot.attitude  # of the IMU
        # Running sums of what spoils its yaw: the bias's sigma, the noise's variance, and the turn.
        self.spoilt = np.zeros(3)

    @property
    def tilt_variance(self) -> float:
        return self._snapshot.tilt_variance

    def follow(self, snapshot: Snapshot) -> float:
        """Takes the snapshot's tilt. Returns this frame's heading according to the motion."""
        self._snapshot = snapshot
        self.advance(snapshot.epoch.time)
        solved = snapshot.attitude @ self._turn(snapshot.epoch.time, self.time)
        between = solved @ self.attitude.T
        heading = yaw_of(between)
        self.attitude = about_vertical(math.cos(heading), -math.sin(heading)) @ solved
        self.spoilt[0] += 1 - between[2, 2]  # a change of tilt moves the yaw to second order
        return heading

    def advance(self, time: float) -> None:
        if time <= self.time:
            return
        snapshot, elapsed = self._snapshot, time - self.time
        turn = self._turn(self.time, time)
        walked = snapshot.bias_walk[1] * math.sqrt(max(time - snapshot.epoch.time, 0.0))
        drift = math.hypot(
            BIAS_SHARE * math.hypot(snapshot.heading_drift_sigma, walked), LEAST_DRIFT
        )
        lost = unmeasured(self._buffer.between(self.time, time), self._buffer).variance[:3].max()
        turned = self.attitude[2] @ gtsam.Rot3.Logmap(gtsam.Rot3(turn))
        self.spoilt += drift * elapsed, snapshot.imu_noise.gyro**2 * elapsed + lost, turned
        self.time, self.attitude = time, self.attitude @ turn

    def at(self, time: float) -> Array:
        """The IMU's attitude a few seconds ago at most."""
        attitude: Array = self.attitude @ self._turn(time, self.time).T
        return attitude

    def variance_since(self, spoilt: Array) -> Array:
        """What the yaw has gained since each row was this frame's `spoilt`."""
        drift, noise, turned = (self.spoilt - spoilt).T
        up, scale = self.attitude[2], self._snapshot.solution.covariance[Column.GYRO_SCALE]
        variance: Array = drift**2 + noise + up**2 @ scale[:, Column.GYRO_SCALE] @ up**2 * turned**2
        return variance

    def _turn(self, start: float, end: float) -> Array:
        if end <= start:
            return IDENTITY
        interval = Interval(self._buffer.between(start, end))
        gain = 1 - self._snapshot.solution.sensors[Column.GYRO_SCALE]
        rates = gain * interval.gyro - self._snapshot.gyro_bias
        turn: Array = attitudes((rates * interval.steps[:, None])[None])[0, -1]
        return turn
