"""The factor graph over the latest epochs: a fixed-lag smoother.

GTSAM's own smoothers cannot search the heading over the circle or weigh past factors anew, so the
window is kept here, while GTSAM linearizes and eliminates it.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import gtsam
import numpy as np

from ...config import Config
from ...geodesy import Array
from ..epochs.epoch import Epoch
from ..epochs.rotations import UP, about_vertical
from ..intake.cadence import revise
from .factors import fix_residual
from .local_frame import LocalFrame
from .mixture_priors import MixturePriors
from .prior import Prior
from .solver import Linearized, Solution, Solver
from .variables import (
    ALIGNMENT,
    DELAY,
    GRAVITY,
    HEADING,
    HEIGHT_DELAY,
    IMU_ERROR,
    RATE,
    SCALE,
    STATE,
    WANDER,
    Column,
    as_bias,
    marginal_keys,
    ordering,
)
from .weights import Weights

SETTLED_TURN = 0.02  # rad; after a smaller step, the next fix's solve finishes the job
SETTLED_DELAY = 0.04  # s


def expected_bias(mixture_priors: MixturePriors) -> gtsam.imuBias.ConstantBias:
    accel, gyro = (mixture_priors.prior_mean(name) for name in ("accel_bias", "gyro_bias"))
    return gtsam.imuBias.ConstantBias(accel, gyro)


class Graph:
    def __init__(
        self,
        config: Config,
        weights: Weights,
        frame: LocalFrame,
        epochs: list[Epoch],
        states: list[gtsam.NavState],
        mixture_priors: MixturePriors,
    ) -> None:
        self._config = config
        self._weights = weights
        self.frame = frame
        self.epochs = epochs
        self.solver = Solver(config, mixture_priors)
        self._cache: dict[int, tuple[gtsam.NonlinearFactorGraph, ...]] = {}  # by epoch index
        self._nominal: dict[float, float] = {}  # the fixes' nominal epochs, which the factors read
        self.marginalized = False  # epochs have left the window
        self.values = gtsam.Values()
        self.values.insert(SCALE, np.zeros(6))
        timing, arm = mixture_priors.prior_mean("timing"), mixture_priors.prior_mean("lever_arm")
        self.values.insert(ALIGNMENT, np.array((1.0, 0.0, *timing, *arm)))
        if config.method.paper_terms:
            self.values.insert(GRAVITY, gtsam.Unit3(-UP))
        for epoch, state in zip(epochs, states, strict=True):
            self._insert(epoch, state, np.zeros(3), expected_bias(mixture_priors))
        first = epochs[0]
        wander = weights.wander_size(first)
        self._prior = Prior.at_start(first, self.values, config, wander, mixture_priors.widest)

    def state(self, epoch: Epoch) -> gtsam.NavState:
        return self.values.atNavState(STATE(epoch.index))

    def attitude(self, epoch: Epoch) -> Array:
        """From the IMU's frame to level east and north."""
        attitude: Array = self.heading @ self.state(epoch).attitude().matrix()
        return attitude

    def wander(self, epoch: Epoch) -> Array:
        wander: Array = self.values.atVector(WANDER(epoch.index))
        return wander

    def residual(self, epoch: Epoch) -> Array:
        return fix_residual(epoch, self._nominal, self.values)

    def antenna(self, epoch: Epoch) -> Array:
        """Its estimated position, in level east, north and up about the first fix."""
        antenna: Array = epoch.measured + self.heading @ (self.residual(epoch) - self.wander(epoch))
        return antenna

    def set_wander(self, epoch: Epoch, wander: Array) -> None:
        self.values.update(WANDER(epoch.index), wander)

    def imu_error(self, epoch: Epoch) -> gtsam.imuBias.ConstantBias:
        return self.values.atConstantBias(IMU_ERROR(epoch.index))

    @property
    def delay(self) -> float:
        return float(self.values.atVector(ALIGNMENT)[DELAY])

    @property
    def height_delay(self) -> float:
        return float(self.values.atVector(ALIGNMENT)[HEIGHT_DELAY])

    @property
    def heading(self) -> Array:
        """The rotation from the local frame to level east and north."""
        return about_vertical(*self.values.atVector(ALIGNMENT)[HEADING])

    def add(self, epoch: Epoch, searching: bool) -> None:
        """Appends the epoch, where the IMU says it is."""
        newest = self.epochs[-1]
        epoch = self.frame.placed(epoch, None if searching else self.heading)
        vector = self.imu_error(newest).vector()
        vector += self.values.atVector(SCALE) * (epoch.regressor - newest.regressor)
        imu_error = as_bias(vector)
        epoch = self._weights.preintegrated(epoch, imu_error)
        state = epoch.preintegrated.predict(self.state(newest), imu_error)
        self._insert(epoch, state, self.wander(newest), imu_error)
        self.epochs.append(epoch)

    def revise(self, epoch: Epoch, **changes: Any) -> Epoch:
        """Replaces the epoch by a copy with these changes, and has its factors built anew."""
        place = epoch.index - self.epochs[0].index
        self.epochs[place] = replace(self.epochs[place], **changes)
        self._cache.pop(epoch.index, None)
        self._cache.pop(epoch.index + 1, None)
        return self.epochs[place]

    def reweigh(self, first: int = 0) -> None:
        """Builds the factors anew, from this place in the window on."""
        self.epochs[first:] = [
            self._weights.preintegrated(epoch, self.imu_error(epoch))
            for epoch in self.epochs[first:]
        ]
        for epoch in self.epochs[first:]:
            self._cache.pop(epoch.index, None)
        self._factors(len(self.epochs))

    def solve(self, most_steps: int, searching: bool) -> Solution:
        """`searching` has the heading sought over the whole circle."""
        graph = self._factors(len(self.epochs))
        older = [key for epoch in self.epochs[:-1] for key in self._keys(epoch)]
        older += self._keys(self.epochs[-1])[3:]
        newest = marginal_keys(self.epochs[-1].index, self._config.method.paper_terms)
        redundancy = sum(3 + 6 * epoch.at_rest for epoch in self.epochs)
        layout = older, newest, self.epochs[-1].regressor, redundancy
        for _ in range(most_steps + self.solver.holding_delay):
            was_held = self.solver.holding_delay
            window = Linearized(graph.linearize(self.values), self.values, *layout)
            self.values, solution = self.solver.step(window, searching, self.marginalized)
            settled = solution.turn < SETTLED_TURN and solution.delay_step < SETTLED_DELAY
            if settled and was_held == self.solver.holding_delay:
                break
        return solution

    def marginalize_oldest(self, count: int, searching: bool, idle: bool) -> None:
        """`idle` if there has been no acceleration that could show the heading."""
        leaving, following = self.epochs[:count], self.epochs[count]
        gone = [key for epoch in leaving for key in self._keys(epoch)]
        graph = self._factors(count)
        graph.push_back(self.factors_of(leaving[-1], following)[1])
        linear = graph.linearize(self.values)
        _, marginal = linear.eliminatePartialSequential(ordering(gone))
        keys = marginal_keys(following.index, self._config.method.paper_terms)
        system = marginal.augmentedHessian(ordering(keys))
        if not searching:  # a held heading's rows only grow, and cost digits
            system[Column.HEADING] = system[:, Column.HEADING] = 0.0
        widest = self.solver.mixture_priors.widest["timing"].covariance[0, 0] ** 0.5
        held_delay_sigma = widest if self.solver.holding_delay else None
        elapsed = (following.time - leaving[0].time) * bool(self._config.gnss.delay_sigma)
        least = self._prior.yaw_variance if idle else 0.0
        self._prior = Prior.from_marginal(
            following, self.values, system, held_delay_sigma, elapsed, least
        )
        for key in gone:
            self.values.erase(key)
        for epoch in leaving:
            del self._cache[epoch.index]
            self._nominal.pop(epoch.fix.tick.stamped, None)
        del self.epochs[:count]
        self.marginalized = True

    def resume_search(self) -> None:
        """For a heading that has grown too uncertain for the linearized graph."""
        self._prior.free_heading()

    def shift(self, step: Array) -> None:
        """Moves `step` from the wander into the position, which changes no GNSS residual."""
        self._prior.shift(step)
        for epoch in self.epochs:
            state = self.state(epoch)
            moved = gtsam.NavState(state.attitude(), state.position() + step, state.velocity())
            self.values.update(STATE(epoch.index), moved)
            self.set_wander(epoch, self.wander(epoch) - step)

    def _insert(
        self,
        epoch: Epoch,
        state: gtsam.NavState,
        wander: Array,
        imu_error: gtsam.imuBias.ConstantBias,
    ) -> None:
        # By keyword, the wrapper finds these among its 47 overloads ten times faster.
        self.values.insert(IMU_ERROR(epoch.index), constant_bias=imu_error)
        self.values.insert(STATE(epoch.index), nav_state=state)
        self.values.insert(WANDER(epoch.index), wander)
        if self._config.method.paper_terms:
            self.values.insert(RATE(epoch.index), np.zeros(3))
        self._nominal[epoch.fix.tick.stamped] = epoch.fix.tick.nominal
        revise(self._nominal, epoch.fix.nominal)

    def _keys(self, epoch: Epoch) -> list[int]:
        keys = [STATE(epoch.index), WANDER(epoch.index), IMU_ERROR(epoch.index)]
        return keys + [RATE(epoch.index)] * self._config.method.paper_terms

    def _factors(self, count: int) -> gtsam.NonlinearFactorGraph:
        """The prior and the factors among the oldest `count` epochs."""
        graph = gtsam.NonlinearFactorGraph()
        graph.add(self._prior.factor())
        for before, epoch in zip([None, *self.epochs], self.epochs[:count], strict=False):
            own, links = self.factors_of(before, epoch)
            graph.push_back(own)
            if before:
                graph.push_back(links)
        return graph

    def factors_of(
        self, before: Epoch | None, epoch: Epoch
    ) -> tuple[gtsam.NonlinearFactorGraph, ...]:
        """The epoch's own factors, and those that link it to the epoch before."""
        if epoch.index not in self._cache:
            weights, nominal = self._weights, self._nominal
            links = weights.link_factors(before, epoch, nominal, self.values) if before else None
            self._cache[epoch.index] = weights.own_factors(epoch, nominal), links
        return self._cache[epoch.index]
