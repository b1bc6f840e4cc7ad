"""On which axes the flights show a sensor's scale.

A scale that the motion barely excites is drawn far off by what the model leaves out, and by many
of its sigmas: vibration in the readings draws it towards zero, and a receiver that smooths its
track passes for a seventh of a multirotor's tilt. So being far from the given value proves nothing.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..geodesy import Array
from ..measurements import STANDARD_GRAVITY
from .batch import ACCEL_BIAS, ACCEL_SCALE, GYRO_SCALE
from .pooling import CLEARLY, Pooled

EXCITED = 0.01  # the sigma under which the motion has shown a scale
HEARD = 0.025  # the sigma under which half of the data can bear the other half out
HALF_A_RANGE = 0.3  # about half way to the next range, and twice what model error causes
ACCEL_SCALE_ERROR = 0.02  # less is left to the bias


def gyro_known(pooled: Pooled, halves: Sequence[Pooled]) -> NDArray[np.bool_]:
    return (pooled.sigma[GYRO_SCALE] < EXCITED) & _agreed(halves, GYRO_SCALE)


def one_gyro_unit(pooled: Pooled) -> bool:
    """A wrong unit or range is wrong on all axes alike, so its cure must leave none far off."""
    far = np.abs(pooled.mean[GYRO_SCALE]) > HALF_A_RANGE
    return not (far & (pooled.sigma[GYRO_SCALE] < 2 * HEARD)).any()


def accel_off(pooled: Pooled, halves: Sequence[Pooled], up: Array) -> NDArray[np.bool_]:
    """Where it is clearly wrong. `up` is the direction of the usual specific force."""
    error, sigma = pooled.mean[ACCEL_SCALE], pooled.sigma[ACCEL_SCALE]
    # A receiver that smooths its track passes for level axes that read high.
    clear = (error < -CLEARLY * sigma) | (error > (2 - up**2) * CLEARLY * sigma)
    # Gravity needs no motion: with the scale held, the vertical axis has its error in the bias.
    by_gravity = pooled.mean[ACCEL_BIAS] * up / STANDARD_GRAVITY
    shown = (sigma < EXCITED) | (np.abs(by_gravity - error) < np.abs(error) / 2)
    off: NDArray[np.bool_] = clear & shown & (np.abs(error) > ACCEL_SCALE_ERROR)
    return off & _agreed(halves, ACCEL_SCALE)


def _agreed(halves: Sequence[Pooled], block: slice) -> NDArray[np.bool_]:
    if len(halves) < 2:
        return np.zeros(3, bool)
    means, sigmas = np.array([(each.mean[block], each.sigma[block]) for each in halves]).swapaxes(
        0, 1
    )
    alike = np.abs(means[0] - means[1]) < CLEARLY * np.hypot(*sigmas)
    agreed: NDArray[np.bool_] = alike & (sigmas < HEARD).all(axis=0)
    return agreed
