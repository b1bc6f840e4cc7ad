"""Decides when the estimate can be trusted, and when it no longer can."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from ...config import Config
from ..graph.variables import Column
from ..snapshot import Snapshot
from .streak import Streak
from .wiring import Wiring

LEAST_SPAN = 2.9  # s; in less, a receiver's slow error cannot be told from acceleration
MAX_RIVAL_ODDS = 1e-4
MAX_MISFIT = 2.0
MAX_GYRO_SIGMAS, MAX_ACCEL_SIGMAS = 3.2, 5.0
MAX_BIAS_LEAP = 0.02  # rad/s; a wrong attitude passes for more, and the drift would then follow it
EXCUSING_WANDER = 0.25  # m/sqrt(s)
MAX_DELAY = 0.5  # s
MAX_DISAGREEMENT, DISAGREEMENT_SIGMAS = 0.45, 5.0  # a heading 26 degrees off
# Times `gate.heading_sigma_deg`: the sigma at which to withdraw, and at which to search anew.
AGED, LOST = 1.3, 3.0
FRESH, SETTLING = 1.5, 5.0  # for that many seconds, while the gyro's grade still swings the sigma
PATIENCE = 2.0  # s for which an inconsistency must last
# A fault can fit well for a while. After one, the checks must hold for longer.
PROBATION = 3.0  # s for each recent setback
RECENT = 60.0  # s
UNEARNED = "the fixes drift while the IMU feels nothing: let the receiver settle"
JITTER = 0.05  # s by which stamps may fall short of a whole number of epochs


@dataclass(frozen=True)
class Verdict:
    reason: str
    trusted: bool = False
    hopeless: bool = False  # the estimate should be given up


TRUSTED = Verdict("initialized", trusted=True)


def nears_a_limit(reduced_chi2: float, disagreement: tuple[float, float]) -> bool:
    """Whether the gate may soon act on the fit, which must then be up to date."""
    size, sigma = disagreement
    limit = max(MAX_DISAGREEMENT / 1.5, (DISAGREEMENT_SIGMAS - 1) * sigma)
    return reduced_chi2 > MAX_MISFIT or size > limit


class Gate:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._setbacks: deque[float] = deque(maxlen=4)
        self.start_again()

    def start_again(self) -> None:
        self._passing, self._failing, self._declared = Streak(), Streak(), Streak()

    def judge(self, snapshot: Snapshot, initialized: bool, wiring: Wiring) -> Verdict:
        """Call it after each solve."""
        gate, time = self._config.gate, snapshot.epoch.time
        if gate.declare_at_trigger:
            return TRUSTED if snapshot.trigger_index else Verdict("waiting for the trigger k*")
        if snapshot.spurious and snapshot.span >= LEAST_SPAN:
            return Verdict(UNEARNED, hopeless=True)
        sigma = math.degrees(_attitude_sigma(snapshot)) / gate.heading_sigma_deg
        problem = self._inconsistency(snapshot)
        doubt = problem or self._doubt(snapshot, sigma)
        self._passing.note(time, not doubt)
        self._failing.note(time, bool(problem))
        self._declared.note(time, initialized)
        ripe = self._ripe(time)
        near = nears_a_limit(snapshot.solution.reduced_chi2, snapshot.disagreement)
        alarmed = bool(problem) or near or snapshot.surprised
        wiring.examine(snapshot, alarmed, deciding=ripe and not initialized)

        limit = FRESH if self._declared.length < SETTLING else AGED
        holds = initialized and sigma <= limit and not wiring.suspicious
        failed = self._failing.length >= PATIENCE or _leap(snapshot) > 1.5 * MAX_BIAS_LEAP
        failed |= bool(problem) and initialized and not holds
        if failed or (initialized and wiring.suspicious):
            self._setbacks.append(time)
        if wiring.fault:
            return Verdict(wiring.fault[1], hopeless=failed)
        if problem and failed:
            return Verdict("the estimate diverged: " * snapshot.aligned + problem, hopeless=True)
        if holds:
            return TRUSTED
        if doubt:
            return Verdict(doubt, hopeless=snapshot.aligned and sigma > LOST)
        if wiring.suspicious or wiring.overturned:
            self._passing = Streak()
            return Verdict("another reading of the IMU fits better: fly on to tell which is right")
        return TRUSTED if ripe else Verdict("confirming the heading")

    def _ripe(self, time: float) -> bool:
        probation = PROBATION * sum(time - then < RECENT for then in self._setbacks)
        return self._passing.length >= self._config.gate.persistence + probation - JITTER

    def _doubt(self, snapshot: Snapshot, sigma: float) -> str | None:
        solution = snapshot.solution
        if sigma > 1 and snapshot.aligned:
            if any(epoch.unseen[:3].any() for epoch in snapshot.epochs):
                return "the attitude is uncertain after the gyro's clipping or lost samples"
            return "the heading has aged: accelerate horizontally"
        if sigma > 1:
            return "heading not observable: accelerate horizontally"
        if solution.rival_odds > MAX_RIVAL_ODDS:
            return "another heading fits almost as well: change the direction of acceleration"
        if snapshot.span < LEAST_SPAN:
            return "learning the GNSS noise"
        if solution.reduced_chi2 > MAX_MISFIT:
            return "the solution has not settled"
        return None

    def _inconsistency(self, snapshot: Snapshot) -> str | None:
        imu, solution = self._config.imu, snapshot.solution
        size, sigma = snapshot.disagreement
        unfit = solution.reduced_chi2 > 3 * MAX_MISFIT or snapshot.parting
        unfit |= _leap(snapshot) > MAX_BIAS_LEAP
        apart = size > max(MAX_DISAGREEMENT, DISAGREEMENT_SIGMAS * sigma)
        if unfit or (apart and _strained(snapshot)):
            return "IMU and GNSS disagree on the motion"
        gyro = float(np.abs(solution.sensors[Column.GYRO_BIAS]).max())
        if gyro > MAX_GYRO_SIGMAS * imu.gyro_bias_sigma + 0.01:
            return f"the motion fits only with a gyro bias of {gyro:.2f} rad/s"
        accel = float(np.abs(solution.sensors[Column.ACCEL_BIAS]).max())
        if accel > MAX_ACCEL_SIGMAS * imu.accel_bias_sigma + 0.1:
            return f"the motion fits only with an accelerometer bias of {accel:.1f} m/s^2"
        if abs(snapshot.delay) > MAX_DELAY + min(solution.delay_sigma, 0.05):
            return "the fix delay ran out of its range"
        return None


def _leap(snapshot: Snapshot) -> float:
    """Without a heading, the gyro's bias about the vertical may swing for no fault."""
    return snapshot.bias_jump * snapshot.aligned


def _strained(snapshot: Snapshot) -> bool:
    """A wrong heading leaves its mark on the graph too. A receiver's smoothing need not."""
    noise, usual = snapshot.noise, snapshot.chronic_noise
    surged = noise.accel[0] > 2 * usual or noise.wander[0] > EXCUSING_WANDER
    return bool(not snapshot.aligned or surged or snapshot.solution.reduced_chi2 > 1)


def _attitude_sigma(snapshot: Snapshot) -> float:
    """The heading's sigma, or the tilt's where that is larger, as after a clipped flip."""
    solution = snapshot.solution
    total = float(solution.covariance.diagonal()[Column.ROTATION].sum())
    return math.sqrt(max(solution.heading_sigma**2, total - solution.heading_sigma**2))
