"""All that the smoother tells the rest of the program."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import gtsam
import numpy as np

from ...geodesy import Array
from ..detection.innovations import BaselineNoise, Innovations
from ..detection.motion import Activity
from ..epochs.epoch import Epoch
from ..epochs.preintegration import ImuNoise
from ..graph.local_frame import LocalFrame
from ..graph.solver import Solution
from ..graph.variables import Column
from ..graph.weights import Noise
from ..noise.bias_drift import BiasJump

RECEIVER_TIME = 4.0  # s for which a real receiver's own filter keeps an error of velocity


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The smoother at one epoch. Later epochs change nothing in it."""

    epochs: tuple[Epoch, ...]  # the window's inputs, up to this one
    solved_epoch: Epoch  # the one that `solution` describes; the IMU has predicted any later ones
    span: float  # s since the smoother's first epoch

    frame: LocalFrame
    heading: Array  # the rotation from that frame to level east and north
    state: gtsam.NavState  # in that frame
    acceleration: float  # m/s^2, horizontal, just before the latest solve
    imu_error: Array  # the IMU's total error: accelerometer, then gyro
    displacement: Array  # m by which the fixes have jumped and not come back
    solution: Solution
    model_error: float  # 1 or more: the recent reduced chi-square of fault isolation's fit
    aligned: bool  # as the supervisor had it when this epoch was added
    trigger_index: int | None

    noise: Noise
    baseline_noise: BaselineNoise  # for the fixes that follow
    peak_accel_noise: Array  # the largest learned of late: horizontal, then vertical
    stress: float  # m/sqrt(s) of further wander in this epoch's interval
    bias_walk: Array  # accelerometer, then gyro
    learned_walk: Array  # the part of that which is beyond the configured one
    bias_jump: BiasJump
    prior_weights: Mapping[str, float]  # the probability left to each value that was stated

    activity: Activity
    unexcited_gain: float  # over 1 if the heading sigma has shrunk without acceleration
    innovations: Innovations

    @property
    def epoch(self) -> Epoch:
        return self.epochs[-1]

    @property
    def solved(self) -> bool:
        return self.solved_epoch.index == self.epoch.index

    @property
    def at_rest(self) -> bool:
        return self.activity >= Activity.STANDSTILL

    @property
    def attitude(self) -> Array:
        """From the IMU's frame to level east and north."""
        attitude: Array = self.heading @ self.state.attitude().matrix()
        return attitude

    @property
    def to_enu(self) -> Array:
        """The rotation from the frame of `state` to ENU."""
        rotation: Array = self.frame.to_enu @ self.heading
        return rotation

    @property
    def delay(self) -> float:
        """In s, beyond `gnss.delay`."""
        return float(self.solution.sensors[Column.DELAY])

    @property
    def jitter_share(self) -> float:
        return min(max(float(self.solution.sensors[Column.JITTER_SHARE]), 0.0), 1.0)

    @property
    def gyro_bias(self) -> Array:
        """What the gyro reads, after its scale, when it does not turn."""
        sensors = self.solution.sensors
        bias: Array = sensors[Column.GYRO_BIAS] - sensors[Column.GYRO_SCALE] * self.epoch.drifted
        return bias

    @cached_property
    def imu_noise(self) -> ImuNoise:
        """Without this epoch's own gaps and clipping."""
        noise = self.epoch.imu_noise
        return replace(noise, by_channel=np.maximum(noise.by_channel - self.epoch.unmeasured**2, 0))

    @property
    def smooth_velocity_variance(self) -> Array:
        """What was learned as the accelerometer's noise may be the receiver's smooth error instead.

        The velocity has then followed that error, which stays if it is later learned as wander.
        """
        variance: Array = RECEIVER_TIME * self.peak_accel_noise[[0, 0, 1]] ** 2
        return variance

    @property
    def heading_drift_sigma(self) -> float:
        """In rad/s: the sigma of the gyro's bias about the vertical."""
        up = self.state.attitude().matrix()[2]
        return math.sqrt(up @ self.solution.covariance[Column.GYRO_BIAS, Column.GYRO_BIAS] @ up)

    @property
    def tilt_variance(self) -> float:
        rotation = self.solution.covariance[Column.ROTATION, Column.ROTATION]
        up = self.state.attitude().matrix()[2]
        return float(rotation.trace() - up @ rotation @ up)

    @cached_property
    def attitude_sigma(self) -> float:
        """In rad: the heading's, or the tilt's where that is larger, as after a clipped flip."""
        return math.sqrt(max(self.solution.heading_sigma**2, self.tilt_variance))
