"""The few rotation helpers that are needed as plain arrays."""

from __future__ import annotations

import math
from functools import lru_cache

import gtsam
import numpy as np

from ...geodesy import Array
from ...measurements import Vector3

IDENTITY = np.eye(3)
UP = np.array([0.0, 0.0, 1.0])


def skew(vector: Array) -> Array:
    """The matrix that takes the cross product with `vector`."""
    x, y, z = vector.tolist()
    return np.array([[0.0, -z, y], [z, 0.0, -x], [-y, x, 0.0]])


def about_vertical(cosine: float, sine: float) -> Array:
    return np.array([[cosine, -sine, 0.0], [sine, cosine, 0.0], [0.0, 0.0, 1.0]])


def yaw_of(rotation: Array) -> float:
    """The turn about the vertical that is nearest to it."""
    return math.atan2(rotation[1, 0] - rotation[0, 1], rotation[0, 0] + rotation[1, 1])


@lru_cache(maxsize=4)
def mounting(rpy_deg: Vector3) -> Array:
    rotation: Array = gtsam.Rot3.RzRyRx(*np.radians(rpy_deg)).matrix()
    return rotation


_GENERATORS = np.array([skew(axis).ravel() for axis in IDENTITY])


def skews(vectors: Array) -> Array:
    return (vectors @ _GENERATORS).reshape(-1, 3, 3)


def exponentials(vectors: Array) -> Array:
    """Rodrigues' formula for each row of `vectors`."""
    angle = np.sqrt((vectors * vectors).sum(axis=1))[:, None, None] + 1e-12
    axis = skews(vectors) / angle
    return IDENTITY + np.sin(angle) * axis + (1 - np.cos(angle)) * (axis @ axis)
