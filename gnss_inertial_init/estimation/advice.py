"""Warnings about what the estimate has coped with, but the user should mend."""

from __future__ import annotations

from collections import deque

import numpy as np

from ..config import Config
from .graph.variables import Column
from .intake.imu_buffer import CHANNELS
from .intake.journal import Journal
from .noise.bias_drift import FASTEST
from .state.snapshot import Snapshot
from .supervision.isolation import upside_down

SIGMAS = 5.0
OVERSTATED, NOISY = 2.0, 1.0  # white error worth a warning: times the reported sigma, and in m
# A receiver's own filtering can look like a lever arm of so many metres, plus so many for each
# m/s^2/sqrt(Hz) of learned accelerometer noise.
LEVER_ARM_ERROR, ERROR_BY_NOISE = 0.33, 1.2
LEVER_ARM_KNOWN = 0.13  # m; the sigma at which the value is worth giving
WELL_FITTED = 0.15  # m/s^2/sqrt(Hz); with more noise, the variables absorb what is not modelled
SHIFT, HEAVY_VIBRATION = 0.1, 11.0  # m/s^2
LASTING = 8.0  # s; a passing disturbance moves the estimates for less
CONTRADICTED = 0.02  # the probability left to a value that the parameters state
# The lever arm is observed most weakly, and keeps any passing error that it took up. So its
# probability must also go on falling: by this factor, over so many updates of steady biases.
FALLING, FALLING_SPAN = 0.05, 3
STEADY = FASTEST[0] / 2  # of the accelerometer's learned walk, which a step raises to its limit


class Advisor:
    """For one attempt."""

    def __init__(self, config: Config, journal: Journal) -> None:
        self._config, self._journal = config, journal
        self._arm_weights: deque[float] = deque(maxlen=FALLING_SPAN + 1)
        self._doubted: dict[str, float] = {}  # since when each stated value has been contradicted

    def at_declaration(self, snapshot: Snapshot) -> None:
        if not snapshot.aligned and upside_down(self._config, snapshot):
            text = "the body is upside down: if the vehicle is not, set imu.mounting_rpy_deg"
            self._journal.warn("upside_down", text)

    def check_receiver(self, snapshot: Snapshot) -> None:
        scatter, stated = snapshot.noise.white[0], snapshot.epoch.fix.sigma[0]
        if scatter > max(OVERSTATED * stated, NOISY) and snapshot.span > LASTING:
            self._journal.revise(
                "noisy_fixes",
                f"the fixes disagree with a smooth path by {scatter:.1f} m or more, though their "
                f"sigma is {stated:.1f} m: check the receiver and its antenna",
            )

    def update(self, snapshot: Snapshot, due: bool) -> None:
        """Vibration may pass in seconds, so only the parameters wait until they are `due`."""
        if max(snapshot.epoch.regressor[:3].tolist()) > HEAVY_VIBRATION**2:
            _warn_if_rectified(snapshot, self._journal)
        if due:
            self._check_lever_arm(snapshot)
            self._check_stated(snapshot)

    def _lasts(self, name: str, doubtful: bool, snapshot: Snapshot) -> bool:
        time = snapshot.epoch.time
        if not doubtful or snapshot.model_error > 1:
            self._doubted.pop(name, None)
            return False
        return time - self._doubted.setdefault(name, time) >= LASTING

    def _check_lever_arm(self, snapshot: Snapshot) -> None:
        arm = snapshot.solution.sensors[Column.LEVER_ARM]
        sigma = np.sqrt(snapshot.solution.covariance.diagonal()[Column.LEVER_ARM])
        off, noise = np.abs(arm - self._config.gnss.lever_arm), snapshot.noise.accel[0]
        clear = (
            np.linalg.norm(off[off > SIGMAS / 2 * sigma]) > LEVER_ARM_ERROR + ERROR_BY_NOISE * noise
        )
        known = (off > SIGMAS * sigma).any() and sigma.max() < LEVER_ARM_KNOWN
        if self._lasts("antenna", bool(clear), snapshot) and known and noise < WELL_FITTED:
            self._journal.revise(
                "lever_arm",
                "the antenna is not where the parameters say: set gnss.lever_arm to "
                "[{:.2f}, {:.2f}, {:.2f}], or run `calibrate`".format(*arm.round(2) + 0.0),
            )

    def _check_stated(self, snapshot: Snapshot) -> None:
        imu, gnss, sensors = self._config.imu, self._config.gnss, snapshot.solution.sensors
        delay = gnss.delay + sensors[Column.DELAY]
        off = np.abs(sensors[Column.LEVER_ARM] - gnss.lever_arm).max()
        stated = {
            "gyro_bias": imu.gyro_bias_repeatability and "imu.gyro_bias",
            "accel_bias": imu.accel_bias_repeatability and "imu.accel_bias",
            "timing": 0 < gnss.delay_sigma < 0.1 and f"gnss.delay, which is {delay:.2f} s",
            "lever_arm": any(gnss.lever_arm) and off > 0.15 and "gnss.lever_arm",
            "gyro_scale": 0 < imu.gyro_scale_sigma < 0.02 and "imu.gyro_axis_scale",
        }
        if snapshot.learned_walk[0] > STEADY:
            self._arm_weights.clear()
        self._arm_weights.append(snapshot.prior_weights["lever_arm"])
        falling = self._arm_weights[-1] <= FALLING * self._arm_weights[0]
        for name, words in stated.items():
            doubtful = bool(words) and snapshot.prior_weights[name] <= CONTRADICTED
            if self._lasts(name, doubtful, snapshot) and (falling or name != "lever_arm"):
                self._journal.warn(
                    f"stale_{name}",
                    f"the data contradicts {words}: the parameter file is stale or another "
                    "vehicle's; run `calibrate` again",
                )


def _warn_if_rectified(snapshot: Snapshot, journal: Journal) -> None:
    power = np.median([epoch.regressor[:3] for epoch in snapshot.epochs], axis=0)
    shift = np.abs(snapshot.solution.sensors[Column.RECTIFICATION])
    for axis in np.flatnonzero((shift * power > SHIFT) & (power > HEAVY_VIBRATION**2)):
        journal.warn(
            "clipping_1",
            f"clipping on {CHANNELS[3 + axis]}: vibration of {power[axis] ** 0.5:.0f} m/s^2 shifts "
            "its mean; damp the vibration",
        )
