"""Tests whether the biases move, by solution separation against their own earlier estimates.

An estimate differs from an earlier one by the variance that it has lost since, plus what the
modelled random walk has added. What a larger separation means depends on its size and speed:

- Within seconds, it may be a step, as when an autopilot changes its IMU.
- Over any time, it is drift, as with temperature, and raises the walk.
- Far beyond the earlier sigma, it is a jump: spoilt data had held the bias at a false value.

The gyro's level axes show a change within seconds, as tilt. The vertical one may never show it,
and is taken to move as they do.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...config import Config
from ..graph.solver import Solution
from ..graph.variables import Column
from ..graph.weights import bias_step_sigmas

SPACING = 1.0  # s between the estimates that are kept
STEP_SPAN, JUMP_SPAN, KEPT = 5, 30, 120  # estimates
SIGMAS = 4.0
# Relinearization and the reweighing of priors also move an estimate, by these shares of its
# variance: usually, and at most. A needless step costs little, but a needless walk the heading.
USUAL_SHARE, WORST_SHARE = 0.05, 0.5
# In rad/s. A bias that is less certain follows a step unaided, and real gyros' estimates move by so
# much while their grade is weighed.
KNOWN = 0.003
# Where the model fits poorly, as under aliased vibration, the estimates move too much. This much
# usual accelerometer noise, in m/s^2/sqrt(Hz), doubles the variance that is expected.
POOR_FIT = 0.1
MARGIN = 4.0  # in variance: the estimates lag, and the unobserved axis may be the worst
FADING = 40.0  # s in which a walk that no longer shows falls to a third
FASTEST = (0.03, 0.004)  # m/s^2/sqrt(s) and rad/s/sqrt(s)

_PARTS = (Column.ACCEL_BIAS, Column.GYRO_BIAS)  # the order of every pair
_GYRO = 1
_ESTIMATE = np.dtype([
    ("time", float), ("bias", float, (2, 3)), ("covariance", float, (2, 3, 3)),
    ("added", float, 2),  # the variance that the model has added since
    ("noise", float),  # the accelerometer's, as learned then
    ("followed", bool),
])  # fmt: skip


class BiasJump(NamedTuple):
    """The gyro bias's largest separation from its recent estimates."""

    sigmas: float = 0.0  # of the earlier estimate
    size: float = 0.0  # rad/s


class BiasDrift:
    def __init__(self, config: Config) -> None:
        self._configured = np.array((config.imu.accel_bias_walk, config.imu.gyro_bias_walk))
        self._step = bias_step_sigmas(config.imu)
        self._past = np.zeros(0, _ESTIMATE)
        self.walk = np.zeros(2)  # beyond the configured one
        self.jump = BiasJump()

    def forget(self) -> None:
        """For estimates that have moved with their prior, which is neither a step nor drift."""
        self._past["followed"] = False

    def update(self, time: float, solution: Solution, accel_noise: float, follow: bool) -> bool:
        """Says whether the biases may have stepped. Unless `follow`, only a jump is looked for."""
        past = self._past
        elapsed = time - past["time"][-1] if len(past) else SPACING
        added = past["added"] + (self._configured**2 + self.walk**2) * elapsed
        bias = solution.sensors[Column.BIAS].reshape(2, 3)
        covariance = np.array([solution.covariance[part, part] for part in _PARTS])
        # Along the principal axes, so that the vertical's uncertainty does not mask the others.
        variances, axes = np.linalg.eigh(covariance)
        squares = np.einsum("nsi,sij->nsj", bias - past["bias"], axes) ** 2
        earlier = (axes * (past["covariance"] @ axes)).sum(axis=2)
        jumps = (squares / (earlier + KNOWN**2))[-JUMP_SPAN:, _GYRO].sum(axis=1)
        sizes = squares[-JUMP_SPAN:, _GYRO].sum(axis=1)
        if len(past):
            worst = jumps.argmax()
            self.jump = BiasJump(math.sqrt(jumps[worst]), math.sqrt(sizes[worst]))

        lost = np.maximum(earlier + added[..., None] - variances, 0)
        usual_noise = np.sort(np.append(past["noise"], accel_noise))[len(past) // 3]
        normalized = squares / (SIGMAS**2 * (1 + (usual_noise / POOR_FIT) ** 2))
        normalized[~(follow & past["followed"])] = 0.0
        moved = (normalized > lost + USUAL_SHARE * variances)[-STEP_SPAN:]
        # The gyro's two smallest variances are those of its level axes.
        stepped = bool(moved.any() and variances[_GYRO, 1] < KNOWN**2)
        if elapsed >= SPACING or stepped:
            drifted = squares * (normalized > lost + WORST_SHARE * variances)
            rates = drifted / np.maximum(time - past["time"], SPACING)[:, None, None]
            shown = np.sqrt(MARGIN * rates.max(axis=(0, 2), initial=0.0))
            faded = self.walk * math.exp(-elapsed / FADING)
            self.walk = np.minimum(np.maximum(shown, faded), FASTEST)
            past["added"] = added
            newest = np.array([(time, bias, covariance, 0.0, accel_noise, follow)], _ESTIMATE)
            self._past = np.concatenate((past[-KEPT:], newest))
        if stepped:
            self._past["added"][-STEP_SPAN - 1 :] += self._step**2
        return stepped
