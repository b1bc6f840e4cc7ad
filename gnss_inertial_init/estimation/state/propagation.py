"""Carries a snapshot's state and covariance forward on the IMU."""

from __future__ import annotations

import math
from collections import deque
from itertools import pairwise

import gtsam
import numpy as np

from ...geodesy import Array
from ...measurements import STANDARD_GRAVITY
from ..epochs.chain import (
    ACCEL_BIAS,
    GYRO_BIAS,
    GYRO_SCALE,
    POSITION,
    ROTATION,
    VELOCITY,
    cuts,
    propagated,
)
from ..epochs.clipping import LEAST_RANGE, SHOCK, unmeasured
from ..epochs.preintegration import preintegrator
from ..epochs.rotations import IDENTITY, UP
from ..graph.variables import Column
from ..intake.imu_buffer import ACCEL, GYRO, ImuBuffer
from .snapshot import Snapshot

LONGEST_PIECE = 0.3  # s in one preintegration
NOTABLE_SHARE = 0.1  # of the attitude's variance, from which a cause is named
_FROM_MARGINAL = np.r_[
    Column.POSITION, Column.ROTATION, Column.VELOCITY,
    Column.GYRO_BIAS, Column.ACCEL_BIAS, Column.GYRO_SCALE,
]  # fmt: skip


class Propagator:
    """It integrates only when it must, since often nobody asks for the state between two solves.

    The covariance is that of the latest `renew`, so what is published is what was judged.
    """

    def __init__(self, snapshot: Snapshot, buffer: ImuBuffer) -> None:
        self.snapshot, self._buffer = snapshot, buffer
        epoch, sensors = snapshot.epoch, snapshot.solution.sensors
        self.to_enu: Array = snapshot.to_enu
        self.gyro_bias = snapshot.gyro_bias
        self.gyro_gain = 1 - sensors[Column.GYRO_SCALE]
        rectified = sensors[Column.RECTIFICATION] * epoch.regressor[:3]
        self._bias = gtsam.imuBias.ConstantBias(
            sensors[Column.ACCEL_BIAS] + rectified, self.gyro_bias
        )
        self._renewals: deque[float] = deque()  # up to which the covariance has yet to be carried
        self._covariance: Array | None = None
        self._peak = 0.0
        self._unmeasured: dict[str, float] = {}  # rad^2 added to the attitude's variance, by cause
        self.gravity: Array = self.to_enu @ epoch.gravity  # in ENU
        # The open piece: where it begins, in ENU, and what it holds so far.
        self._state: gtsam.NavState = None
        self._start = epoch.time
        self._piece: gtsam.PreintegratedImuMeasurements = None
        self._time, self._revisions = epoch.time, buffer.revisions
        self.reading: Array = epoch.interval.gyro[-1]  # of the gyro, at the latest `state_enu`

    @property
    def needs_from(self) -> float:
        """The time of the oldest sample that it has yet to use."""
        return self._start

    def renew(self, time: float) -> None:
        """Moves the covariance on to `time`, up to which the samples' stamps must be settled."""
        if time > (self._renewals[-1] if self._renewals else self._start):
            self._renewals.append(time)

    def attitude_sigma(self, enough: float) -> float:
        """In rad, the largest that the heading's or the tilt's has been; or a bound under `enough`.

        Turning back cancels a scale error, but only a fix can confirm that it has.
        """
        if self._peak < enough and (bound := self._sigma_bound()) < enough:
            return bound
        east, north, up = self.covariance().diagonal()[ROTATION].tolist()
        self._peak = max(self._peak, math.sqrt(max(up, east + north)))
        return self._peak

    def unmeasured_turn(self) -> str | None:
        """In words, the main cause of a turn that the IMU missed, if that widened the sigma."""
        lost = self._unmeasured
        notable = sum(lost.values()) > NOTABLE_SHARE * self._peak**2
        return max(lost, key=lost.__getitem__) if notable else None

    def state_enu(self, time: float) -> gtsam.NavState:
        """Of the IMU, from the origin. `time` is never before the latest `renew`."""
        self._catch_up()
        self._integrate(time)
        return self._piece.predict(self._state, self._bias)

    def attitude(self, time: float) -> gtsam.Rot3:
        """From the IMU's frame to ENU."""
        return self.state_enu(time).attitude()

    def covariance(self) -> Array:
        """Of `chain`'s error state, with ENU for its fixed axes. Each renewal makes a new array."""
        self._catch_up()
        assert self._covariance is not None
        return self._covariance

    def _sigma_bound(self) -> float:
        """An upper bound on the attitude's sigma. Infinite after a gap, clipping or a shock."""
        snapshot, buffer = self.snapshot, self._buffer
        start = snapshot.epoch.time
        _, *peaks = np.abs(buffer.within(start, buffer.newest)).max(axis=0, initial=0.0).tolist()
        rate = max(peaks[:3])
        if rate > LEAST_RANGE[0] or math.hypot(*peaks[3:]) > SHOCK:
            return math.inf
        if buffer.gaps and buffer.gaps[-1].end > start:
            return math.inf
        if any(mask & 7 and time > start for time, mask in buffer.clipped):
            return math.inf
        variances = snapshot.solution.covariance.diagonal().tolist()
        elapsed = max(buffer.newest - start, 0.0)
        drift = math.sqrt(sum(variances[Column.GYRO_BIAS])) + snapshot.bias_walk[1] * elapsed**0.5
        drift += math.sqrt(sum(variances[Column.GYRO_SCALE])) * rate
        noise = snapshot.imu_noise.gyro * math.sqrt(2 * elapsed)
        return float(snapshot.attitude_sigma + drift * elapsed + noise)

    def _catch_up(self) -> None:
        if self._covariance is None:
            snapshot = self.snapshot
            frame = gtsam.Pose3(gtsam.Rot3(self.to_enu), snapshot.frame.centre)
            state = snapshot.state
            self._state = gtsam.NavState(frame * state.pose(), self.to_enu @ state.velocity())
            self._covariance = self._first_covariance()
            force = snapshot.epoch.interval.mean[3:]
            self._piece = preintegrator(snapshot.imu_noise, force, self.gravity, self._bias)
        while self._renewals:
            samples = self._buffer.between(self._start, self._renewals.popleft())
            for first, last in pairwise(cuts(samples, LONGEST_PIECE)):
                self._covariance = self._close_piece(self._covariance, samples[first : last + 1])

    def _close_piece(self, covariance: Array, samples: Array) -> Array:
        self._integrate(float(samples[-1, 0]))
        piece, self._start = self._piece, self._time
        if not (elapsed := piece.deltaTij()):
            return covariance
        attitude = self._state.attitude().matrix()
        covariance = propagated(covariance, attitude, piece)
        if (lost := unmeasured(samples, self._buffer).variance).any():
            covariance[ROTATION, ROTATION] += attitude * lost[:3] @ attitude.T
            covariance[VELOCITY, VELOCITY] += attitude * lost[3:] @ attitude.T
            cause = self._why_unmeasured(samples)
            self._unmeasured[cause] = self._unmeasured.get(cause, 0.0) + float(lost[:3].max())
        accel_walk, gyro_walk = self.snapshot.bias_walk.tolist()
        covariance[GYRO_BIAS, GYRO_BIAS] += gyro_walk**2 * elapsed * IDENTITY
        covariance[ACCEL_BIAS, ACCEL_BIAS] += accel_walk**2 * elapsed * IDENTITY
        self._state = piece.predict(self._state, self._bias)
        piece.resetIntegration()
        return covariance

    def _why_unmeasured(self, samples: Array) -> str:
        if np.linalg.norm(samples[:, ACCEL], axis=1).max() > SHOCK:
            return f"an impact of over {SHOCK / STANDARD_GRAVITY:.0f} g"
        start, end = samples[[0, -1], 0]
        if any(gap.start < end and gap.end > start for gap in self._buffer.gaps):
            return "a gap in the IMU's samples"
        return "clipping on the gyro"

    def _integrate(self, time: float) -> None:
        """Brings the open piece to `time`. In plain floats: a call adds only a few samples."""
        if time < self._time or self._revisions != self._buffer.revisions:
            self._piece.resetIntegration()
            self._time, self._revisions = self._start, self._buffer.revisions
        if time <= self._time:
            return
        samples = self._buffer.rows(self._time, time)
        gx, gy, gz = self.gyro_gain.tolist()
        integrate = self._piece.integrateMeasurement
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
                integrate(force, (p, q, r), step)
        self._time, self.reading = time, self.gyro_gain * samples[-1][GYRO]

    def _first_covariance(self) -> Array:
        snapshot, solution = self.snapshot, self.snapshot.solution
        rows = np.eye(len(solution.covariance))[_FROM_MARGINAL]
        attitude = self._state.attitude().matrix()
        for part in (POSITION, ROTATION, VELOCITY):
            rows[part] = attitude @ rows[part]
        # The scale error multiplies the whole reading, so it has its share of the bias.
        rows[GYRO_BIAS] += rows[GYRO_SCALE] * (self.gyro_bias / self.gyro_gain)[:, None]
        covariance: Array = rows @ solution.covariance @ rows.T
        # The search over the circle may have found heading less certain than the linear model did.
        shortfall = max(solution.heading_sigma**2 - covariance[5, 5], 0.0)
        covariance[ROTATION, ROTATION] += shortfall * np.outer(UP, UP)
        covariance[VELOCITY, VELOCITY] += np.diag(snapshot.smooth_velocity_variance)
        displacement = self.to_enu @ snapshot.displacement  # a jump may yet prove real
        covariance[POSITION, POSITION] += np.outer(displacement, displacement)
        return covariance
