"""The two-stage method on real sensors: with outliers, learned noise, rest and drifting biases."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..config import Config
from .detection.innovations import BaselineNoise, InnovationGate
from .detection.motion import MotionClassifier
from .epochs.epoch import Epoch
from .graph.belief import Biases
from .graph.mixture_priors import BLOCKS
from .noise.bias_drift import BiasDrift
from .noise.filter_bank import MEMORY
from .noise.learner import NoiseLearner
from .state.snapshot import Snapshot
from .supervision.scheduler import Plan
from .two_stage import ESTABLISHED, TwoStage

UNANNOUNCED_STEP = 3.0  # sigma multiplier for a bias step that the driver does not report
SOUND_FIT = 1.2  # the reduced chi-square up to which a fit counts as sound
# Real sensors' unmodelled errors allow no better heading from motion, however long it lasts.
LEAST_HEADING_SIGMA = math.radians(1.5)
ACCELERATION_SPAN = 1.5  # s over which the snapshot's acceleration is averaged


class Smoother:
    """Starts from a few epochs, with no guess, and estimates the state at every later one."""

    def __init__(self, config: Config, epochs: list[Epoch], earlier: Biases | None) -> None:
        self._config, self._plan = config, Plan()
        self.method = TwoStage(config, epochs, earlier)
        self.weights, self.graph = self.method.weights, self.method.graph
        self._gate = InnovationGate()
        self._learner = NoiseLearner(config.gnss, self.graph)
        self._drift = BiasDrift(config)
        self._motion = MotionClassifier(config.method.use_rest)
        self._began = epochs[0].time
        self._excited_sigma = math.pi  # the heading's, when the IMU last showed motion
        self._prior_weights: dict[str, float] = {}
        self._acceleration, self._peak_accel_noise = 0.0, np.zeros(2)
        self._solved = self.graph.epochs[-1]  # the epoch that `solution` describes

        self._learn_noise(whole=True)
        self._solve(len(epochs))

    def update(self, epoch: Epoch, plan: Plan) -> None:
        if plan.resume_search:
            self.graph.resume_search()
        self._plan, graph = plan, self.graph
        self._marginalize()
        self.method.add(epoch, self._searching)
        priors = graph.solver.mixture_priors
        priors.gyro.add(epoch.interval)
        if plan.learn_noise and not plan.aligned:
            priors.renew()
        if self._config.method.robust:
            self._gate.screen(graph, self.weights, self.solution, self._solved.time)
        innovations, unsolved = self._gate.record(self.solution), epoch.index - self._solved.index
        # A poor fit may mean that the noise has changed, which must not wait for the schedule.
        alarm = innovations.outlier or (innovations.unfit and unsolved == 1)
        if plan.learn_noise or alarm:
            self._learn_noise(whole=alarm or not plan.settled)
        if plan.solve or innovations.outlier:
            self._motion.update(graph, self.weights.noise)
            self._solve(unsolved)

    def snapshot(self, model_error: float, place: int = -1) -> Snapshot:
        """At that place in the window. All places share the newest solution.

        `model_error` is the reduced chi-square of a fit that does not use the learned noise. An
        error that the model lacks does not average out, so the sigma grows in proportion to it.
        """
        graph, weights, epoch = self.graph, self.weights, self.graph.epochs[place]
        solution = self.solution
        factor = max(model_error / SOUND_FIT, LEAST_HEADING_SIGMA / solution.heading_sigma)
        if factor > 1:
            solution = solution.widened(factor)
        # A sigma that has shrunk without motion is spurious once it has halved and is small.
        gain = (
            min(ESTABLISHED, 0.5 * self._excited_sigma) / self.solution.heading_sigma
            if self._unexcited
            else 0.0
        )
        epochs = tuple(graph.epochs[: epoch.index - graph.epochs[0].index + 1])
        return Snapshot(
            epochs=epochs,
            solved_epoch=self._solved,
            span=epoch.time - self._began,
            frame=graph.frame,
            heading=graph.heading,
            state=graph.state(epoch),
            acceleration=self._acceleration,
            imu_error=graph.imu_error(epoch).vector(),
            displacement=graph.wander(epoch) if epoch.displaced else np.zeros(3),
            solution=solution,
            model_error=model_error,
            aligned=self._plan.aligned,
            trigger_index=self.method.trigger.index,
            noise=weights.noise,
            baseline_noise=self._baseline_noise,
            peak_accel_noise=self._peak_accel_noise,
            stress=weights.stress(epoch),
            bias_walk=weights.bias_walk,
            learned_walk=self._drift.walk,
            bias_jump=self._drift.jump,
            prior_weights=self._prior_weights,
            activity=self._motion.activity,
            unexcited_gain=gain,
            innovations=self._gate.record(self.solution),
        )

    @property
    def _searching(self) -> bool:
        """Whether the heading is sought over the whole circle, or is an ordinary variable."""
        return self._config.method.heading_search and not self._plan.aligned

    @property
    def _unexcited(self) -> bool:
        return self._motion.unexcited and not self._plan.aligned

    @property
    def _heading_error(self) -> float:
        """What the noise learner allows for. In a search the fixes choose the heading."""
        return self.solution.heading_sigma if self._plan.aligned else 0.0

    def _solve(self, fresh: int) -> None:
        """`fresh` is the number of epochs since the last solve."""
        graph = self.graph
        self.solution, self._solved = self.method.solve(fresh, self._searching), graph.epochs[-1]
        self._baseline_noise = BaselineNoise.of(self.weights, self.solution, *graph.epochs[-2:])
        self._follow_biases()
        if not self._unexcited:
            self._excited_sigma = self.solution.heading_sigma
        faded = self._peak_accel_noise * math.exp(-fresh * self._solved.interval.duration / MEMORY)
        self._peak_accel_noise = np.maximum(self.weights.noise.accel, faded * self._plan.aligned)
        priors = graph.solver.mixture_priors
        self._prior_weights = {name: priors.posterior_weight(name) for name in BLOCKS}
        since = self._solved.time - ACCELERATION_SPAN
        first = min(graph.epochs[:-1], key=lambda epoch: abs(epoch.time - since))
        change = graph.state(self._solved).velocity() - graph.state(first).velocity()
        self._acceleration = math.hypot(*change[:2]) / (self._solved.time - first.time)

    def _follow_biases(self) -> None:
        graph = self.graph
        if not (graph.marginalized or self._plan.aligned):
            return  # each solve can still correct the past
        # In a search with motion, the estimated biases also move as the heading is found.
        follow = self._config.method.learn_drift and (self._plan.aligned or self._unexcited)
        if graph.solver.mixture_priors.overruling():
            self._drift.forget()
        noise = self.weights.noise.accel[0]
        if self._drift.update(self._solved.time, self.solution, noise, follow):
            # Only the gyro's level axes are freed, since the fixes soon show them again. Freeing
            # the vertical one costs the heading in a hover, and a real step raises its walk too.
            level = np.sqrt(np.maximum(1 - graph.attitude(graph.epochs[1])[2] ** 2, 0))
            graph.revise(graph.epochs[1], bias_step=UNANNOUNCED_STEP * level)
        self.weights.adopt_walk(self._drift.walk)

    def _marginalize(self) -> None:
        leaving, settled = self._plan.marginalize, self._plan.settled
        solved = self._solved.index - self.graph.epochs[0].index
        self._learner.close(
            max(leaving, solved) if settled else leaving, self._heading_error, settled
        )
        if leaving:
            self.graph.marginalize_oldest(leaving, self._searching, self._unexcited)

    def _learn_noise(self, whole: bool) -> None:
        """From the `whole` window and for it, or else from its past and for the newest epoch."""
        noise = self._learner.estimate(whole, self._heading_error)
        if self.graph.epochs[-1].fix.skipped:  # epochs so far apart do not show the white error
            noise = replace(noise, white=self.weights.noise.white)
        if noise.differs_from(self.weights.noise):
            self.weights.adopt(noise, self.graph.epochs[-1])
            self.graph.reweigh(0 if whole else -1)
