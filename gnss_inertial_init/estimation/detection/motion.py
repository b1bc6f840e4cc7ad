"""Classifies the motion. To an IMU, cruise and a smooth turn look like a standstill."""

from __future__ import annotations

import math
from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from ...geodesy import Array
from ..epochs.epoch import Epoch, Steady
from ..epochs.preintegration import Interval
from ..graph.weights import Noise
from ..graph.window import Graph

SPAN = 0.9  # s of quiet, in three to five intervals
# How much the intervals' mean rate (rad/s) and force (m/s^2) may scatter: always, and at most.
LEAST_SCATTER = np.array([5e-4, 0.01])
MOST_SCATTER = np.array([6e-3, 0.12])
_STIRRING = 2 * MOST_SCATTER.repeat(3)
SWAY = 4.0  # s; a rate that holds for less may be a turn
LONG = 10.0  # s of standstill, after which little is left to learn
AFTEREFFECT = 10.0  # s after a manoeuvre in which the fixes still add information on the heading
# In rad/s. A higher steady rate is a turn, not a bias, though an orbit looks as quiet.
MAX_QUIET_RATE = 0.12
MAX_SPEED = 0.1  # m/s
MAX_SPEED_SIGMA = 0.5  # m/s


class Activity(IntEnum):
    MOVING = 0  # the IMU shows it
    QUIET = 1  # the IMU shows nothing, but the fixes do not confirm a standstill
    STANDSTILL = 2
    LONG_STANDSTILL = 3


class MotionClassifier:
    def __init__(self, use_rest: bool) -> None:
        self._use_rest = use_rest
        self._moved = -math.inf
        self._newest: Epoch | None = None
        self.activity = Activity.QUIET
        self.unexcited = True  # the IMU has lately shown nothing that could tell the heading

    def update(self, graph: Graph, noise: Noise) -> None:
        """Also marks the intervals spent at rest: those with quiet on both sides of them."""
        epochs = graph.epochs
        newest = epochs[-1]
        fresh, self._newest = newest.index - (self._newest or newest).index, newest
        if (count := _latest_span(epochs)) is not None:
            recent = epochs[-min(max(count, fresh + 2), len(epochs) - 1) :]
            self.activity = self._classify(graph, recent, noise)
        if self.activity is Activity.MOVING:
            self._moved = newest.time
        self.unexcited = newest.time - self._moved >= AFTEREFFECT

    def _classify(self, graph: Graph, recent: Sequence[Epoch], noise: Noise) -> Activity:
        if (scatter := _quiet_scatter(recent)) is None:
            return Activity.MOVING
        rate = np.sum([epoch.interval.mean[:3] for epoch in recent], axis=0) / len(recent)
        if math.hypot(*rate) > MAX_QUIET_RATE:
            return Activity.MOVING
        if self._use_rest:
            _mark_quiet(graph, len(recent), rate, scatter, flown=self._moved > -math.inf)
            if _mark_rest(graph, len(recent), noise):
                steady = graph.epochs[-2].steady
                long = steady and recent[-1].time - steady.since >= LONG
                return Activity.LONG_STANDSTILL if long else Activity.STANDSTILL
        return Activity.QUIET


def stirs(interval: Interval, quiet: Epoch) -> bool:
    """Whether the mean rate or force has left that of a quiet epoch."""
    return bool((np.abs(interval.mean - quiet.interval.mean) > _STIRRING).any())


def _latest_span(epochs: Sequence[Epoch]) -> int | None:
    """How many of the newest intervals it takes to judge quiet, if there are that many."""
    spans = range(3, len(epochs))
    enough = (n for n in spans if n == 5 or epochs[-1].time - epochs[-n - 1].time >= SPAN)
    return next(enough, None)


def _quiet_scatter(epochs: Sequence[Epoch]) -> Array | None:
    """The scatter of mean rate and force over these intervals, if shaking alone explains it."""
    means = np.array([epoch.interval.mean for epoch in epochs])
    squares = (means - means.sum(axis=0) / len(means)) ** 2
    scatter: Array = np.sqrt(squares.reshape(-1, 2, 3).sum(axis=(0, 2)) / (3 * len(means) - 3))
    if (scatter > MOST_SCATTER).any():
        return None
    shake = np.sum([epoch.interval.shake for epoch in epochs], axis=0) / len(epochs)
    if (scatter > LEAST_SCATTER + 2 * shake).any():
        return None
    floor = epochs[-1].vibration / np.sqrt(epochs[-1].interval.duration)
    return np.maximum(np.maximum(scatter, floor), 0.5 * LEAST_SCATTER)


def _mark_quiet(graph: Graph, count: int, rate: Array, scatter: Array, flown: bool) -> None:
    """Marks those of the newest `count` epochs that have a quiet one on both sides."""
    epochs, newest = graph.epochs, graph.epochs[-1]
    for place in range(1 - count, -1):
        before, epoch = epochs[place - 1], epochs[place]
        if epoch.steady:
            continue
        # The gyro scale's regressor is held. What varies in these rates is noise and drift: a
        # scale error of 100% would cancel both, and the estimate would creep there.
        held = rate - epoch.drifted if before.quiet is None else before.regressor[3:]
        steady = before.steady
        if steady is None or math.dist(rate, steady.rate) > 4 * scatter[0]:
            steady = Steady(before.time, rate)
        # After flight, a rate that has not held for long may be the crest of a slow yaw in a hover.
        doubt = max(SWAY / (newest.time - steady.since), 1) ** 3 if flown else 1
        regressor = np.concatenate((epoch.regressor[:3], held))
        graph.revise(epoch, regressor=regressor, steady=steady, quiet=scatter * (doubt, 1))
    graph.revise(newest, drifted=rate - epochs[-2].regressor[3:])


def _mark_rest(graph: Graph, count: int, noise: Noise) -> bool:
    """Over all the quiet intervals that lead up to the newest `count`."""
    epochs = graph.epochs
    start = len(epochs) - count + 1
    while start > 1 and epochs[start - 1].quiet is not None:
        start -= 1
    still = _standing_still(epochs[start - 1 :], noise)
    for epoch in epochs[start:-1]:
        if epoch.at_rest != still:
            graph.revise(epoch, at_rest=still)
    return still


def _standing_still(epochs: Sequence[Epoch], noise: Noise) -> bool:
    """Whether the fixes show no speed, and are good enough to have shown one."""
    times = np.array([epoch.time for epoch in epochs])
    times -= times.mean()
    spread = times @ times
    velocity = times @ np.array([epoch.measured[:2] for epoch in epochs]) / spread
    sigma = np.sqrt(noise.white[0] ** 2 / spread + noise.wander[0] ** 2 / (times[-1] - times[0]))
    return bool(sigma < MAX_SPEED_SIGMA and np.linalg.norm(velocity) < MAX_SPEED + 3 * sigma)
