"""Each interval's increments, from GNSS and from the IMU, side by side."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

import gtsam
import numpy as np

from ...measurements import STANDARD_GRAVITY
from ..epochs.epoch import Epoch
from ..graph.window import Graph
from .filter_bank import Motion

MANOEUVRE = 2.0  # s in which an acceleration comes or goes


def motions(graph: Graph, epochs: Sequence[Epoch], heading_sigma: float = 0.0) -> list[Motion]:
    """One for each interval. Of the estimate they use only attitude, biases and alignment."""
    if len(epochs) < 2:
        return []
    heading, zero = graph.heading, np.zeros(3)
    states = [graph.state(epoch) for epoch in epochs]
    attitudes = [state.attitude() for state in states]
    from_gnss = np.array([
        state.position() + graph.wander(epoch) - graph.residual(epoch)
        for epoch, state in zip(epochs, states, strict=True)
    ])  # fmt: skip
    from_imu = [
        epoch.preintegrated.predict(gtsam.NavState(attitude, zero, zero), graph.imu_error(epoch))
        for epoch, attitude in zip(epochs[1:], attitudes, strict=False)
    ]
    baselines = (from_gnss[1:] - from_gnss[:-1]) @ heading.T
    changes = np.array([(each.position(), each.velocity()) for each in from_imu]) @ heading.T
    known = np.array([epoch.imu_noise.by_channel for epoch in epochs[1:]]).reshape(-1, 2, 3)
    ups = np.array([attitude.matrix()[2] for attitude in attitudes[:-1]]).reshape(-1, 1, 3) ** 2
    vertical = (known * ups).sum(axis=2)
    level, vertical = ((known.sum(axis=2) - vertical) / 2).tolist(), vertical.tolist()
    # A heading error misdirects the acceleration, and must not be learned as the sensors' noise.
    misdirected = (heading_sigma**2 * (changes[:, 1, :2] ** 2).sum(axis=1)).tolist()
    return [
        Motion(
            after.interval.duration,
            baselines[i],
            changes[i, 0],
            changes[i, 1],
            math.sqrt(
                STANDARD_GRAVITY**2 * (after.imu_noise.gyro**2 + abs(level[i][0]))
                + misdirected[i] / after.interval.duration**2 / MANOEUVRE
            ),
            (level[i][1], vertical[i][1]),
            after.fix.rounding,
            before.fix.has_altitude and after.fix.has_altitude,
            bool(after.jump or after.spike or before.spike),
        )
        for i, (before, after) in enumerate(pairwise(epochs))
    ]


def paired(window: Sequence[Motion]) -> list[Motion]:
    """Merges every two intervals into one, which halves the work of learning from them."""
    pairs = [
        Motion(
            first.duration + second.duration,
            first.baseline + second.baseline,
            first.displacement + first.velocity_change * second.duration + second.displacement,
            first.velocity_change + second.velocity_change,
            max(first.tilt_noise, second.tilt_noise),
            (
                max(first.known_accel[0], second.known_accel[0]),
                max(first.known_accel[1], second.known_accel[1]),
            ),
            second.rounding,
            first.has_altitude and second.has_altitude,
            first.jumped or second.jumped,
        )
        for first, second in zip(window[::2], window[1::2], strict=False)
    ]
    return pairs + list(window[2 * len(pairs) :])
