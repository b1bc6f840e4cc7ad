"""Arrays of quaternions, x, y, z, w on the last axis. A row of NaN passes through as unknown.

scipy's `Rotation` refuses a whole array for one NaN, and importing it makes a whole `replay` of a
short log 1.3 to 1.5 times as slow.
"""

from __future__ import annotations

import numpy as np

from ...geodesy import Array


def normalized(q: Array) -> Array:
    """NaN for a quaternion far from unit length, which is unset or damaged."""
    norms = np.linalg.norm(q, axis=-1, keepdims=True)
    return np.asarray(q / np.where(np.abs(norms - 1) < 0.1, norms, np.nan))


def multiply(a: Array, b: Array) -> Array:
    (u, s), (v, t) = _parts(a), _parts(b)
    scalar = s * t - (u * v).sum(axis=-1, keepdims=True)
    return np.concatenate([s * v + t * u + np.cross(u, v), scalar], axis=-1)


def inverse(q: Array) -> Array:
    return normalized(q) * np.array([-1.0, -1.0, -1.0, 1.0])


def rotate(q: Array, vectors: Array) -> Array:
    u, s = _parts(q)
    twice = 2 * np.cross(u, vectors)
    return np.asarray(vectors + s * twice + np.cross(u, twice))


def from_euler(roll: Array, pitch: Array, yaw: Array) -> Array:
    """Radians, applied in the order yaw, pitch, roll."""
    x, y, z = map(from_rotation_vectors, map(np.outer, (roll, pitch, yaw), np.eye(3)))
    return multiply(multiply(z, y), x)


def from_rotation_vectors(turns: Array) -> Array:
    half = np.linalg.norm(turns, axis=-1, keepdims=True) / 2
    return np.append(turns / 2 * np.sinc(half / np.pi), np.cos(half), axis=-1)


def rotation_vectors(q: Array) -> Array:
    u, s = _parts(np.where(q[..., 3:] < 0, -q, q))
    half = np.arctan2(np.linalg.norm(u, axis=-1, keepdims=True), s)
    return np.asarray(2 * u / np.sinc(half / np.pi))


def between(first: Array, second: Array, fraction: float | Array) -> Array:
    """That fraction of the shorter way from one rotation to another."""
    turn = rotation_vectors(multiply(inverse(first), second))
    return multiply(first, from_rotation_vectors(fraction * turn))


def _parts(q: Array) -> tuple[Array, Array]:
    """The vector and the scalar part."""
    unit = normalized(q)
    return unit[..., :3], unit[..., 3:]
