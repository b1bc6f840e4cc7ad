"""Finds standstill. Cruise and a smooth turn are as quiet to an IMU, so the fixes must agree."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...geodesy import Array
from ..epochs.epoch import Epoch, Steady
from ..graph.weights import Noise

SPAN = 0.9  # s of quiet, in three to five intervals
# How much the intervals' mean rate (rad/s) and force (m/s^2) may scatter: always, and at most.
LEAST_SCATTER = np.array([5e-4, 0.01])
MOST_SCATTER = np.array([6e-3, 0.12])
SWAY = 4.0  # s; a rate that holds for less may be a turn
LONG_REST = 10.0  # s
MAX_IDLE_RATE = 0.12  # rad/s
MAX_SPEED = 0.1  # m/s
MAX_SPEED_SIGMA = 0.5  # m/s


def quiet_scatter(epochs: Sequence[Epoch]) -> Array | None:
    """The scatter of mean rate and force over these intervals, if shaking alone explains it."""
    means = np.array([epoch.interval.mean for epoch in epochs])
    squares = (means - means.sum(axis=0) / len(means)) ** 2
    scatter: Array = np.sqrt(squares.reshape(-1, 2, 3).sum(axis=(0, 2)) / (3 * len(means) - 3))
    if (scatter > MOST_SCATTER).any():
        return None
    explained = sum(epoch.interval.shake for epoch in epochs) / len(epochs)
    if (scatter > LEAST_SCATTER + 2 * explained).any():
        return None
    floor = epochs[-1].vibration / np.sqrt(epochs[-1].interval.duration)
    return np.maximum(np.maximum(scatter, floor), 0.5 * LEAST_SCATTER)


def standing_still(epochs: Sequence[Epoch], noise: Noise) -> bool:
    """Whether the fixes show no speed, and are good enough to have shown one."""
    times = np.array([epoch.time for epoch in epochs])
    times -= times.mean()
    spread = times @ times
    velocity = times @ np.array([epoch.measured[:2] for epoch in epochs]) / spread
    sigma = np.sqrt(noise.white[0] ** 2 / spread + noise.wander[0] ** 2 / (times[-1] - times[0]))
    return bool(sigma < MAX_SPEED_SIGMA and np.linalg.norm(velocity) < MAX_SPEED + 3 * sigma)


def latest_span(epochs: Sequence[Epoch]) -> int | None:
    """How many of the newest intervals it takes to judge quiet, if there are that many."""
    spans = range(3, len(epochs))
    enough = (n for n in spans if n == 5 or epochs[-1].time - epochs[-n - 1].time >= SPAN)
    return next(enough, None)


def feels_motion(epochs: Sequence[Epoch]) -> bool:
    """Whether the IMU's latest readings are more than a standstill with a gyro bias would give."""
    if (count := latest_span(epochs)) is None:
        return False
    turning = np.linalg.norm(epochs[-1].interval.mean[:3]) > MAX_IDLE_RATE
    return bool(turning) or quiet_scatter(epochs[-count:]) is None


def rests_on(epochs: Sequence[Epoch], solved: Epoch) -> bool:
    """Whether a rest that was long at the last solve seems to go on. It is a cheap guess."""
    before = epochs[max(solved.index - epochs[0].index - 1, 0)]
    if not (before.at_rest and before.steady) or solved.time - before.steady.since < LONG_REST:
        return False
    change = np.abs(epochs[-1].interval.mean - before.interval.mean).reshape(2, 3).max(axis=1)
    return bool((change < 3 * (LEAST_SCATTER + 2 * before.interval.shake)).all())


def find_rest(
    epochs: Sequence[Epoch],
    noise: Noise,
    gyro_bias: Array,
    gyro_bias_sigma: float,
    fresh: int,
    flown: bool,
) -> bool:
    """Marks the intervals spent at rest, and says whether the newest is quiet and still.

    Only intervals with quiet on both sides are marked, since motion begins gently. Once the
    vehicle has `flown`, a short quiet is more likely a hover than a landing.
    """
    if (count := latest_span(epochs)) is None:
        return False
    count = min(max(count, fresh + 2), len(epochs) - 1)  # `fresh` have come since the last call
    recent = epochs[-count:]
    scatter = quiet_scatter(recent)
    if scatter is None:
        return False
    rate = np.sum([epoch.interval.mean[:3] for epoch in recent], axis=0) / count
    if np.linalg.norm(rate - gyro_bias) > 3 * (gyro_bias_sigma + scatter[0]) + 2e-3:
        return False  # a steady turn on the spot
    _mark_quiet(recent, rate, scatter, flown)

    start = len(epochs) - count + 1
    while start > 1 and epochs[start - 1].quiet is not None:
        start -= 1
    still = standing_still(epochs[start - 1 :], noise)
    for epoch in epochs[start:-1]:
        if epoch.at_rest != still:
            epoch.at_rest = still
            epoch.stale = True
    return still


def _mark_quiet(recent: Sequence[Epoch], rate: Array, scatter: Array, flown: bool) -> None:
    for before, epoch, after in zip(recent, recent[1:], recent[2:], strict=False):
        if epoch.steady is None:
            # What varies in these rates is noise and drift. A scale error of 100% would cancel
            # both, and the estimate would creep there for as long as the vehicle waits.
            epoch.load[3:] = rate - epoch.drifted if before.quiet is None else before.load[3:]
            epoch.steady = before.steady
            if epoch.steady is None or math.dist(rate, epoch.steady.rate) > 4 * scatter[0]:
                epoch.steady = Steady(before.time, rate)
            epoch.stale = after.stale = True
        # At its crest, a slow sway in a hover is as steady as a bias. Only time tells them apart.
        swaying = max(flown * SWAY / (recent[-1].time - epoch.steady.since), 1) ** 3
        epoch.quiet = scatter * (swaying, 1)
    recent[-1].drifted = rate - recent[-2].load[3:]
