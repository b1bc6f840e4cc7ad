"""The method, one epoch at a time."""

from __future__ import annotations

import math

import numpy as np

from ..config import Config
from .epochs.epoch import Epoch
from .graph.factors import fix_residual
from .graph.first_guess import first_graph
from .graph.trigger import Trigger
from .graph.variables import Column
from .graph.weights import Weights
from .sensors.cross_check import Comparison
from .sensors.drift import Drift
from .sensors.jumps import JumpWatch
from .sensors.memory import Knowledge
from .sensors.rest import find_rest
from .trust.gate import nears_a_limit

FIRST_STEPS = 8
STEPS = 3
ESTABLISHED = math.radians(30)  # heading sigma
NEAR_THE_GATE = 2.5  # times its heading sigma
BATCH = 3  # epochs; marginalizing them together costs little more than one
LOOK_AHEAD = 0.1  # s; this far, the latest IMU readings stand in well for the next


class Smoother:
    """Starts from a few epochs, with no guess, and estimates the state at every later one."""

    def __init__(self, config: Config, epochs: list[Epoch], known: Knowledge) -> None:
        self._config = config
        self._interval = 0.0 if config.gate.declare_at_trigger else config.method.solve_interval
        self.weights = Weights(config)
        self.trigger = Trigger(config.method.trigger_threshold)
        self.graph = first_graph(config, self.weights, epochs, known.beliefs)
        self.jumps = JumpWatch()
        self.comparison = Comparison(config, self.graph, known.noise)
        self._drift = Drift(config.imu)
        self.count = len(epochs)
        self.switch_index: int | None = 1 if self.weights.absolute else None
        self.at_rest = False
        self.tracking = False
        self.solved = epochs[-1]  # the epoch that `solution` describes

        self.solution = self.graph.solve(FIRST_STEPS)
        self._learn_noise(True)
        self._solve(epochs)

    def update(self, epoch: Epoch) -> None:
        method = self._config.method
        self._make_room()
        self.graph.add(epoch)
        self.count += 1
        if method.robust:
            self.jumps.screen_newest(self.graph, self.weights, self.solution, self.solved.time)
        if self._solve_due(epoch):
            alarmed = self.jumps.surprised or nears_a_limit(self)
            if alarmed or self.comparison.due(self.count):
                self._learn_noise(alarmed)
            if method.use_rest:
                self._find_rest()
            self._solve(self.graph.epochs[self.solved.index - epoch.index :])

    def track(self) -> None:
        """Ends the search for the heading."""
        self.tracking = True
        self.graph.solver.searching = False

    @property
    def looks_ahead(self) -> bool:
        """Whether a fix may belong to a moment well after its stamp, when things have changed."""
        earliest = self.graph.delay - 3 * self.solution.delay_sigma
        return not self.at_rest and min(earliest, self.graph.height_delay) < -LOOK_AHEAD

    def _solve_due(self, epoch: Epoch) -> bool:
        """A fix that holds no surprise, and cannot change `initialized`, may wait for others."""
        near = NEAR_THE_GATE * math.radians(self._config.gate.heading_sigma_deg)
        deciding = not self.tracking and self.solution.heading_sigma < near
        interval = self._interval * (1 + self.at_rest)
        waited = epoch.time - self.solved.time + 0.5 * epoch.interval.duration >= interval
        return deciding or waited or self.jumps.surprised or bool(epoch.unseen[:3].any())

    def _solve(self, fresh: list[Epoch]) -> None:
        self.solution, self.solved = self.graph.solve(STEPS), fresh[-1]
        if self._config.method.learn_drift and self.tracking:  # before, estimates move anyway
            self._drift.update(self.solved.time, self.solution)
            self.weights.drift = self._drift.walk
        if self.trigger.index is None or not self._interval:
            for epoch in fresh:
                self._update_trigger(epoch)
        self._switch_when_due()

    def _make_room(self) -> None:
        """Only a moving vehicle of unknown heading gains from linearizing the past again."""
        method, epochs = self._config.method, self.graph.epochs
        solved = self.solved.index - epochs[0].index  # those after it must stay
        settled = self.tracking or (self.at_rest and epochs[3].at_rest)
        if settled and self._interval:
            kept = min(method.short_window, method.window) - BATCH
            leaving = min(len(epochs) - kept, 2 * BATCH) if epochs[-1] is self.solved else 0
        else:
            full = len(epochs) >= (method.short_window if settled else method.window)
            leaving = full * (BATCH if self._interval else 1)
        if len(epochs) >= method.window:
            leaving = max(min(leaving, solved), 1)
        self.comparison.close(solved if self.tracking else max(leaving, 0))
        if leaving > 0:
            self.graph.marginalize_oldest(leaving)

    def _learn_noise(self, alarmed: bool) -> None:
        noise = self.comparison.update(self.count, self.tracking, alarmed)
        if noise.differs_from(self.weights.noise):
            self.weights.adopt(noise, self.graph.epochs[-1])
            self.graph.reweigh()

    def _find_rest(self) -> None:
        gyro = Column.GYRO_BIAS
        bias, variance = self.solution.sensors[gyro], np.trace(self.solution.covariance[gyro, gyro])
        self.at_rest = find_rest(self.graph.epochs, self.weights.noise, bias, math.sqrt(variance))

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
            full = self.count + BATCH > method.window  # a baseline, once marginalized, would stay
            early = (known or full) and not gate.declare_at_trigger
            due = early or self.trigger.index is not None
        if due:
            self.weights.absolute = True
            self.switch_index = self.count
            self.graph.reweigh()
            self.solution = self.graph.solve(1)
