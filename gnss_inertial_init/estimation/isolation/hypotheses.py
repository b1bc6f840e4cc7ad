"""The wrong axis conventions that an IMU's driver can have, and the words for them.

An axis hypothesis is a signed order of the gyro's axes, or its rates in deg/s, with or without a
mirror between the IMU's motion and the fixes'. Wrong axes of the accelerometer are among them,
since only the difference between the two sensors can be seen.
"""

from __future__ import annotations

import itertools
import math

import numpy as np
from numpy.typing import NDArray

from ...config import ImuConfig
from ...geodesy import Array
from ...parameters import axes_word, signed_order

ORDERS = np.array([
    np.eye(3)[list(order)] * np.array(signs)[:, None]
    for order in itertools.permutations(range(3))
    for signs in itertools.product((1, -1), repeat=3)
] + [factor * np.eye(3) for factor in (math.radians(1), 1 / 2, 1 / 4, 1 / 8, 2)])  # fmt: skip
IN_DEGREES = 48
# A wrong range is never named, as a slow simulator looks the same. These hypotheses keep such data
# from being mistaken for deg/s, or declared on at a false heading.
WRONG_RANGES = slice(IN_DEGREES + 1, None)
NEGATED = 7  # with a mirror, this is a left-handed IMU: rates do not reflect as forces do
# By order and mirror: minus the log of the odds before any data. One fault is likelier than two.
NEG_LOG_PRIOR = np.array([[8.0, 12.0]] * len(ORDERS))
NEG_LOG_PRIOR[0], NEG_LOG_PRIOR[NEGATED, 1] = (0.0, 5.0), 6.0
NEG_LOG_PRIOR[(1, 2, 4), 0] = 3.0  # one axis reversed
NEG_LOG_PRIOR[IN_DEGREES, 0] = 6.0


def describe(
    contenders: NDArray[np.bool_], best: tuple[int, int], imu: ImuConfig
) -> tuple[str, str]:
    """A short name and a sentence that says only what all the contenders agree on."""
    mirrored = not contenders[:, 0].any()
    crossed = not (contenders[[0, IN_DEGREES]].any() or contenders[NEGATED, 1])
    certain = contenders.sum() == 1
    gyro = _after(np.sign(ORDERS[best[0]]), imu.gyro_axes)
    cure = "`calibrate` finds imu.gyro_axes and imu.accel_axes"
    if contenders.sum() == contenders[IN_DEGREES].sum():
        return "gyro_in_degrees", (
            "the motion fits angular rates in deg/s: "
            f"set imu.gyro_scale to {math.radians(imu.gyro_scale):.6g}, or run `calibrate`"
        )
    if mirrored and crossed:
        text = "the motion is mirrored, and the gyro axes differ from the accelerometer's"
        return "mirrored", f"{text}: {cure}"
    if mirrored and certain and best[0] == NEGATED:
        return "mirrored", f"the motion is mirrored, as the IMU is left-handed: {cure}"
    if mirrored:
        return "mirrored", (
            "the motion is mirrored: the accelerometer is negated, the IMU is left-handed or a "
            f"coordinate of the fixes is reversed; {cure}, or set gnss.negate"
        )
    if crossed:
        cure = f"set imu.gyro_axes to {gyro}" if certain else cure
        return "gyro_axes", f"the gyro axes differ from the accelerometer's: {cure}"
    return (
        "axes",
        f"the gyro axes are wrong or the motion is mirrored, and a turn will tell: {cure}",
    )


def _after(order: Array, present: str) -> str:
    """The parameter's word for `order` applied after the present one."""
    before = signed_order(present)
    columns = np.abs(order).argmax(axis=1).tolist()
    return axes_word(
        (before[column][0], before[column][1] * int(row[column]))
        for row, column in zip(order, columns, strict=True)
    )
