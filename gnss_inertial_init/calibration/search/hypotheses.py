"""The ways in which a driver may give its readings, and the parameters that undo each.

Motion shows only how the gyro's axes lie to the accelerometer's, and whether there is a mirror
between the IMU and the fixes. Of the cures that fit alike, the one taken leaves the vehicle
upright and supposes the commonest mistakes.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ...config import Config, ImuConfig
from ...errors import InputError
from ...estimation.epochs.rotations import mounting
from ...estimation.intake.axes import channels
from ...estimation.isolation.hypotheses import ORDERS as _READINGS
from ...geodesy import Array
from ...measurements import STANDARD_GRAVITY
from ...parameters import axes_word, signed_order

ORDERS = _READINGS[:48]
ACCEL_UNITS = {"m/s^2": 1.0, "g": STANDARD_GRAVITY, "milli-g": STANDARD_GRAVITY / 1000,
               "ft/s^2": 0.3048, "mm/s^2": 0.001}  # fmt: skip
GYRO_UNITS = {"rad/s": 1.0, "deg/s": math.radians(1), "mrad/s": 0.001}
RANGE_ERRORS = (2, 1 / 2, 4, 1 / 4, 8, 1 / 8)  # from a driver that assumes another full scale
USUAL_FORCE = (0.7, 1.6)  # of gravity
USUAL_RATE = (0.01, 20.0)  # rad/s, that a flight's fastest hundredth exceeds
SAME_UNIT = 0.15  # of two units closer than this share, only the likelier is tried
# Minus the log of the odds of each mistake, before any data.
WRONG_UNIT, WRONG_RANGE, WRONG_FILE = 4.0, 8.0, 1.0
ONE_SIGN, OTHER_CONVENTION, ANY_ORDER, COORDINATE = 6.0, 8.0, 10.0, 6.5
ON_ITS_SIDE, UPSIDE_DOWN = 6.0, 12.0
ACCELEROMETER = 0.2  # other things being equal, its axes are kept
ALL_SIX = 1.5  # a negated accelerometer is common, but not with a negated gyro
_CONVENTIONS = ("x,-y,-z", "y,x,-z", "y,x,z")  # z down for z up, and x for y


@dataclass(frozen=True)
class Cure:
    config: Config
    neg_log_prior: float
    mirrored: bool = False


def corrected(means: Array, imu: ImuConfig) -> Array:
    indices, factors = zip(*channels(imu), strict=True)
    readings: Array = means[..., list(indices)] * factors
    return readings


def usual_up(means: Array, imu: ImuConfig) -> Array:
    """The direction of the usual specific force, in the corrected axes."""
    forces = corrected(means, imu)[:, 3:]
    up: Array = np.nanmedian(forces[forces.any(axis=1)], axis=0)
    return up / (float(np.linalg.norm(up)) + 1e-9)


def with_accel_unit(config: Config, means: Array, name: str) -> Config:
    """Whatever a vehicle does, its specific force is mostly about that of gravity."""
    sizes = np.linalg.norm(corrected(means, config.imu)[:, 3:], axis=1) / STANDARD_GRAVITY
    alive = sizes[sizes > 0]  # a sensor that has died reads zero
    low, typical, high = np.percentile(alive, (25, 50, 75)) if len(alive) else (0.0, 0.0, 0.0)
    if low > 0.4 * high:
        for scale in (config.imu.accel_scale, *ACCEL_UNITS.values()):
            if USUAL_FORCE[0] < typical * scale / config.imu.accel_scale < USUAL_FORCE[1]:
                return config.with_values({"imu.accel_scale": scale})
    raise InputError(
        f"the acceleration in {name} has magnitude {typical * STANDARD_GRAVITY:.3g}, which is"
        " gravity in no usual unit: use the IMU's raw topic, or set imu.accel_scale"
    )


class Hypotheses:
    """Readings of the gyro: every signed order in every plausible unit. The first is as given."""

    def __init__(self, config: Config, means: Array) -> None:
        """`means` are raw readings, enough of them to show the usual rates and the vertical."""
        self._config, given = config, config.imu.gyro_scale
        readings = corrected(means, config.imu)
        fast = np.nanpercentile(np.linalg.norm(readings[:, :3], axis=1), 99) / given
        self._up = usual_up(means, config.imu)
        units = {given: 0.0}
        others = [(unit, WRONG_UNIT) for unit in GYRO_UNITS.values()]
        for unit, cost in ((given, 0.0), (GYRO_UNITS["deg/s"], WRONG_UNIT)):
            others += [(unit * factor, cost + WRONG_RANGE) for factor in RANGE_ERRORS]
        for unit, cost in others:
            new = all(abs(math.log(unit / known)) > SAME_UNIT for known in units)
            if new and USUAL_RATE[0] < fast * unit < USUAL_RATE[1]:
                units[unit] = cost
        self._units = list(units)
        self.matrices = np.concatenate([ORDERS * unit / given for unit in units])
        self._cures = [[self._best_cure(order, m) for m in (False, True)] for order in ORDERS]
        by_order = np.array([[cure.neg_log_prior for cure in pair] for pair in self._cures])
        by_order[0, 0] = 0.0  # an IMU may be mounted any way up
        self.neg_log_prior = np.concatenate([by_order + cost for cost in units.values()])

    def as_given(self, means: Array) -> Array:
        """Raw readings in the form to which `matrices` apply."""
        return corrected(means, self._config.imu)

    def cure(self, hypothesis: int, mirrored: int) -> Cure:
        unit, order = divmod(hypothesis, len(ORDERS))
        cure = self._cures[order][mirrored] if order or mirrored else Cure(self._config, 0.0)
        return replace(cure, config=cure.config.with_values({"imu.gyro_scale": self._units[unit]}))

    def _best_cure(self, order: Array, mirrored: bool) -> Cure:
        """Turning both sensors' axes alike changes no fit. Reflecting them is a mirror."""
        imu, gnss = self._config.imu, self._config.gnss
        hands = np.linalg.det(ORDERS).round()
        gyros = hands[:, None, None] * ORDERS @ order
        negating = (hands < 0) != mirrored
        by_gyro, by_accel = _cost(gyros, imu.gyro_axes), _cost(ORDERS, imu.accel_axes)
        alike = (gyros == ORDERS).all(axis=(1, 2))  # one mistake, made for both sensors
        costs = np.where(alike, np.maximum(by_gyro, by_accel), by_gyro + by_accel)
        costs += ACCELEROMETER * (by_accel > 0)
        costs += ALL_SIX * alike * (ORDERS.trace(axis1=1, axis2=2) == -3)
        costs += negating * (COORDINATE if gnss.negate == "none" else WRONG_FILE)
        height = (mounting(tuple(imu.mounting_rpy_deg)) @ ORDERS @ self._up)[:, 2]
        costs += np.select([height < -0.5, height < 0.5], [UPSIDE_DOWN, ON_ITS_SIDE])
        best = int(costs.argmin())
        gyro, accel = gyros[best], ORDERS[best]
        values: dict[str, object] = {}
        for name, turn, word, scales in (
            ("gyro", gyro, imu.gyro_axes, imu.gyro_axis_scale),
            ("accel", accel, imu.accel_axes, imu.accel_axis_scale),
        ):
            if (turn != np.eye(3)).any():
                values[f"imu.{name}_axes"] = _word(turn @ _matrix(word))
                values[f"imu.{name}_axis_scale"] = np.abs(turn) @ scales
        if negating[best]:  # west given as east is the usual one
            values["gnss.negate"] = "longitude" if gnss.negate == "none" else "none"
        return Cure(self._config.with_values(values), float(costs[best]), mirrored)


def _matrix(word: str) -> Array:
    return np.array([sign * np.eye(3)[index] for index, sign in signed_order(word)])


def _word(matrix: Array) -> str:
    return axes_word((int(np.abs(row).argmax()), int(row.sum())) for row in matrix)


_MISTAKES = {
    "x,y,z": 0.0,
    "-x,-y,-z": ONE_SIGN - 0.5,
    "x,-y,z": ONE_SIGN - 0.1,  # of the two ways to be left-handed, this one keeps the nose
    "-x,y,z": ONE_SIGN,
    "x,y,-z": ONE_SIGN,
    **dict.fromkeys(_CONVENTIONS, OTHER_CONVENTION),
}
_KEY = 3.0 ** np.arange(9)  # numbers a matrix of signs
_COSTS = {_matrix(word).ravel() @ _KEY: cost for word, cost in _MISTAKES.items()}


def _cost(turns: Array, present: str) -> Array:
    """The mistake is the driver's, or else that of the parameters given."""
    further, whole = (
        np.array([_COSTS.get(key, ANY_ORDER) for key in (each.reshape(-1, 9) @ _KEY).tolist()])
        for each in (turns, turns @ _matrix(present))
    )
    return np.minimum(further, whole + WRONG_FILE)
