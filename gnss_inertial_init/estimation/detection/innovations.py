"""Gates each baseline by its innovation, so that a jump of the fixes spoils only one of them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...geodesy import Array
from ..epochs.epoch import Epoch
from ..graph.solver import Solution
from ..graph.variables import Column
from ..graph.weights import Weights
from ..graph.window import Graph

JUMP_SIGMAS = 5.0
OUTLIER_SIGMAS = 3.5  # one sound fix in 700 has an axis so far out
UNFIT = 2.0  # reduced chi-square; chance reaches it in one window of a hundred
LEAST_JUMP = 0.15  # m
WILD, HARDEST = 5.0, 40.0  # m, and m/s^2
DISPLACED_SIGMAS = 3.0
ACCEPT_AFTER = 10.0  # s; a displacement that lasts so long is taken as real


def after_wild_fixes(epochs: list[Epoch]) -> list[Epoch]:
    """The epochs since the last kink that no vehicle could fly, which would spoil a first guess."""
    for end in range(len(epochs) - 1, 1, -1):
        first, middle, last = (epoch.fix for epoch in epochs[end - 2 : end + 1])
        before, after = middle.time - first.time, last.time - middle.time
        expected = middle.position + (middle.position - first.position) * after / before
        kink = math.hypot(*(last.position - expected)[:2])
        if kink > WILD + 5 * min(last.sigma[0], 2.0) + HARDEST * after * (before + after) / 2:
            return epochs[end - 1 :]
    return epochs


class BaselineNoise(NamedTuple):
    """What separates the step from one fix to another from the IMU's prediction of it."""

    white: Array  # m^2 by axis, of both fixes
    wander: Array  # m^2/s by axis
    velocity: float  # (m/s)^2, at the solve
    accel: float  # (m/s)^2/s

    @classmethod
    def of(cls, weights: Weights, last: Solution, before: Epoch, after: Epoch) -> BaselineNoise:
        return cls(
            weights.white(before) ** 2 + weights.white(after) ** 2,
            weights.wander_rate() ** 2,
            sum(last.covariance.diagonal()[Column.VELOCITY].tolist()) / 2,
            max(weights.noise.accel.tolist()) ** 2 + after.imu_noise.unmeasured_accel,
        )

    def variance(self, duration: Array | float, age: float) -> Array:
        """By axis, of a step that takes `duration` and ends `age` seconds after the solve."""
        drift = (self.velocity + self.accel * age) * duration
        variance: Array = self.white + (self.wander + drift) * duration
        return variance


@dataclass(frozen=True)
class Innovations:
    """How the latest fixes agreed with what the IMU predicted."""

    outlier: bool  # the newest is far off, though not so far as to be rejected
    rejections: int  # in a row and alike, so that the fixes agree with each other
    reduced_chi2: float  # over the window, at the latest solve

    @property
    def unfit(self) -> bool:
        return self.reduced_chi2 > UNFIT


class InnovationGate:
    def __init__(self) -> None:
        self._displaced_since: float | None = None
        self._innovation = np.zeros(3)
        # The previous fix's residual, which is valid for as long as this solution is the latest.
        self._last: tuple[Solution | None, Array] = (None, self._innovation)
        self._rejections = 0
        self.outlier = False

    def record(self, solution: Solution) -> Innovations:
        return Innovations(self.outlier, self._rejections, solution.reduced_chi2)

    def screen(self, graph: Graph, weights: Weights, last: Solution, solved: float) -> None:
        """Marks the newest epoch as a jump if no modelled error explains its innovation.

        `last` is the latest solution, and `solved` its time.
        """
        before, after = graph.epochs[-2:]
        known, residual = self._last
        earlier = residual if known is last else graph.residual(before)
        self._last = last, graph.residual(after)
        innovation, duration = self._last[1] - earlier, after.interval.duration
        noise = BaselineNoise.of(weights, last, before, after)
        stress = weights.stress(after) ** 2 * duration
        sigma = np.sqrt(noise.variance(duration, after.time - solved) + stress)
        self.outlier = jumped = False
        if after.fix.switched or max((np.abs(innovation) / sigma).tolist()) > OUTLIER_SIGMAS:
            # A wrong heading or delay would misplace this much of the interval's acceleration.
            change = np.linalg.norm(graph.state(after).velocity() - graph.state(before).velocity())
            misplaced = min(3 * last.heading_sigma, 2) * duration + 3 * last.delay_sigma
            limit = JUMP_SIGMAS * sigma + LEAST_JUMP + change * misplaced
            jumped = after.fix.switched or bool((np.abs(innovation) > limit).any())
            self.outlier, self._last = not jumped, (None, innovation)
        if jumped and before.jump and (np.abs(innovation + self._innovation) < limit).all():
            before = _make_spike(graph, self._innovation)
        elif jumped:
            after = graph.revise(after, jump=float(np.linalg.norm(innovation)) + 1e-3)
            graph.set_wander(after, graph.wander(before) - innovation)
        alike = after.jump and np.linalg.norm(innovation - self._innovation) < 0.5 * after.jump
        self._rejections = self._rejections + 1 if before.jump and alike else int(after.jump > 0)
        self._innovation = innovation
        if after.jump or before.displaced:
            size = DISPLACED_SIGMAS * weights.wander_size(after)
            graph.revise(after, displaced=bool((np.abs(graph.wander(after)) > size).any()))
        self._accept_lasting(graph)

    def _accept_lasting(self, graph: Graph) -> None:
        """Moves a lasting displacement from the wander into the position, to follow it."""
        newest = graph.epochs[-1]
        if not newest.displaced:
            self._displaced_since = None
        elif self._displaced_since is None or newest.jump:
            self._displaced_since = newest.time
        elif newest.time - self._displaced_since > ACCEPT_AFTER:
            self._last = None, self._innovation
            graph.shift(graph.wander(newest))
            for epoch in graph.epochs:
                graph.revise(epoch, displaced=epoch.time < self._displaced_since)


def _make_spike(graph: Graph, innovation: Array) -> Epoch:
    """The fixes came straight back, so the one before the newest was wild and nothing stepped.

    Two steps would free the wander, and cut the fixes after it off from those before.
    """
    wild, after = graph.epochs[-2:]
    wander = graph.wander(wild) + innovation
    for epoch in (wild, after):
        graph.set_wander(epoch, wander)
    return graph.revise(wild, spike=wild.jump, jump=0.0, displaced=False)
