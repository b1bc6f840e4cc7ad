"""The mixture prior on the gyro's bias.

A gyro has one of a few grades, so good level axes speak for the vertical one, which is hard to
observe. A gyro that was zeroed in a turn breaks that rule: it has good level axes and any bias
about the vertical. Its mean rate gives it away, being that bias plus the vehicle's own turning. So
the components for such a gyro are conditioned on the mean rate. Near zero it rules them out, and a
sound gyro loses no time. Far from zero they keep the sigma wide until the fixes have decided.
"""

from __future__ import annotations

import math

import numpy as np

from ...config import Config
from ...geodesy import Array
from ..epochs.preintegration import Interval
from ..epochs.rotations import UP
from .belief import FIXED, Belief, Mixture

# Shares of `imu.gyro_bias_sigma`, and their odds.
GRADES = ((0.025, 0.25), (0.06, 0.25), (0.16, 0.2), (0.4, 0.15))
WIDEST_ODDS = 0.15
# The odds that a gyro was zeroed in a turn. At twice this, real cold starts take 0.6 s longer.
ZEROED_IN_A_TURN = 0.03
ZEROED_SIGMA = 2.0  # of such a gyro's bias, as a multiple of `imu.gyro_bias_sigma`
SOUND_SIGMA = 0.008  # rad/s, of any other gyro's
# In rad/s, the sigma of a vehicle's mean turn rate: holding a heading, and turning. Each is as
# likely, and no turn is too fast. Yawing to and fro adds to both, correlated over YAW_TIME seconds.
HOLDING, TURNING, YAW_TIME = 0.01, 0.2, 4.0
# The odds of the estimate that was last given up. It may have been spoilt, so its sigma is doubled,
# and is at least a share of `imu.gyro_bias_sigma`.
EARLIER_ODDS, EARLIER_INFLATION, EARLIER_LEAST = 3.0, 2.0, 0.1


class GyroPrior:
    def __init__(self, config: Config, up: Array = UP, earlier: Belief | None = None) -> None:
        """`up` is the vehicle's vertical in the IMU's axes, and `earlier` the last attempt's bias.

        Without `earlier`, an attempt may declare before it has found a large bias again.
        """
        self._widest, self._up = max(config.imu.gyro_bias_sigma, FIXED), up
        self._grades = GRADES if config.method.learn_gyro_grade else ()
        self._earlier: Mixture = []
        if earlier:
            least = Belief.of(0, EARLIER_LEAST * self._widest).covariance
            # Bad fixes may have invented the vertical part, which good level axes would then
            # make credible. So the belief reaches from that part to zero.
            half = 0.5 * (earlier.mean @ up) * up
            covariance = EARLIER_INFLATION**2 * earlier.covariance + least + np.outer(half, half)
            # A bias that no gyro has must not be handed from one failing attempt to the next.
            sigmas = math.hypot(*earlier.mean) / (ZEROED_SIGMA * self._widest)
            odds = EARLIER_ODDS * _density(sigmas, 1.0)
            self._earlier = [(odds, Belief(earlier.mean - half, covariance))]
        self._integrals = np.array((1e-9, 0.0, 0.0))  # over time, of 1, the rate and its square

    def add(self, interval: Interval) -> None:
        rate = float(interval.mean[:3] @ self._up)
        self._integrals += interval.duration * np.array((1.0, rate, rate**2))

    def mixture(self) -> Mixture:
        mixture: Mixture = []
        zeroed, vertical = self._zeroed_in_a_turn(), np.outer(self._up, self._up)
        for share, odds in self._grades:
            sound = Belief.of(0, share * self._widest)
            mixture.append((odds, sound))
            most = (1 - share**2) * self._widest**2  # none may be wider than the graph's own
            for rarity, mean, variance in zeroed:
                covariance = sound.covariance + min(variance, most) * vertical
                mixture.append((odds * rarity, Belief(mean * self._up, covariance)))
        return [*mixture, *self._earlier, (WIDEST_ODDS, Belief.of(0, self._widest))]

    def _zeroed_in_a_turn(self) -> list[tuple[float, float, float]]:
        """Given the mean rate: odds against a sound gyro, and the bias's mean and variance."""
        time, angle, squares = self._integrals.tolist()
        mean = angle / time
        yawing = max(squares / time - mean**2, 0.0) * min(YAW_TIME / time, 1.0)
        turning = [sigma**2 + yawing for sigma in (HOLDING, max(TURNING, abs(mean)))]  # variances
        sound = sum(_density(mean, variance + SOUND_SIGMA**2) for variance in turning)
        prior, found = (ZEROED_SIGMA * self._widest) ** 2, []
        for variance in turning:
            gain = prior / (prior + variance)
            odds = ZEROED_IN_A_TURN * _density(mean, prior + variance) / sound
            found.append((odds, gain * mean, gain * variance))
        return found


def _density(value: float, variance: float) -> float:
    """A zero-mean Gaussian's, up to a constant factor. It never underflows to zero."""
    return math.exp(-min(0.5 * value**2 / variance, 200.0)) / math.sqrt(variance)
