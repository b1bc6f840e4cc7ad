"""The method, one epoch at a time."""

from __future__ import annotations

import math

import numpy as np

from ..config import Config
from .epochs.epoch import Epoch
from .epochs.rotations import heading_of
from .graph.factors import fix_residual
from .graph.first_guess import first_graph
from .graph.trigger import Trigger
from .graph.variables import Column
from .graph.weights import Weights
from .sensors.cross_check import Comparison
from .sensors.jumps import JumpWatch
from .sensors.rest import find_rest
from .trust.gate import nears_a_limit

FIRST_STEPS = 8
STEPS = 3
ESTABLISHED = math.radians(30)  # heading sigma
BATCH = 3  # epochs; marginalizing them together costs little more than one
LEARN_EVERY = 5  # epochs, once the first are past
LEARN_ALWAYS = 20
LOOK_AHEAD = 0.1  # s; this far, the latest IMU readings stand in well for the next


class Smoother:
    """Starts from a few epochs, with no guess, and estimates the state at every later one."""

    def __init__(self, config: Config, epochs: list[Epoch]) -> None:
        self._config = config
        self.weights = Weights(config)
        self.trigger = Trigger(config.method.trigger_threshold)
        self.graph = first_graph(config, self.weights, epochs)
        self.jumps = JumpWatch()
        self.comparison = Comparison(self.graph)
        self.count = len(epochs)
        self.switch_index: int | None = 1 if self.weights.absolute else None
        self.at_rest = False
        self.tracking = False
        self.correction = 0.0  # rad; how far the newest fix turned the heading

        self.solution = self.graph.solve(FIRST_STEPS)
        self._learn_noise()
        self.solution = self.graph.solve(STEPS)
        for epoch in epochs:
            self._update_trigger(epoch)
        self._switch_when_due()

    def update(self, epoch: Epoch) -> None:
        method = self._config.method
        self._make_room()
        self.graph.add(epoch)
        predicted = self.graph.attitude(epoch)
        self.count += 1
        if method.robust:
            self.jumps.screen_newest(self.graph, self.weights, self.solution)
            self.jumps.accept_lasting(self.graph)
        if self._learning_due(epoch):
            self._learn_noise()
        if method.use_rest:
            self._find_rest()
        self.solution = self.graph.solve(STEPS)
        self._update_trigger(epoch)
        self._switch_when_due()
        self.correction = heading_of(self.graph.attitude(epoch) @ predicted.T)

    def track(self) -> None:
        """Ends the search for the heading."""
        self.tracking = True
        self.graph.solver.searching = False

    @property
    def looks_ahead(self) -> bool:
        """Whether a fix may belong to a moment well after its stamp, when things have changed."""
        earliest = self.graph.delay - 3 * self.solution.delay_sigma
        return not self.at_rest and min(earliest, self.graph.height_delay) < -LOOK_AHEAD

    def _make_room(self) -> None:
        """Only a moving vehicle of unknown heading gains from linearizing the past again."""
        method, epochs = self._config.method, self.graph.epochs
        settled = self.tracking or (self.at_rest and epochs[3].at_rest)
        excess = len(epochs) + 1 - (method.short_window if settled else method.window)
        leaving = min(excess, BATCH) if excess >= (BATCH if settled else 1) else 0
        self.comparison.close(leaving)
        if leaving:
            self.graph.marginalize_oldest(leaving)

    def _learning_due(self, epoch: Epoch) -> bool:
        surprised = bool(epoch.jump) or nears_a_limit(self)
        return surprised or self.count <= LEARN_ALWAYS or self.count % LEARN_EVERY == 0

    def _learn_noise(self) -> None:
        noise = self.comparison.update(self.tracking)
        if noise.differs_from(self.weights.noise):
            self.weights.adopt(noise, self.graph.epochs[-1])
            self.graph.reweigh()

    def _find_rest(self) -> None:
        variance = np.trace(self.solution.covariance[Column.GYRO_BIAS, Column.GYRO_BIAS])
        self.at_rest = find_rest(
            self.graph.epochs, self.weights.noise, self.graph.bias.gyroscope(), math.sqrt(variance)
        )

    def _update_trigger(self, epoch: Epoch) -> None:
        misfit = fix_residual(epoch, self.graph.values) - self.graph.wander(epoch)
        self.trigger.update(
            epoch.measured + self.graph.heading @ misfit, epoch.fix.sigma[[0, 0, 1]]
        )

    def _switch_when_due(self) -> None:
        """Replaces the baselines with absolute residuals at k*, or once heading is known."""
        method, gate = self._config.method, self._config.gate
        if self.weights.absolute or method.residuals == "baseline":
            return
        if method.switch_epoch:
            due = self.count >= method.switch_epoch
        else:
            known = self.solution.heading_sigma < ESTABLISHED
            full = self.count >= method.window  # a baseline, once marginalized, would stay
            early = (known or full) and not gate.declare_at_trigger
            due = early or self.trigger.index is not None
        if due:
            self.weights.absolute = True
            self.switch_index = self.count
            self.graph.reweigh()
            self.solution = self.graph.solve(1)
