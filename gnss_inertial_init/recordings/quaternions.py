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
