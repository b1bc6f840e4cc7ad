"""The checks of the estimate itself: how certain it is, and whether it fits the data."""

from __future__ import annotations

import math

import numpy as np

from ...config import Config
from ...geodesy import Array
from ..graph.mixture_priors import WIDEST_GYRO_SCALE
from ..graph.variables import Column
from ..state.propagation import Propagator
from ..state.snapshot import Snapshot
from .supervisor import (
    ATTITUDE,
    EXCITATION,
    FIT,
    OVERDUE,
    PARAMETERS,
    RANGE,
    REJECTIONS,
    RESIDUALS,
    TRIGGER,
    Check,
    Finding,
    Limits,
    Verdict,
    judge,
)

DISAGREE = "IMU and GNSS disagree on the motion"
# The learned noise keeps the reduced chi-square near 1. A real vehicle can fit too poorly to
# declare on for seconds, and waiting is then faster than a restart.
CHI2_LIMITS = Limits(2.0, 6.0)
# One rejected fix is a glitch. Two that agree with each other may be the IMU's error.
REJECTION_LIMITS = Limits(1.0, 1.0)
# Far from its first fix the heading search loses digits, and so takes much longer.
RANGE_LIMITS = Limits(2000.0, 2000.0)  # m
# Beyond this attitude sigma the linearized graph can settle on a false heading.
LINEAR_LIMITS = Limits(30.0, 30.0)  # deg
AS_SHARE = Limits(1.0, 1.0)  # for a statistic that is already divided by its limit
# A declaration must outlast so many seconds of drift by the gyro's uncertain bias.
HORIZON = 2.5
LEAST_SPAN = 2.9  # s; in less, a receiver's slow error cannot be told from acceleration
# Limits of the biases: sigmas of their priors, and a margin in rad/s and m/s^2 for tiny priors.
GYRO_SIGMAS, GYRO_MARGIN, ACCEL_SIGMAS, ACCEL_MARGIN = 3.2, 0.01, 6.5, 0.1
COVERED_SIGMAS = 2.0  # a bias within so many is found again under its usual prior
# At rest the graph takes the turn of a deck for the gyro's error, and only its scale can give that.
SCALE_SIGMAS = 10.0
# In sigmas, or 0.02 rad/s of a well-known bias. Real flights mostly stay under 5. A larger jump
# shows that bad data had held the bias at a false value, and has spoilt the heading with it.
MAX_BIAS_JUMP = 7.0
# A search has less to lose.
MAX_SEARCH_JUMP = 5.0
# Of the limit for withdrawing. So large a turn must not wait for the persistence rule.
MAX_SEPARATION = 1.5
MAX_DELAY = 0.5  # s; an epoch keeps the IMU's path for little more
NOTABLE_ERROR = 1.3  # the model error from which it is named as the cause, and spoils an estimate

MANOEUVRING = 0.5  # m/s^2 of horizontal acceleration; a hover stays well under it
LULL = 6.0  # s; a shorter pause counts as part of the manoeuvre


class EstimateMonitor:
    """It outlives restarts, but remembers only when the vehicle last manoeuvred."""

    def __init__(self, config: Config) -> None:
        self._config = config
        gate = config.gate
        self._limits = Limits(
            gate.heading_sigma_deg, gate.withdrawal_ratio * gate.heading_sigma_deg
        )
        self._manoeuvred = -math.inf

    def update(self, snapshot: Snapshot, aided: Snapshot) -> dict[Check, Finding]:
        """For a snapshot that was solved. Only the attitude's sigma is taken from the aided one."""
        time, rejections = snapshot.epoch.time, snapshot.innovations.rejections
        if snapshot.acceleration > MANOEUVRING:
            self._manoeuvred = time
        sigma = math.degrees(aided.attitude_sigma)
        gate, withdraw = self._limits
        gate = min(gate, withdraw - HORIZON * math.degrees(snapshot.heading_drift_sigma))
        message = self._too_uncertain(snapshot, sigma, gate)
        found = {ATTITUDE: judge(sigma, Limits(gate, withdraw), time, message)}
        if self._config.gate.declare_at_trigger:
            verdict: Verdict = "pass" if snapshot.trigger_index else "untested"
            return found | {TRIGGER: Finding(verdict, time, "waiting for the trigger k*")}
        cost = min(snapshot.model_error / NOTABLE_ERROR, sigma / withdraw)  # both must exceed 1
        rejected = f"{DISAGREE}: {rejections} fixes in a row are far off"
        return found | {
            RESIDUALS: _residuals(snapshot),
            FIT: judge(cost if snapshot.aligned else 0.0, AS_SHARE, time, message),
            REJECTIONS: judge(rejections, REJECTION_LIMITS, time, rejected),
            PARAMETERS: _parameters(self._config, snapshot),
            EXCITATION: _excitation(snapshot),
            RANGE: _range(snapshot, snapshot.aligned or sigma <= withdraw),
        }

    def published(self, propagator: Propagator, now: float, last_fix: float) -> Finding:
        limit, snapshot = self._limits.withdraw, propagator.snapshot
        sigma = math.degrees(snapshot.attitude_sigma)
        if sigma <= limit:  # else it cannot pass, which saves the work
            sigma = math.degrees(propagator.attitude_sigma(math.radians(limit)))
        grown = f"sigma has grown to {sigma:.1f} deg, where {limit:g} is allowed"
        if cause := propagator.unmeasured_turn():
            message = f"{cause} hid how the vehicle turned: the attitude's {grown}"
        elif now - last_fix > OVERDUE:
            message = f"propagated without fixes for {now - last_fix:.1f} s: the attitude's {grown}"
        else:
            message = f"the attitude's {grown}; {self._cure(now)}"
        return judge(sigma, Limits(limit, limit), now, message)

    def separation(self, degrees: float, time: float) -> Finding:
        """Either of the two may be the wrong one, so neither can be flown on."""
        limit = MAX_SEPARATION * self._limits.withdraw
        message = f"the latest fixes have turned the attitude by {degrees:.0f} deg"
        return judge(degrees, Limits(limit, limit), time, message)

    def _too_uncertain(self, snapshot: Snapshot, sigma: float, gate: float) -> str:
        if snapshot.model_error > NOTABLE_ERROR:
            return (
                f"{DISAGREE}: the residuals' variance is {snapshot.model_error:.1f} times that of "
                "sound sensors, which widens the heading sigma"
            )
        time = snapshot.epoch.time
        needed = (
            f"where {gate:.2g} is needed" if gate > 0 else "and the gyro's bias is not yet known"
        )
        numbers = f"{sigma:.1f} deg, {needed}; {self._cure(time)}"
        if snapshot.aligned:
            return f"the attitude's sigma has grown to {numbers}"
        if time - self._manoeuvred < LULL:
            return f"heading not yet found: its sigma is {numbers}"
        return f"heading not observable: {self._cure(time)}"

    def _cure(self, time: float) -> str:
        return "keep manoeuvring" if time - self._manoeuvred < LULL else "accelerate horizontally"


def _residuals(snapshot: Snapshot) -> Finding:
    time, chi2 = snapshot.epoch.time, snapshot.innovations.reduced_chi2
    if snapshot.span < LEAST_SPAN:
        return Finding("untested", time, "learning the GNSS noise")
    what = DISAGREE if chi2 > CHI2_LIMITS.withdraw else "the solution has not settled"
    return judge(chi2, CHI2_LIMITS, time, f"{what}: the reduced chi-square is {chi2:.1f}")


def _parameters(config: Config, snapshot: Snapshot) -> Finding:
    imu, solution = config.imu, snapshot.solution
    gyro = float(np.abs(solution.sensors[Column.GYRO_BIAS]).max())
    accel = float(np.abs(solution.sensors[Column.ACCEL_BIAS]).max())
    scale = float(np.abs(solution.sensors[Column.GYRO_SCALE]).max())
    jump, delay = snapshot.bias_jump, abs(snapshot.delay)
    most = MAX_BIAS_JUMP if snapshot.aligned else MAX_SEARCH_JUMP
    share, needed = max(
        (
            gyro / (GYRO_SIGMAS * imu.gyro_bias_sigma + GYRO_MARGIN),
            f"a gyro bias of {gyro:.2f} rad/s",
        ),
        (
            accel / _accel_bias_limit(config),
            f"an accelerometer bias of {accel:.1f} m/s^2",
        ),
        (
            scale / (SCALE_SIGMAS * max(imu.gyro_scale_sigma, WIDEST_GYRO_SCALE)),
            f"a gyro scale error of {scale:.0%}",
        ),
        (jump.sigmas / most, f"a jump of {jump.size:.3f} rad/s in the gyro bias"),
        (
            delay / (MAX_DELAY + min(solution.delay_sigma, 0.05)),
            f"the fixes shifted by {delay:.2f} s",
        ),
    )
    return judge(share, AS_SHARE, snapshot.epoch.time, f"{DISAGREE}: it fits only with {needed}")


def _accel_bias_limit(config: Config) -> float:
    return ACCEL_SIGMAS * config.imu.accel_bias_sigma + ACCEL_MARGIN


def large_accel_bias(config: Config, snapshot: Snapshot) -> Array | None:
    """The accelerometer's bias, if its prior does not cover it and it is credible.

    In a poor fit, or beyond the limit, it has absorbed a fault, and would spoil the next attempt.
    """
    bias = snapshot.solution.sensors[Column.ACCEL_BIAS]
    covered = COVERED_SIGMAS * config.imu.accel_bias_sigma
    large = covered < np.abs(bias).max() <= _accel_bias_limit(config)
    return bias if large and snapshot.model_error <= NOTABLE_ERROR else None


def _excitation(snapshot: Snapshot) -> Finding:
    """A gyro bias can explain drifting fixes, as a slow tilt, at any heading.

    Once the graph has settled on one such bias, the drift passes for acceleration.
    """
    share = snapshot.unexcited_gain if snapshot.span >= LEAST_SPAN else 0.0
    message = "the fixes drift while the IMU shows no acceleration: let the receiver settle"
    return judge(share, AS_SHARE, snapshot.epoch.time, message)


def linearity(published: Finding, aligned: bool) -> Finding:
    sigma = published.statistic if aligned else 0.0
    message = f"the attitude was lost: its sigma has grown to {sigma:.0f} deg"
    return judge(sigma, LINEAR_LIMITS, published.time, message)


def _range(snapshot: Snapshot, has_heading: bool) -> Finding:
    """A slower search is no reason to give up a heading that a source supplies."""
    distance = 0.0 if has_heading else math.hypot(*snapshot.epoch.measured.tolist())
    message = f"{RANGE_LIMITS.withdraw:g} m flown without a heading"
    return judge(distance, RANGE_LIMITS, snapshot.epoch.time, message)
