"""Warnings about what the estimate has coped with, but the user should mend."""

from __future__ import annotations

import math

import numpy as np

from ..config import Config
from ..geodesy import Array
from .epochs.rotations import mounting
from .graph.variables import Column
from .intake.imu_buffer import CHANNELS
from .intake.journal import Journal
from .state.snapshot import Snapshot

PAUSE = 2.0  # s
SIGMAS = 5.0
# A receiver's own filtering can pass for so much: in m, and in m for each unit of learned noise.
LEVER_ARM_ERROR, ERROR_BY_NOISE = 0.33, 1.2
LEVER_ARM_KNOWN = 0.13  # m; the sigma at which the value is worth giving
WELL_FITTED = 0.15  # m/s^2/sqrt(Hz); with more noise, the variables absorb what is not modelled
SHIFT, HEAVY_VIBRATION = 0.1, 11.0  # m/s^2
LASTING = 8.0  # s; a passing disturbance moves the estimates for less
CONTRADICTED = 0.02  # the probability left to a value that the parameters state


class Advisor:
    """For one attempt."""

    def __init__(self, config: Config, journal: Journal) -> None:
        self._config, self._journal = config, journal
        self._advised = -math.inf
        self._doubted: dict[str, float] = {}  # since when each stated value has been contradicted
        self._arm_settled = np.full(3, np.inf)

    def at_declaration(self, snapshot: Snapshot) -> None:
        if not snapshot.aligned:
            _warn_if_upside_down(self._config, snapshot, self._journal)

    def update(self, snapshot: Snapshot) -> None:
        if snapshot.epoch.time - self._advised >= PAUSE:
            self._advised = snapshot.epoch.time
            _advise(self._config, snapshot, self._journal, self._arm_settled, self._doubted)


def _warn_if_upside_down(config: Config, snapshot: Snapshot, journal: Journal) -> None:
    """A negated accelerometer looks just so, until the motion leaves one vertical plane."""
    up = snapshot.attitude[2]
    if (mounting(tuple(config.imu.mounting_rpy_deg)) @ up)[2] < -0.5:
        journal.warn(
            "upside_down",
            "the body is upside down: if the vehicle is not, set imu.mounting_rpy_deg, and check "
            "that the acceleration points up at rest",
        )


def _advise(
    config: Config, snapshot: Snapshot, journal: Journal, settled: Array, doubted: dict[str, float]
) -> None:
    """`settled` keeps, by axis, the least sigma at which the lever arm was as stated."""
    sensors = snapshot.solution.sensors
    sigmas = np.sqrt(snapshot.solution.covariance.diagonal())
    fits = snapshot.noise.accel[0] < WELL_FITTED and snapshot.model_error <= 1

    arm, sigma = sensors[Column.LEVER_ARM], sigmas[Column.LEVER_ARM]
    off = np.abs(arm - config.gnss.lever_arm)
    # One violent moment can drag the estimate away from what the whole flight had shown.
    confirmed = (off > 2 * SIGMAS * settled).any()
    np.minimum(settled, np.where(off < sigma, sigma, np.inf), out=settled)
    least = LEVER_ARM_ERROR + ERROR_BY_NOISE * snapshot.noise.accel[0]
    clear = np.linalg.norm(off[off > SIGMAS / 2 * sigma]) > least
    if (
        fits
        and clear
        and not confirmed
        and (off > SIGMAS * sigma).any()
        and sigma.max() < LEVER_ARM_KNOWN
    ):
        journal.revise(
            "lever_arm",
            "the antenna is not where the parameters say: set gnss.lever_arm to "
            "[{:.2f}, {:.2f}, {:.2f}], or run `calibrate`".format(*arm.round(2) + 0.0),
        )

    power = np.median([epoch.load[:3] for epoch in snapshot.epochs], axis=0)
    shift = np.abs(sensors[Column.RECTIFICATION])
    for axis in np.flatnonzero((shift * power > SHIFT) & (power > HEAVY_VIBRATION**2)):
        journal.warn(
            "clipping_1",
            f"clipping on {CHANNELS[3 + axis]}: vibration of {power[axis] ** 0.5:.0f} m/s^2 shifts "
            "its mean; damp the vibration",
        )

    delay = config.gnss.delay + sensors[Column.DELAY]
    stated = {
        "gyro_bias": config.imu.gyro_bias_repeatability and "imu.gyro_bias",
        "accel_bias": config.imu.accel_bias_repeatability and "imu.accel_bias",
        "timing": 0 < config.gnss.delay_sigma < 0.1 and f"gnss.delay, which is {delay:.2f} s",
        "lever_arm": any(config.gnss.lever_arm) and off.max() > 0.15 and "gnss.lever_arm",
        "gyro_scale": 0 < config.imu.gyro_scale_sigma < 0.02 and "imu.gyro_axis_scale",
    }
    time = snapshot.epoch.time
    for name, words in stated.items():
        if not words or snapshot.prior_weights[name] > CONTRADICTED or snapshot.model_error > 1:
            doubted.pop(name, None)
        elif time - doubted.setdefault(name, time) >= LASTING:
            journal.warn(
                f"stale_{name}",
                f"the data contradicts {words}: the parameter file is stale or another vehicle's; "
                "run `calibrate` again",
            )
