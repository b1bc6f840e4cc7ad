"""Where the IMU was shortly before and after an epoch, which is where a delayed fix belongs."""

from __future__ import annotations

import numpy as np

from ..geodesy import Array
from .imu_buffer import ImuBuffer
from .rotations import exponentials

REACH = 0.6  # s either way
STEP = 0.025
_HALF = round(REACH / STEP)
_OFFSETS: Array = np.linspace(-REACH, REACH, 2 * _HALF + 1)
_HOLD = 0.05  # s of samples whose mean stands in for those not yet seen


def _integral() -> Array:
    """Takes a value for each step to its integral from the epoch to each node."""
    running = np.tri(2 * _HALF + 1, 2 * _HALF, -1)
    integral: Array = STEP * (running - running[_HALF])
    return integral


_INTEGRAL = _integral()


class Excursion:
    """Rotation and doubly integrated specific force against time, in the epoch's IMU frame.

    A Taylor series in the delay would be off by decimetres in a hard manoeuvre.
    """

    def __init__(self, buffer: ImuBuffer, time: float, horizon: float, bias: Array) -> None:
        start = max(time - REACH, float(buffer.samples[0, 0]))
        means = _step_means(buffer.between(start, min(horizon, time + REACH)), time + _OFFSETS)
        rotation = exponentials(_INTEGRAL @ (means[:, :3] - bias[3:]))
        halfway = 0.5 * (rotation[1:] + rotation[:-1])
        velocity = _INTEGRAL @ (halfway @ (means[:, 3:] - bias[:3])[:, :, None])[:, :, 0]
        position = _INTEGRAL @ (0.5 * (velocity[1:] + velocity[:-1]))
        self._nodes = np.hstack((rotation.reshape(-1, 9), position, velocity))
        self._slopes = np.diff(self._nodes, axis=0) / STEP

    def at(
        self, offset: float, lever_arm: list[float]
    ) -> tuple[list[float], list[float], list[float]]:
        """The antenna's displacement, its rate, and the IMU's rotation by rows, `offset` s on."""
        index = min(max(int((offset + REACH) / STEP), 0), 2 * _HALF - 1)
        slope, past = self._slopes[index], offset + REACH - index * STEP
        node, spin = (self._nodes[index] + slope * past).tolist(), slope.tolist()
        for j in (9, 10, 11):  # position follows the parabola of the interpolated velocity
            node[j] += 0.5 * past * (past - STEP) * spin[j + 3]
        x, y, z = lever_arm
        rows = ((0, 9), (3, 10), (6, 11))
        return (
            [node[j] + node[i] * x + node[i + 1] * y + node[i + 2] * z for i, j in rows],
            [node[j + 3] + spin[i] * x + spin[i + 1] * y + spin[i + 2] * z for i, j in rows],
            node,
        )


def _step_means(samples: Array, edges: Array) -> Array:
    """Mean readings between `edges`. Averaging, not sampling, keeps vibration from aliasing."""
    times, values = samples[:, 0], samples[:, 1:]
    first = values[: times.searchsorted(times[0] + _HOLD)].mean(axis=0)
    last = values[times.searchsorted(times[-1] - _HOLD) :].mean(axis=0)
    areas = 0.5 * (values[1:] + values[:-1]) * np.diff(times)[:, None]
    running = np.cumsum(np.vstack((np.zeros(6), first, areas, last)), axis=0)
    knots = np.concatenate(([times[0] - 1], times, [times[-1] + 1]))
    at_edges = np.array([np.interp(edges, knots, column) for column in running.T])
    means: Array = np.diff(at_edges).T / STEP
    return means
