"""The method, one epoch at a time."""

from __future__ import annotations

import math
from dataclasses import replace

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

FIRST_STEPS = 6
STEPS = 2
ESTABLISHED = math.radians(30)  # heading sigma
NEAR_THE_GATE = 2.5  # times its heading sigma
CALM = 0.6  # likewise
NEAR_INSTANT = 0.07  # s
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
        self.drift = Drift(config.imu)
        self.count = len(epochs)
        self.switch_index: int | None = 1 if self.weights.absolute else None
        self.at_rest = False
        self.tracking = False
        self.watchful = True  # a miswiring is not yet ruled out, so solves must not wait long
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
        due, alarmed = self._solve_due(epoch), self.jumps.surprised or nears_a_limit(self)
        if (due and alarmed) or self.comparison.due(self.count):
            rebuilt = self._learn_noise(alarmed)
            due &= not rebuilt or alarmed or self._sigma <= 1  # one heavy job a fix, if it can wait
        if due:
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

    @property
    def delay(self) -> float:
        return float(self.solution.sensors[Column.DELAY])

    def knows_instant(self, allowed: float) -> bool:
        """Whether a fix is sure to lie close to a state that is placed `allowed` s before it."""
        level, height = (self.solution.sensors[Column.TIMING][:2] - allowed).tolist()
        near = abs(level) + 2 * self.solution.delay_sigma < NEAR_INSTANT
        return self.at_rest or (self.tracking and near and abs(height) < 2 * NEAR_INSTANT)

    @property
    def _sigma(self) -> float:
        """The heading's, in units of the gate's."""
        return math.degrees(self.solution.heading_sigma) / self._config.gate.heading_sigma_deg

    def _solve_due(self, epoch: Epoch) -> bool:
        """A fix that holds no surprise, and cannot change `initialized`, may wait for others."""
        deciding = not self.tracking and self._sigma < NEAR_THE_GATE
        calm = self.at_rest or (self.tracking and self._sigma < CALM and not self.watchful)
        waited = epoch.time - self.solved.time + 0.5 * epoch.interval.duration
        waited_out = waited >= self._interval * (1 + calm * 2 / 3)
        return deciding or waited_out or self.jumps.surprised or any(epoch.unseen.tolist()[:3])

    def _solve(self, fresh: list[Epoch]) -> None:
        self.solution, self.solved = self.graph.solve(STEPS), fresh[-1]
        if self.tracking:
            self.comparison.heading_sigma = self.solution.heading_sigma
            sigma = math.hypot(self.solution.heading_sigma, self.comparison.unconfirmed)
            self.solution = replace(self.solution, heading_sigma=sigma)
        if self._config.method.learn_drift and self.tracking:  # before, estimates move anyway
            self.drift.update(self.solved.time, self.solution)
            self.weights.drift = self.drift.walk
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
            leaving = min(len(epochs) - kept, 3 * BATCH) if epochs[-1] is self.solved else 0
        else:
            full = len(epochs) >= (method.short_window if settled else method.window)
            leaving = full * (BATCH if self._interval else 1)
        if len(epochs) >= method.window:
            leaving = max(min(leaving, solved), 1)
        self.comparison.close(
            solved if settled else max(leaving, 0), coarsely=settled and not self.watchful
        )
        if leaving > 0:
            self.graph.marginalize_oldest(leaving)

    def _learn_noise(self, alarmed: bool) -> bool:
        """Says whether it has built the whole window anew."""
        noise = self.comparison.update(
            self.count, self.tracking, alarmed or not (self.tracking or self.at_rest)
        )
        if not noise.differs_from(self.weights.noise):
            return False
        self.weights.adopt(noise, self.graph.epochs[-1])
        whole = alarmed or not (self.tracking or self.at_rest)
        self.graph.reweigh(0 if whole else -1)
        return whole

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
