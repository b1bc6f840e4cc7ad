"""The graph's variables.

States live in a local frame: level, centred on the first fix, with an arbitrary yaw. The heading
variable turns that frame into ENU, so the paper's T_WB is the first state turned by it.
"""

from __future__ import annotations

from collections.abc import Iterable

import gtsam
from gtsam.symbol_shorthand import B, O, W, X

from ...geodesy import Array

STATE = X  # STATE(k): gtsam.NavState of the IMU at epoch k
WANDER = W  # WANDER(k): the slow part of the fix's error
# IMU_ERROR(k): all that the accelerometer and the gyro are off by in the interval up to epoch k.
# Over so short a time a scale error is a bias too, so this is bias + SCALE * `Epoch.regressor`.
IMU_ERROR = B
RATE = O  # RATE(k): angular rate; with the paper's terms only

SCALE = gtsam.symbol("s", 0)  # by axis: the accelerometer's rectification, the gyro's scale error
GRAVITY = gtsam.symbol("g", 0)  # gtsam.Unit3; with the paper's terms only
ALIGNMENT = gtsam.symbol("a", 0)  # what relates the fixes to the states, in these parts:
HEADING = slice(0, 2)  # cosine and sine: the residuals are linear in them
DELAY = 2
HEIGHT_DELAY = 3  # apart, since receivers filter height differently or blend in a barometer
# Column 4 is the jitter share: how much of a stamp's offset from its nominal epoch is real.
LEVER_ARM = slice(5, 8)


class Column:
    """Where each variable stands in a marginal over one epoch and the shared variables."""

    ROTATION = slice(0, 3)
    POSITION = slice(3, 6)
    VELOCITY = slice(6, 9)
    WANDER = slice(9, 12)
    BIAS = slice(12, 18)
    ACCEL_BIAS = slice(12, 15)
    GYRO_BIAS = slice(15, 18)
    HEADING = slice(18, 20)
    DELAY = 20
    HEIGHT_DELAY = 21
    JITTER_SHARE = 22
    TIMING = slice(20, 23)
    LEVER_ARM = slice(23, 26)
    SCALE = slice(26, 32)
    RECTIFICATION = slice(26, 29)
    GYRO_SCALE = slice(29, 32)
    GRAVITY = slice(32, 34)


def marginal_keys(epoch: int, with_gravity: bool) -> dict[int, slice]:
    """The keys in the order of `Column`, each with its columns."""
    keys = {
        STATE(epoch): slice(0, 9),
        WANDER(epoch): Column.WANDER,
        IMU_ERROR(epoch): Column.BIAS,
        ALIGNMENT: slice(18, 26),
        SCALE: Column.SCALE,
    }
    if with_gravity:
        keys[GRAVITY] = Column.GRAVITY
    return keys


def as_bias(imu_error: Array) -> gtsam.imuBias.ConstantBias:
    return gtsam.imuBias.ConstantBias(imu_error[:3], imu_error[3:])


def ordering(keys: Iterable[int]) -> gtsam.Ordering:
    order = gtsam.Ordering()
    for key in keys:
        order.push_back(key)
    return order
