"""The factor graph over the latest epochs: a fixed-lag smoother.

GTSAM's own smoothers cannot search the heading over the circle or weigh past factors anew, so the
window is kept here, while GTSAM linearizes and eliminates it.
"""

from __future__ import annotations

from itertools import pairwise

import gtsam
import numpy as np

from ..config import Config
from ..geodesy import Array
from .epoch import Epoch
from .local_frame import LocalFrame
from .prior import Prior
from .rotations import UP, about_vertical
from .solver import Solution, gauss_newton_step
from .variables import (
    ALIGNMENT,
    BIAS,
    DELAY,
    GRAVITY,
    HEADING,
    RATE,
    STATE,
    WANDER,
    Column,
    marginal_keys,
    ordering,
)
from .weights import Weights

SETTLED_TURN = 0.02  # rad; after a smaller step, the next fix's solve finishes the job
SETTLED_DELAY = 0.04  # s


class Graph:
    def __init__(
        self,
        config: Config,
        weights: Weights,
        frame: LocalFrame,
        epochs: list[Epoch],
        states: list[gtsam.NavState],
        bias: gtsam.imuBias.ConstantBias,
    ) -> None:
        self._config = config
        self._weights = weights
        self.frame = frame
        self.epochs = epochs
        self.searching = config.method.heading_search  # false holds the heading variable
        self.values = gtsam.Values()
        self.values.insert(BIAS, bias)
        self.values.insert(ALIGNMENT, np.array((1.0, 0.0, 0.0, 0.0, *config.gnss.lever_arm)))
        if config.method.paper_terms:
            self.values.insert(GRAVITY, gtsam.Unit3(-UP))
        for epoch, state in zip(epochs, states, strict=True):
            self._insert(epoch, state, np.zeros(3))
        first = epochs[0]
        self._prior = Prior.at_start(first.index, self.values, config, weights.wander_size(first))

    def state(self, epoch: Epoch) -> gtsam.NavState:
        return self.values.atNavState(STATE(epoch.index))

    def wander(self, epoch: Epoch) -> Array:
        wander: Array = self.values.atVector(WANDER(epoch.index))
        return wander

    @property
    def bias(self) -> gtsam.imuBias.ConstantBias:
        return self.values.atConstantBias(BIAS)

    @property
    def delay(self) -> float:
        return float(self.values.atVector(ALIGNMENT)[DELAY])

    @property
    def heading(self) -> Array:
        """The rotation from the local frame to level east and north."""
        return about_vertical(*self.values.atVector(ALIGNMENT)[HEADING])

    def add(self, epoch: Epoch) -> None:
        """Appends the epoch, where the IMU says it is."""
        newest = self.epochs[-1]
        self.frame.place(epoch, None if self.searching else self.heading)
        self._weights.preintegrate(epoch, self.bias)
        state = epoch.preintegrated.predict(self.state(newest), self.bias)
        self._insert(epoch, state, self.wander(newest))
        self.epochs.append(epoch)

    def reweigh(self) -> None:
        bias = self.bias
        for epoch in self.epochs:
            self._weights.preintegrate(epoch, bias)
            epoch.invalidate()

    def solve(self, most_steps: int) -> Solution:
        graph = self._factors(len(self.epochs))
        older = [key for epoch in self.epochs[:-1] for key in self._keys(epoch)]
        older += self._keys(self.epochs[-1])[2:]
        newest = marginal_keys(self.epochs[-1].index, self._config.method.paper_terms)
        redundancy = sum(3 + 6 * epoch.at_rest for epoch in self.epochs)
        for _ in range(most_steps):
            delay = self.delay
            self.values, solution = gauss_newton_step(
                graph,
                self.values,
                older,
                newest,
                self.searching,
                redundancy,
                self._config.imu.gyro_bias_sigma,
            )
            if solution.turn < SETTLED_TURN and abs(self.delay - delay) < SETTLED_DELAY:
                break
        return solution

    def marginalize_oldest(self) -> None:
        oldest, following = self.epochs[:2]
        graph = self._factors(1)
        graph.push_back(self._link(oldest, following))
        linear = graph.linearize(self.values)
        _, marginal = linear.eliminatePartialSequential(ordering(self._keys(oldest)))
        keys = marginal_keys(following.index, self._config.method.paper_terms)
        system = marginal.augmentedHessian(ordering(keys))
        if not self.searching:  # a held heading's rows only grow with distance, and cost digits
            system[Column.HEADING] = system[:, Column.HEADING] = 0.0
        imu = self._config.imu
        drift = np.repeat((imu.accel_bias_walk, imu.gyro_bias_walk), 3) ** 2
        self._prior = Prior.from_marginal(
            following.index, self.values, system, drift * following.interval.duration
        )
        for key in self._keys(oldest):
            self.values.erase(key)
        del self.epochs[0]
        following.link_factors = None  # it holds the epoch before

    def shift(self, step: Array) -> None:
        """Moves `step` from the wander into the position, which changes no GNSS residual."""
        self._prior.shift(step)
        for epoch in self.epochs:
            state = self.state(epoch)
            moved = gtsam.NavState(state.attitude(), state.position() + step, state.velocity())
            self.values.update(STATE(epoch.index), moved)
            self.values.update(WANDER(epoch.index), self.wander(epoch) - step)

    def _insert(self, epoch: Epoch, state: gtsam.NavState, wander: Array) -> None:
        self.values.insert(STATE(epoch.index), state)
        self.values.insert(WANDER(epoch.index), wander)
        if self._config.method.paper_terms:
            self.values.insert(RATE(epoch.index), np.zeros(3))
        epoch.invalidate()

    def _keys(self, epoch: Epoch) -> list[int]:
        keys = [STATE(epoch.index), WANDER(epoch.index)]
        return keys + [RATE(epoch.index)] * self._config.method.paper_terms

    def _factors(self, count: int) -> gtsam.NonlinearFactorGraph:
        """The prior and the factors among the oldest `count` epochs."""
        graph = gtsam.NonlinearFactorGraph()
        graph.add(self._prior.factor())
        for epoch in self.epochs[:count]:
            if epoch.own_factors is None:
                epoch.own_factors = self._weights.own_factors(epoch)
            graph.push_back(epoch.own_factors)
        for before, after in pairwise(self.epochs[:count]):
            graph.push_back(self._link(before, after))
        return graph

    def _link(self, before: Epoch, after: Epoch) -> gtsam.NonlinearFactorGraph:
        if after.link_factors is None:
            after.link_factors = self._weights.link_factors(before, after)
        return after.link_factors
