"""One Gauss-Newton step on the window, with the heading taken over the whole circle."""

from __future__ import annotations

import math
from dataclasses import dataclass

import gtsam
import numpy as np

from ...config import Config
from ...geodesy import Array
from ..epochs.rotations import IDENTITY
from .gyro_grade import further_information
from .heading_search import search_heading
from .variables import ALIGNMENT, BIAS, HEADING, Column, ordering

_PINNED = 1e12
_DELAY = Column.DELAY - 2  # once the heading's two columns are taken out
# While heading is less certain than this, the delay is held: with the turn between the sensors
# unknown, it would run off to explain what the heading should.
DELAY_RELEASE = 0.5  # rad


@dataclass(frozen=True, eq=False)
class Solution:
    covariance: Array  # of the newest epoch and the shared variables, laid out as `Column`
    heading_sigma: float  # rad
    delay_sigma: float  # s
    rival_odds: float
    misfit: float  # chi-square over its degrees of freedom, of all but the first factor, the prior
    turn: float  # rad; the most that the step turned an end of the window


class Solver:
    """Turning every state one way and the heading the other changes nothing, so one of the two is
    held. A search holds the newest yaw; otherwise the heading is held and the states turn."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self.searching = config.method.heading_search
        self.holding_delay = True
        size = (Column.GRAVITY if config.method.paper_terms else Column.LEVER_ARM).stop
        self._free = np.r_[: Column.HEADING.start, Column.HEADING.stop : size]
        self._free_block = np.ix_(self._free, self._free)

    def step(
        self,
        graph: gtsam.NonlinearFactorGraph,
        values: gtsam.Values,
        older: list[int],
        newest: list[int],
        redundancy: int,
    ) -> tuple[gtsam.Values, Solution]:
        """Eliminates the `older` keys, solves for the `newest` and substitutes back."""
        linear = graph.linearize(values)
        conditionals, marginal = linear.eliminatePartialSequential(ordering(older))
        system = np.array(marginal.augmentedHessian(ordering(newest)))
        hessian, pull = system[:-1, :-1], system[:-1, -1]
        free, reduced = self._free, hessian[self._free_block]
        yaw = np.zeros(len(free))
        yaw[Column.ROTATION] = values.atNavState(newest[0]).attitude().matrix()[2]
        along_yaw = yaw[:, None] * yaw
        reduced += along_yaw / math.pi**2
        reduced[_DELAY, _DELAY] += _PINNED * self.holding_delay

        held = _inverse(reduced)
        if self._config.method.learn_gyro_grade:
            gyro, widest = Column.GYRO_BIAS, self._config.imu.gyro_bias_sigma
            bias = values.atConstantBias(BIAS).gyroscope()
            further = further_information(bias + held[gyro] @ pull[free], held[gyro, gyro], widest)
            reduced[gyro, gyro] += further * IDENTITY
            pull[gyro] -= further * bias
            gain = further * np.linalg.inv(IDENTITY + further * held[gyro, gyro])
            held -= held[:, gyro] @ gain @ held[gyro]  # the new inverse, by Woodbury's identity

        covariance = np.zeros_like(hessian)
        covariance[self._free_block] = held
        heading_sigma, rival_odds = math.sqrt(yaw @ held @ yaw), 0.0
        step = np.zeros(len(pull))
        if self.searching:
            current = values.atVector(ALIGNMENT)[HEADING]
            coupling = hessian[free, Column.HEADING]
            given = _inverse(reduced + _PINNED * along_yaw)
            posterior = search_heading(
                current,
                hessian[Column.HEADING, Column.HEADING] - coupling.T @ given @ coupling,
                pull[Column.HEADING] - coupling.T @ given @ pull[free],
                heading_sigma,
            )
            step[Column.HEADING] = posterior.direction - current
            step[free] = given @ (pull[free] - coupling @ step[Column.HEADING])
            # The first sigma counts the motion that the IMU felt, the second only what the fixes
            # confirm of it. Noise in either sensor alone lowers neither for long.
            heading_sigma, rival_odds = max(heading_sigma, posterior.sigma), posterior.rival_odds
        else:
            step[free] = held @ pull[free]
        if not np.isfinite(step).all():
            raise FloatingPointError("the step is not finite")

        delay_sigma = math.sqrt(held[_DELAY, _DELAY])
        if self.holding_delay:
            delay_sigma = self._config.gnss.delay_sigma
            self.holding_delay = heading_sigma > DELAY_RELEASE
        delta = conditionals.optimize(_by_key(step, newest))
        ends = (delta.at(older[0]) if older else step, step)
        return values.retract(delta), Solution(
            covariance,
            heading_sigma,
            delay_sigma,
            rival_odds,
            misfit=2 * (linear.error(delta) - linear.at(0).error(delta)) / redundancy,
            turn=max(math.hypot(*end[Column.ROTATION].tolist()) for end in ends),
        )


def _inverse(information: Array) -> Array:
    """Raises LinAlgError unless the matrix is positive definite."""
    scale = np.sqrt(np.abs(information.diagonal()))
    root = np.linalg.inv(np.linalg.cholesky(information / scale / scale[:, None])) / scale
    inverse: Array = root.T @ root
    return inverse


def _by_key(step: Array, keys: list[int]) -> gtsam.VectorValues:
    vectors = gtsam.VectorValues()
    for key, part in zip(keys, Column.BY_KEY, strict=False):
        vectors.insert(key, step[part])
    return vectors
