"""Decides when the estimate can be trusted, and when it no longer can."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from ...config import Config
from .evidence import Evidence
from .false_confidence import LEAP, FalseConfidence

LEAST_EPOCHS = 10  # fewer say too little about the noise
MAX_RIVAL_ODDS = 1e-4
MAX_MISFIT = 2.0
MAX_GYRO_SIGMAS, MAX_ACCEL_SIGMAS = 3.2, 5.0
MAX_DELAY = 0.5  # s
MAX_TURN = 0.05  # rad
MAX_DISAGREEMENT, DISAGREEMENT_SIGMAS = 0.45, 5.0  # a heading 26 degrees off
LOST_SIGMAS = 3.0  # times `gate.heading_sigma_deg`
PATIENCE = 2.0  # s for which an inconsistency must last
# Faults such as a mirrored axis fit well for a while. After one, the checks must hold for longer.
PROBATION = 3.0  # s for each recent setback
RECENT = 60.0  # s


def nears_a_limit(smoother: Evidence) -> bool:
    """Whether the gate may soon act on the fit, which must then be up to date."""
    size, sigma = smoother.comparison.disagreement
    limit = max(MAX_DISAGREEMENT / 1.5, (DISAGREEMENT_SIGMAS - 1) * sigma)
    return smoother.solution.misfit > MAX_MISFIT or size > limit


class Gate:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._passing_since: float | None = None
        self._failing_since: float | None = None
        self._confidence = FalseConfidence()
        self._setbacks: deque[float] = deque(maxlen=4)

    def start_again(self) -> None:
        self._passing_since = self._failing_since = None
        self._confidence = FalseConfidence()

    def waiting_for(self, smoother: Evidence) -> str | None:
        """What stands in the way of declaring. Call it once an epoch."""
        if self._config.gate.declare_at_trigger:
            return None if smoother.trigger.index else "waiting for the trigger k*"
        if doubt := self._doubt(smoother):
            self._passing_since = None
            return doubt
        time = smoother.graph.epochs[-1].time
        if self._passing_since is None:
            self._passing_since = time
        probation = PROBATION * sum(time - then < RECENT for then in self._setbacks)
        needed = self._config.gate.persistence + probation - 0.05  # stamps jitter
        if time - self._passing_since < needed:
            return "confirming the heading"
        return None

    def diverged(self, smoother: Evidence, initialized: bool) -> str | None:
        """Why the estimate should be given up. Call it once an epoch."""
        gate = self._config.gate
        if gate.declare_at_trigger:
            return None
        sigma = math.degrees(smoother.solution.heading_sigma)
        if initialized and sigma > LOST_SIGMAS * gate.heading_sigma_deg:
            return f"heading sigma grew to {sigma:.0f} deg for want of acceleration"
        time = smoother.graph.epochs[-1].time
        self._confidence.update(smoother)
        if self._confidence.problem and smoother.count > len(smoother.graph.epochs) + 2:
            if self._confidence.problem == LEAP:
                self._setbacks.append(time)
            return self._confidence.problem  # there is a prior to blame
        problem = self._inconsistency(smoother)
        if problem is None or self._failing_since is None:
            self._failing_since = time if problem else None
            return None
        if time - self._failing_since < PATIENCE:
            return None
        self._setbacks.append(time)
        return problem

    def _doubt(self, smoother: Evidence) -> str | None:
        solution = smoother.solution
        if problem := self._confidence.problem or self._inconsistency(smoother):
            return problem
        if math.degrees(solution.heading_sigma) > self._config.gate.heading_sigma_deg:
            return "heading not observable: accelerate horizontally"
        if solution.rival_odds > MAX_RIVAL_ODDS:
            return "another heading fits almost as well: change the direction of acceleration"
        if smoother.count < LEAST_EPOCHS:
            return "learning the GNSS noise"
        if any(epoch.jump for epoch in smoother.graph.epochs[-3:]):
            return "the fixes are jumping"
        if solution.turn > MAX_TURN or solution.misfit > MAX_MISFIT:
            return "the solution has not settled"
        return None

    def _inconsistency(self, smoother: Evidence) -> str | None:
        imu, graph = self._config.imu, smoother.graph
        size, sigma = smoother.comparison.disagreement
        unfit = smoother.solution.misfit > 3 * MAX_MISFIT or smoother.jumps.parting
        if unfit or size > max(MAX_DISAGREEMENT, DISAGREEMENT_SIGMAS * sigma):
            return "IMU and GNSS disagree: check imu.gyro_scale, the IMU's axes and gnss.delay"
        gyro = float(np.abs(graph.bias.gyroscope()).max())
        if gyro > MAX_GYRO_SIGMAS * imu.gyro_bias_sigma + 0.01:
            return f"gyro bias of {gyro:.2f} rad/s is implausible: check imu.gyro_scale"
        accel = float(np.abs(graph.bias.accelerometer()).max())
        if accel > MAX_ACCEL_SIGMAS * imu.accel_bias_sigma + 0.1:
            return f"accelerometer bias of {accel:.1f} m/s^2 is implausible: check imu.accel_scale"
        if abs(graph.delay) > MAX_DELAY + min(smoother.solution.delay_sigma, 0.05):
            total = graph.delay + self._config.gnss.delay
            return f"the fix delay ran out of range, to {total:.1f} s: check gnss.delay"
        return None
