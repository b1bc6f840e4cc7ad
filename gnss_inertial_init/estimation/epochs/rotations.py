"""The few rotation helpers that are needed as plain arrays."""

from __future__ import annotations

import math

import numpy as np

from ...geodesy import Array

IDENTITY = np.eye(3)
UP = np.array([0.0, 0.0, 1.0])


def skew(vector: Array) -> Array:
    """The matrix that takes the cross product with `vector`."""
    x, y, z = vector.tolist()
    return np.array([[0.0, -z, y], [z, 0.0, -x], [-y, x, 0.0]])


def about_vertical(cosine: float, sine: float) -> Array:
    return np.array([[cosine, -sine, 0.0], [sine, cosine, 0.0], [0.0, 0.0, 1.0]])


def heading_of(rotation: Array) -> float:
    """The turn about the vertical that is nearest to `rotation`."""
    return math.atan2(rotation[1, 0] - rotation[0, 1], rotation[0, 0] + rotation[1, 1])


_GENERATORS = np.array([skew(axis).ravel() for axis in IDENTITY])


def skews(vectors: Array) -> Array:
    return (vectors @ _GENERATORS).reshape(-1, 3, 3)


def exponentials(vectors: Array) -> Array:
    """Rodrigues' formula for each row of `vectors`."""
    angle = np.sqrt((vectors * vectors).sum(axis=1))[:, None, None] + 1e-12
    axis = skews(vectors) / angle
    return IDENTITY + np.sin(angle) * axis + (1 - np.cos(angle)) * (axis @ axis)
