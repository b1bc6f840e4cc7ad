"""Arrays of quaternions, x, y, z, w on the last axis. NaN passes through as unknown."""

from __future__ import annotations

import numpy as np

from ...geodesy import Array

_NEXT, _LAST = np.array([1, 2, 0]), np.array([2, 0, 1])


def multiply(a: Array, b: Array) -> Array:
    u, s, v, t = a[..., :3], a[..., 3:], b[..., :3], b[..., 3:]
    scalar = s * t - (u * v).sum(axis=-1, keepdims=True)
    return np.concatenate([s * v + t * u + _cross(u, v), scalar], axis=-1)


def inverse(q: Array) -> Array:
    return q * np.array([-1.0, -1.0, -1.0, 1.0])


def rotate(q: Array, vectors: Array) -> Array:
    twice = 2 * _cross(q[..., :3], vectors)
    return np.asarray(vectors + q[..., 3:] * twice + _cross(q[..., :3], twice))


def from_euler(roll: Array, pitch: Array, yaw: Array) -> Array:
    """Radians, applied in the order yaw, pitch, roll."""
    x, y, z = (
        np.column_stack([np.outer(np.sin(angle / 2), axis), np.cos(angle / 2)])
        for angle, axis in zip((roll, pitch, yaw), np.eye(3), strict=True)
    )
    return multiply(multiply(z, y), x)


def rotation_vectors(q: Array) -> Array:
    q = np.where(q[..., 3:] < 0, -q, q)
    half = np.arctan2(np.linalg.norm(q[..., :3], axis=-1, keepdims=True), q[..., 3:])
    return np.asarray(2 * q[..., :3] / np.sinc(half / np.pi))


def between(first: Array, second: Array, fraction: float | Array) -> Array:
    """That fraction of the shorter way from one rotation to another."""
    turn = fraction * rotation_vectors(multiply(inverse(first), second))
    half = np.linalg.norm(turn, axis=-1, keepdims=True) / 2
    return multiply(first, np.append(turn / 2 * np.sinc(half / np.pi), np.cos(half), axis=-1))


def aligning(vectors: Array, targets: Array) -> Array:
    """The rotation that best takes the vectors to the targets, by Davenport's method."""
    products, cross = targets.T @ vectors, np.cross(vectors, targets).sum(axis=0)
    gain = np.block(
        [
            [products + products.T - np.trace(products) * np.eye(3), cross[:, None]],
            [cross, np.trace(products)],
        ]
    )
    return np.asarray(np.linalg.eigh(gain)[1][:, -1])


def _cross(u: Array, v: Array) -> Array:
    """Several times faster than numpy's on single vectors."""
    return np.asarray(u.take(_NEXT, -1) * v.take(_LAST, -1) - u.take(_LAST, -1) * v.take(_NEXT, -1))
