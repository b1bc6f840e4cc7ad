"""Strapdown integration of many steps at once. Arrays are by hypothesis, step and axis."""

from __future__ import annotations

import numpy as np

from ...geodesy import Array
from .rotations import IDENTITY, exponentials


def attitudes(turns: Array) -> Array:
    """From the IMU's frame at each step's edges to its first: the turns' running product."""
    count, length = turns.shape[:2]
    product = np.empty((count, length + 1, 3, 3))
    product[:, 0] = IDENTITY
    product[:, 1:] = exponentials(turns.reshape(-1, 3)).reshape(count, length, 3, 3)
    if count > 8 or length > 1000:  # each round is then full anyway, or the rounds are many
        for step in range(2, length + 1):
            product[:, step] = product[:, step - 1] @ product[:, step]
        return product
    reach = 1
    while reach < length:  # in a logarithmic number of rounds
        product[:, reach:] = product[:, :-reach] @ product[:, reach:]
        reach *= 2
    return product


def stabilized(turns: Array, forces: Array) -> Array:
    """Each step's specific force in the first IMU frame, turned as at the middle of its step."""
    halves = exponentials(turns.reshape(-1, 3) / 2).reshape(*turns.shape, 3)
    turned: Array = (attitudes(turns)[:, :-1] @ halves @ forces[..., None])[..., 0]
    return turned
