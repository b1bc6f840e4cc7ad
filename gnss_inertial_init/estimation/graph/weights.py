"""Turns the learned noise into each epoch's factors."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import gtsam
import numpy as np

from ...config import Config, ImuConfig
from ...geodesy import Array
from ..epochs.chain import Chain, turns_far
from ..epochs.epoch import Epoch
from ..epochs.preintegration import ImuNoise, preintegrator
from ..intake.cadence import Nominal
from . import paper_factors
from .belief import FIXED
from .factors import absolute_factor, baseline_factor, chain_factor, drift_factor, rest_factor
from .variables import IMU_ERROR, STATE, WANDER

NO_ALTITUDE_SIGMA = 50.0  # m about the last known altitude; keeps the vertical from running away
LEAST_WANDER_TIME = 10.0  # s
GYRO_MISALIGNMENT = 0.003  # noise density for each rad/s, since the axes are not quite square
# Density for each square second of the sample period. What a slow IMU misses between samples is not
# in their spectrum, and taken for motion it adds up to a yaw bias. 10 Hz gyros show 0.003 to 0.009.
SLOW_GYRO = 0.4
RECTIFIED_NOISE = 0.002  # density for each (m/s^2)^2 of vibration: its effect on the mean varies
# (m/s^2)^2. From about here, peaks clip unreported before the driver averages them. The loss has
# one sign and lasts for seconds, so the density is well above what one interval would suggest.
CLIPPING_POWER = 150.0
RECALIBRATION = 0.15  # of the widest gyro bias: how far a driver's new offsets may be from its old
STRESS = 0.002  # m/sqrt(s) for each (m/s^2)^2 of specific force beyond gravity's
UNSETTLED = 2.0  # m/sqrt(s) for each metre of change in the reported sigma, which understates it
LEAST_WANDER = 0.05  # m/sqrt(s) for each metre, up to one, of reported sigma beyond white error
SPIKE = 10.0  # a wild fix gets this many times its error as its sigma, so it moves nothing
HUBER = 3.5  # sigmas, over three axes together
REST_VELOCITY = 0.002  # m/s
_ZERO = np.zeros(3)
_HUBER = gtsam.noiseModel.mEstimator.Huber(HUBER)
_AXES = np.array((0, 0, 1))  # spreads a horizontal and a vertical figure over three axes


@dataclass(frozen=True, eq=False)
class Noise:
    """Each is a pair: horizontal, then vertical."""

    white: Array
    wander: Array
    accel: Array

    def differs_from(self, other: Noise) -> bool:
        ratios = np.array((self.white / other.white, self.wander / other.wander))
        return bool(np.abs(np.log((*ratios, self.accel / other.accel))).max() > 0.2)


def bias_step_sigmas(imu: ImuConfig) -> Array:
    """The accelerometer's and the gyro's."""
    return np.array((imu.accel_bias_sigma, RECALIBRATION * imu.gyro_bias_sigma))


class Weights:
    def __init__(self, config: Config) -> None:
        self._config = config
        self.absolute = config.method.residuals == "absolute"
        self.noise = Noise(np.full(2, 0.5), np.full(2, 0.1), np.full(2, 0.03))  # until learned
        self._wander_rate = np.full(3, 0.1 if config.method.learn_gnss_noise else 1e-4)
        self._walk = np.array((config.imu.accel_bias_walk, config.imu.gyro_bias_walk))
        self.bias_walk = self._walk  # the accelerometer's and the gyro's

    def switch_to_absolute(self) -> None:
        self.absolute = True

    def adopt_walk(self, learned: Array) -> None:
        """Adds a learned random walk of the biases to the configured one."""
        self.bias_walk = np.hypot(self._walk, learned)

    def adopt(self, noise: Noise, newest: Epoch) -> None:
        """Takes on learned noise.

        A receiver whose reported sigma is far above its scatter will wander sooner or later. A
        floor on the wander keeps that from passing for acceleration.
        """
        self.noise = noise
        if self._config.method.learn_gnss_noise:
            least = LEAST_WANDER * np.clip(newest.fix.sigma - 5 * noise.white, 0, 1)
            self._wander_rate = np.maximum(noise.wander, least)[_AXES]

    def white(self, epoch: Epoch) -> Array:
        learned = self._config.method.learn_gnss_noise
        horizontal, vertical = (self.noise.white if learned else epoch.fix.sigma).tolist()
        if learned:
            horizontal = max(horizontal, epoch.fix.rounding)
        vertical = vertical if epoch.fix.has_altitude else NO_ALTITUDE_SIGMA
        wild = SPIKE * epoch.spike
        return np.array((horizontal + wild, horizontal + wild, vertical + wild))

    def wander_rate(self) -> Array:
        return self._wander_rate

    def stress(self, epoch: Epoch) -> float:
        """Further wander: in a hard manoeuvre, and while the reported sigma changes."""
        if not self._config.method.learn_gnss_noise:
            return 0.0
        force = math.hypot(*epoch.interval.mean.tolist()[3:])
        excess = abs(force**2 - math.hypot(*epoch.gravity.tolist()) ** 2)
        return STRESS * excess + UNSETTLED * epoch.fix.unsettled

    def wander_size(self, epoch: Epoch) -> Array:
        """The wander's stationary sigma. Baselines do not show it, so it is the reported one."""
        unexplained = epoch.fix.sigma[_AXES] ** 2 - self.white(epoch) ** 2
        size: Array = np.sqrt(np.maximum(unexplained, LEAST_WANDER_TIME * self.wander_rate() ** 2))
        return size

    def imu_noise(self, epoch: Epoch) -> ImuNoise:
        imu = self._config.imu
        if not self._config.method.follow_vibration:
            return ImuNoise(imu.gyro_noise, imu.accel_noise, imu.accel_noise)
        turning = GYRO_MISALIGNMENT * math.hypot(*epoch.interval.mean[:3].tolist())
        floor, least = epoch.vibration.tolist()
        gyro = math.hypot(max(imu.gyro_noise, floor, SLOW_GYRO * epoch.period**2), turning)
        least = max(imu.accel_noise, 0.7 * least)
        across, along = (max(learned, least) for learned in self.noise.accel.tolist())
        known = [0.0] * 3 + [
            (RECTIFIED_NOISE * power + (power / CLIPPING_POWER) ** 2) ** 2
            for power in epoch.regressor.tolist()[:3]
        ]
        return ImuNoise(gyro, across, along, epoch.unmeasured**2 + known)

    def bias_steps(self, epoch: Epoch) -> Array:
        """How far the accelerometer's and the gyro's biases may have moved in the interval."""
        steps: Array = (self.bias_walk * math.sqrt(epoch.interval.duration) + FIXED).repeat(3)
        if epoch.bias_step is not None:
            accel, gyro = bias_step_sigmas(self._config.imu)
            steps[:3] += accel
            steps[3:] += gyro * epoch.bias_step
        return steps

    def preintegrated(self, epoch: Epoch, bias: gtsam.imuBias.ConstantBias) -> Epoch:
        """The epoch with its IMU samples integrated under the present noise."""
        noise = self.imu_noise(epoch)
        if not noise.differs_from(epoch.imu_noise):
            return epoch
        if turns_far(epoch.interval):
            integrated = Chain.of(epoch.interval, noise, epoch.gravity, bias)
        else:
            integrated = preintegrator(noise, epoch.interval.mean[3:], epoch.gravity, bias)
            epoch.interval.add_to(integrated)
        return replace(epoch, imu_noise=noise, preintegrated=integrated)

    def own_factors(self, epoch: Epoch, nominal: Nominal) -> gtsam.NonlinearFactorGraph:
        factors = gtsam.NonlinearFactorGraph()
        if self.absolute:
            factors.add(absolute_factor(epoch, nominal, self._robust(self.white(epoch))))
        if self._config.method.paper_terms:
            factors.add(paper_factors.rate_factor(epoch, self._config.imu.gyro_noise))
        return factors

    def link_factors(
        self, before: Epoch, after: Epoch, nominal: Nominal, values: gtsam.Values
    ) -> gtsam.NonlinearFactorGraph:
        factors = gtsam.NonlinearFactorGraph()
        if isinstance(after.preintegrated, Chain):
            factors.add(chain_factor(before, after, after.preintegrated))
        elif self._config.method.paper_terms:
            factors.add(paper_factors.imu_factor(before, after))
            factors.add(paper_factors.gravity_factor(before, after))
        else:
            states = (STATE(before.index), STATE(after.index))
            factors.add(gtsam.ImuFactor2(*states, IMU_ERROR(after.index), after.preintegrated))
        factors.add(drift_factor(before, after, self.bias_steps(after), values))
        if not self.absolute:
            sigmas = np.hypot(self.white(before), self.white(after))
            factors.add(baseline_factor(before, after, nominal, self._robust(sigmas)))
        if after.at_rest and after.quiet is not None:
            rate, force = after.quiet
            sigmas = np.repeat((rate, max(force * after.interval.duration, REST_VELOCITY)), 3)
            factors.add(rest_factor(before, after, self._robust(sigmas)))

        # The wander is a Gauss-Markov process: a random walk, and a prior that reverts it to zero.
        walk = self.wander_rate() * math.sqrt(after.interval.duration)
        step = np.hypot(walk, self.stress(after) * math.sqrt(after.interval.duration)) + after.jump
        keys = (WANDER(before.index), WANDER(after.index))
        factors.add(gtsam.BetweenFactorVector(*keys, _ZERO, self._robust(step)))
        if not after.displaced:
            mean_reversion = gtsam.noiseModel.Diagonal.Sigmas(self.wander_size(after) ** 2 / walk)
            factors.add(gtsam.PriorFactorVector(keys[1], _ZERO, mean_reversion))
        return factors

    def _robust(self, sigmas: Array) -> gtsam.noiseModel.Base:
        model = gtsam.noiseModel.Diagonal.Sigmas(sigmas)
        if not self._config.method.robust:
            return model
        return gtsam.noiseModel.Robust.Create(_HUBER, model)
