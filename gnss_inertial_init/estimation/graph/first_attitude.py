"""The first attitude, in closed form."""

from __future__ import annotations

import numpy as np

from ...geodesy import Array

TYPICAL_ACCELERATION = 4.0  # m/s^2; how far from upright the specific force tends to be


def seed_attitude(
    times: Array, integrated_force: Array, positions: Array, gravity: Array, sigma: float
) -> Array:
    """The rotation from the first IMU frame to the frame of `positions`.

    The doubly integrated specific force, turned by it, equals position less the fall under
    gravity, up to a constant and a term linear in time. With those projected out, one SVD is left.
    """
    elapsed = times - times[0]
    line, _ = np.linalg.qr(np.vander(elapsed, 2))
    curve = np.eye(len(times)) - line @ line.T
    fall = curve @ (0.5 * elapsed**2)
    from_imu = curve @ integrated_force
    from_gnss = curve @ positions - np.outer(fall, gravity)
    # While the fixes are too few or too noisy to show it, the mean force is taken to point up.
    mean_force = fall @ from_imu / (fall @ fall)
    correlation = (
        from_gnss.T @ from_imu / sigma**2 - np.outer(gravity, mean_force) / TYPICAL_ACCELERATION**2
    )
    left, _, right = np.linalg.svd(correlation)
    rotation: Array = left @ np.diag([1.0, 1.0, np.linalg.det(left @ right)]) @ right
    return rotation
