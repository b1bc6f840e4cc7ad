"""Arrays of quaternions, x, y, z, w on the last axis. NaN passes through as unknown."""

from __future__ import annotations

import numpy as np

from ..geodesy import Array


def multiply(a: Array, b: Array) -> Array:
    u, s, v, t = a[..., :3], a[..., 3:], b[..., :3], b[..., 3:]
    scalar = s * t - (u * v).sum(axis=-1, keepdims=True)
    return np.concatenate([s * v + t * u + np.cross(u, v), scalar], axis=-1)


def inverse(q: Array) -> Array:
    return q * np.array([-1.0, -1.0, -1.0, 1.0])


def rotate(q: Array, vectors: Array) -> Array:
    twice = 2 * np.cross(q[..., :3], vectors)
    return np.asarray(vectors + q[..., 3:] * twice + np.cross(q[..., :3], twice))
