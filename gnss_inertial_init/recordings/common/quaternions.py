"""scipy's `Rotation` for arrays of quaternions, x, y, z, w on the last axis, with unknown rows.

`Rotation` refuses a whole array for one NaN, and a reference has NaN wherever it has no attitude.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.spatial.transform import Rotation

from ...geodesy import Array


def normalized(q: Array) -> Array:
    """NaN for a quaternion far from unit length, which is unset or damaged."""
    norms = np.linalg.norm(q, axis=-1, keepdims=True)
    return np.asarray(q / np.where(np.abs(norms - 1) < 0.1, norms, np.nan))


def multiply(a: Array, b: Array) -> Array:
    return _where_known(
        lambda a, b: (Rotation.from_quat(a) * Rotation.from_quat(b)).as_quat(),
        4,
        normalized(a),
        normalized(b),
    )


def inverse(q: Array) -> Array:
    return _where_known(lambda q: Rotation.from_quat(q).inv().as_quat(), 4, normalized(q))


def rotate(q: Array, vectors: Array) -> Array:
    return _where_known(lambda q, v: Rotation.from_quat(q).apply(v), 3, normalized(q), vectors)


def from_euler(roll: Array, pitch: Array, yaw: Array) -> Array:
    """Radians, applied in the order yaw, pitch, roll."""
    angles = np.column_stack([yaw, pitch, roll])
    return _where_known(lambda angles: Rotation.from_euler("ZYX", angles).as_quat(), 4, angles)


def rotation_vectors(q: Array) -> Array:
    return _where_known(lambda q: Rotation.from_quat(q).as_rotvec(), 3, normalized(q))


def between(first: Array, second: Array, fraction: float | Array) -> Array:
    """That fraction of the shorter way from one rotation to another."""

    def slerp(first: Array, second: Array, fraction: Array) -> Array:
        start = Rotation.from_quat(first)
        turn = fraction * (start.inv() * Rotation.from_quat(second)).as_rotvec()
        return np.asarray((start * Rotation.from_rotvec(turn)).as_quat())

    return _where_known(slerp, 4, normalized(first), normalized(second), np.atleast_1d(fraction))


def _where_known(function: Callable[..., Array], width: int, *arrays: Array) -> Array:
    """`function` of the rows that are finite in all arrays, and NaN for the others."""
    known = np.isfinite(sum(array.sum(axis=-1) for array in arrays))
    result = np.full((*known.shape, width), np.nan)
    if known.any():
        rows = (np.broadcast_to(array, (*known.shape, array.shape[-1])) for array in arrays)
        result[known] = function(*(array[known] for array in rows))
    return result
