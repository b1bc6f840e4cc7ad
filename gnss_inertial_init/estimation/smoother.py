"""The method, one epoch at a time."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..config import Config
from .epochs.epoch import Epoch
from .graph.factors import fix_residual
from .graph.first_guess import first_graph
from .graph.mixture_priors import BLOCKS
from .graph.trigger import Trigger
from .graph.variables import Column
from .graph.weights import Weights
from .pace import BATCH, Pace
from .sensors.cross_check import Comparison
from .sensors.drift import Drift
from .sensors.idleness import AFTEREFFECT, Idleness
from .sensors.jumps import JumpWatch
from .sensors.memory import Knowledge
from .sensors.rest import feels_motion, find_rest, rests_on
from .snapshot import Snapshot
from .trust.gate import nears_a_limit

FIRST_STEPS = 6
STEPS = 2
ESTABLISHED = math.radians(30)  # heading sigma
RELEASING_WALK = 2e-4  # rad/s/sqrt(s)
NEAR_INSTANT = 0.07  # s
LOOK_AHEAD = 0.1  # s; this far, the latest IMU readings stand in well for the next


class Smoother:
    """Starts from a few epochs, with no guess, and estimates the state at every later one."""

    def __init__(self, config: Config, epochs: list[Epoch], known: Knowledge) -> None:
        self._config = config
        self.pace = Pace(config)
        self.weights = Weights(config)
        self.trigger = Trigger(config.method.trigger_threshold)
        self.graph = first_graph(config, self.weights, epochs, known.beliefs)
        self.jumps = JumpWatch()
        self.comparison = Comparison(config, self.graph, known.noise)
        self.drift = Drift(config)
        self.idleness = Idleness()
        self._flew_before = known.flown
        self.began, self.count = epochs[0].time, len(epochs)
        self.switch_index: int | None = 1 if self.weights.absolute else None
        self.at_rest = False
        self.dozing = False  # at rest for so long that little is left to learn
        self.tracking = False
        self.solved = epochs[-1]  # the epoch that `solution` describes

        self.solution = self.graph.solve(FIRST_STEPS)
        self._learn_noise()
        self._solve(epochs)

    def update(self, epoch: Epoch) -> None:
        self._make_room()
        self.graph.add(epoch)
        self.count += 1
        if self._config.method.robust:
            self.jumps.screen_newest(self.graph, self.weights, self.solution, self.solved.time)
        dozed, self.dozing = self.dozing, self.at_rest and rests_on(self.graph.epochs, self.solved)
        rebuilt = self._learn_noise()
        if (dozed and not self.dozing) or self.pace.solve_due(self, rebuilt):
            self._find_rest()
            self._solve(self.graph.epochs[self.solved.index - epoch.index :])

    def snapshot(self) -> Snapshot:
        graph, epoch = self.graph, self.graph.epochs[-1]
        priors = graph.solver.mixture_priors
        return Snapshot(
            epochs=tuple(graph.epochs),
            solved=self.solved is epoch,
            span=epoch.time - self.began,
            frame=graph.frame,
            heading=graph.heading,
            state=graph.state(epoch),
            offset=graph.newest_offset.vector(),
            displacement=graph.wander(epoch) * epoch.displaced,
            delay=graph.delay,
            height_delay=graph.height_delay,
            solution=self.solution,
            aligned=self.tracking,
            trigger_index=self.trigger.index,
            noise=self.weights.noise,
            chronic_noise=self.comparison.chronic_noise,
            bias_walk=self.weights.drift,
            bias_jump=self.drift.leap,
            prior_weights={name: priors.posterior_weight(name) for name in BLOCKS},
            at_rest=self.at_rest,
            spurious=self.idleness.unearned,
            surprised=self.jumps.surprised,
            parting=self.jumps.parting,
            disagreement=self.comparison.disagreement,
        )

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
        """The graph's, without asking GTSAM."""
        return float(self.solution.sensors[Column.DELAY])

    def knows_instant(self, allowed: float) -> bool:
        """Whether a fix is sure to lie close to a state that is placed `allowed` s before it."""
        level, height = (self.solution.sensors[Column.TIMING][:2] - allowed).tolist()
        near = abs(level) + 2 * self.solution.delay_sigma < NEAR_INSTANT
        return self.at_rest or (self.tracking and near and abs(height) < 2 * NEAR_INSTANT)

    @property
    def _settled(self) -> bool:
        """Whether the past would gain nothing from being linearized again."""
        return self.tracking or (self.at_rest and self.graph.epochs[2].at_rest)

    def _solve(self, fresh: list[Epoch]) -> None:
        self.solution, self.solved = self.graph.solve(STEPS), fresh[-1]
        time = self.solved.time
        moving = self.tracking or (not self.at_rest and feels_motion(self.graph.epochs))
        self.idleness.note(time, moving, self.solution.heading_sigma)
        if self.tracking:
            self._follow_sensors()
        elif moving:
            self.drift.forget_estimates()  # in a search, the biases move for other reasons too
        elif self.idleness.idle and time - self.began > AFTEREFFECT:
            self._learn_drift()
        if self.trigger.index is None or not self.pace.interval:
            for epoch in fresh:
                self._update_trigger(epoch)
        self._switch_when_due()

    def _follow_sensors(self) -> None:
        time, comparison = self.solved.time, self.comparison
        if self.drift.may_have_stepped(time, self.solution.reduced_chi2, comparison.chronic_noise):
            self.graph.epochs[1].recalibrated = self.graph.epochs[1].stale = True
            self.solution = self.graph.solve(STEPS)
        self._learn_drift()
        comparison.heading_sigma = self.solution.heading_sigma
        sigma = math.hypot(self.solution.heading_sigma, comparison.unconfirmed)
        self.solution = replace(self.solution, heading_sigma=sigma)

    def _learn_drift(self) -> None:
        self.drift.update(self.solved.time, self.solution, self.comparison.chronic_noise)
        self.weights.drift = self.drift.walk
        if self.drift.walk[1] > RELEASING_WALK:
            self.graph.solver.mixture_priors.release("gyro_bias")

    def _make_room(self) -> None:
        epochs, settled = self.graph.epochs, self._settled
        leaving = self.pace.leaving(self, settled)
        closing = max(leaving, settled * (self.solved.index - epochs[0].index))
        self.comparison.close(closing, coarsely=self.at_rest or not self.pace.watchful)
        if leaving:
            self.graph.marginalize_oldest(leaving, self.idleness.idle)

    def _learn_noise(self) -> bool:
        """Says whether it has built the whole window anew."""
        near = nears_a_limit(self.solution.reduced_chi2, self.comparison.disagreement)
        alarmed = self.jumps.surprised or (near and self.pace.solve_due(self, False))
        if not (alarmed or self.comparison.due(self.count, self.dozing)):
            return False
        afresh = alarmed or not self._settled
        noise = self.comparison.update(self.count, self.tracking, afresh)
        if not noise.differs_from(self.weights.noise):
            return False
        self.weights.adopt(noise, self.graph.epochs[-1])
        self.graph.reweigh(0 if afresh else -1)
        return afresh

    def _find_rest(self) -> None:
        if not self._config.method.use_rest:
            return
        gyro = Column.GYRO_BIAS
        bias, variance = self.solution.sensors[gyro], np.trace(self.solution.covariance[gyro, gyro])
        epochs, fresh = self.graph.epochs, self.graph.epochs[-1].index - self.solved.index
        flown = self._flew_before or self.idleness.has_moved
        self.at_rest = find_rest(
            epochs, self.weights.noise, bias, math.sqrt(variance), fresh, flown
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
            full = self.count + BATCH > method.window  # a baseline, once marginalized, would stay
            early = (known or full) and not gate.declare_at_trigger
            due = early or self.trigger.index is not None
        if due:
            self.weights.absolute = True
            self.switch_index = self.count
            self.graph.reweigh()
            self.solution = self.graph.solve(1)
