"""A heading source in the graph: measured yaw = true yaw + offset + noise.

The variable SOURCE is the offset plus the local frame's heading, so a reading's factor holds only
the yaw within that frame, and leaves the heading to the motion. The source says that its offset is
zero, to its stated sigma. That prior is added to each solve and is never marginalized. So the
heading from motion alone is always at hand to test it, and dropping it leaves no trace.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import gtsam
import numpy as np

from ...geodesy import Array
from ..epochs.epoch import Epoch
from ..intake.heading_intake import Reading
from .factors import Jacobians
from .variables import SOURCE, STATE

# A reading's noise is this share of its stated sigma. It is correlated over so many seconds, so
# readings that come faster tell no more.
NOISE_SHARE, CORRELATION_TIME = 0.5, 4.0
WALK_TIME = 60.0  # s of readings in which the offset may move by the stated sigma
LATENCY = 0.15  # s; the sigma of a stamp's error, which matters in a turn
CARRYING_BIAS = 0.01  # rad/s; the gyro's error while it carries a reading to its epoch
# In a hover, noise gives the motion's heading a sigma of 30 degrees at any error, as in the `jumps`
# flights. So it tests the source only from this sigma on.
TESTABLE = math.radians(15)
# In weak motion that sigma is optimistic. Without this factor, a long hover in the `antennas`
# flights drops a sound source for a heading that is 38 degrees off.
OPTIMISM = 1.4
REJECTED = 4.0  # sigmas of the offset, after that factor; chance hardly ever gives so many


class SourceFit(NamedTuple):
    """What the motion alone shows. Angles are in rad."""

    offset: float  # by which the source reads more than the true yaw
    offset_sigma: float
    heading_sigma: float
    stated_sigma: float
    trusted: bool  # nothing but its offset speaks against the source's prior

    @property
    def sigmas(self) -> float:
        """Of the offset; zero until the motion can test it."""
        if self.offset_sigma > TESTABLE:
            return 0.0
        return abs(self.offset) / math.hypot(OPTIMISM * self.offset_sigma, self.stated_sigma)

    @property
    def used(self) -> bool:
        """Whether the solution has the source's prior."""
        return self.trusted and self.sigmas < REJECTED


def timing_sigma(epoch: Epoch, reading: Reading) -> float:
    """In rad: the error of not knowing the attitude at the instant of the reading."""
    rate = math.hypot(*epoch.interval.mean[:3].tolist())
    return math.hypot(LATENCY * rate, CARRYING_BIAS * reading.carried)


def offset_walk(reading: Reading) -> float:
    """The variance that the offset gains. Without readings it need not move: none depends on it."""
    return (
        reading.sigma**2 * min(reading.since, CORRELATION_TIME) / WALK_TIME * (not reading.manual)
    )


def local_yaw(attitude: Array, reading: Reading) -> tuple[float, Array]:
    """The yaw of the reading's direction, and its Jacobian by a rotation in the IMU's axes."""
    x, y, _ = (attitude @ reading.direction).tolist()
    by_direction = np.array((-y, x, 0.0)) @ attitude / (x * x + y * y + 1e-9)
    return math.atan2(y, x), np.cross(reading.direction, by_direction)


def heading_factor(epoch: Epoch, reading: Reading) -> gtsam.CustomFactor:
    def error(_: gtsam.CustomFactor, values: gtsam.Values, jacobians: Jacobians) -> Array:
        attitude = values.atNavState(STATE(epoch.index)).attitude().matrix()
        yaw, by_rotation = local_yaw(attitude, reading)
        if jacobians is not None:
            jacobians[0], jacobians[1] = np.append(by_rotation, np.zeros(6))[None], np.eye(1)
        return np.array([math.remainder(yaw + values.atVector(SOURCE)[0] - reading.yaw, math.tau)])

    spacing = min(max(reading.since, epoch.interval.duration), CORRELATION_TIME)
    noise = NOISE_SHARE * reading.sigma * math.sqrt(CORRELATION_TIME / spacing)
    model = gtsam.noiseModel.Isotropic.Sigma(1, math.hypot(noise, timing_sigma(epoch, reading)))
    return gtsam.CustomFactor(model, [STATE(epoch.index), SOURCE], error)


def with_prior(step: Array, covariance: Array, offset: float, sigma: float) -> tuple[Array, Array]:
    """A Kalman update by a measurement of zero for the offset, which is `offset` after the step."""
    reach = covariance[-1]
    gain = reach / (reach[-1] + sigma**2)
    return step - gain * offset, covariance - np.outer(gain, reach)
