"""Where the IMU was shortly before and after an epoch, which is where a delayed fix belongs."""

from __future__ import annotations

import numpy as np

from ...geodesy import Array
from ...measurements import Vector3
from ..intake.imu_buffer import ImuBuffer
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


class AntennaPath:
    """Rotation and doubly integrated specific force against time, in the epoch's IMU frame.

    A Taylor series in the delay would be off by decimetres in a hard manoeuvre.
    """

    def __init__(self, buffer: ImuBuffer, time: float, horizon: float, bias: Array) -> None:
        start = max(time - REACH, float(buffer.samples[0, 0]))
        means = step_means(buffer.between(start, min(horizon, time + REACH)), time + _OFFSETS)
        rotation = exponentials(_INTEGRAL @ (means[:, :3] - bias[3:]))
        halfway = 0.5 * (rotation[1:] + rotation[:-1])
        velocity = _INTEGRAL @ (halfway @ (means[:, 3:] - bias[:3])[:, :, None])[:, :, 0]
        position = _INTEGRAL @ (0.5 * (velocity[1:] + velocity[:-1]))
        self._nodes = np.concatenate((rotation.reshape(-1, 9), position, velocity), axis=1)

    def at(self, offset: float, lever_arm: list[float]) -> tuple[Vector3, Vector3, list[float]]:
        """The antenna's displacement, its rate, and the IMU's rotation by rows, `offset` s on."""
        index = min(max(int((offset + REACH) / STEP), 0), 2 * _HALF - 1)
        share = (offset + REACH) / STEP - index
        node = self._nodes[index]
        change = self._nodes[index + 1] - node
        *turn, px, py, pz, vx, vy, vz = (node + share * change).tolist()
        a, b, c, d, e, f, g, h, i = turn
        da, db, dc, dd, de, df, dg, dh, di, _, _, _, dvx, dvy, dvz = change.tolist()
        x, y, z = lever_arm
        bend = 0.5 * share * (share - 1) * STEP  # position follows the interpolated velocity
        displacement = (
            px + bend * dvx + a * x + b * y + c * z,
            py + bend * dvy + d * x + e * y + f * z,
            pz + bend * dvz + g * x + h * y + i * z,
        )
        rate = (
            vx + (da * x + db * y + dc * z) / STEP,
            vy + (dd * x + de * y + df * z) / STEP,
            vz + (dg * x + dh * y + di * z) / STEP,
        )
        return displacement, rate, turn


class ShortPath:
    """The same by a Taylor series, which serves where the delay is known and allowed for."""

    def __init__(self, mean: Array, bias: Array) -> None:
        self._rate, self._force = (mean[:3] - bias[3:]).tolist(), (mean[3:] - bias[:3]).tolist()

    def at(self, offset: float, lever_arm: list[float]) -> tuple[Vector3, Vector3, list[float]]:
        (p, q, r), (fx, fy, fz), (x, y, z) = self._rate, self._force, lever_arm
        vx, vy, vz = q * z - r * y, r * x - p * z, p * y - q * x
        half, p, q, r = 0.5 * offset, p * offset, q * offset, r * offset
        dx, dy, dz = vx + half * fx, vy + half * fy, vz + half * fz
        return (
            (x + offset * dx, y + offset * dy, z + offset * dz),
            (vx + offset * fx, vy + offset * fy, vz + offset * fz),
            [1.0, -r, q, r, 1.0, -p, -q, p, 1.0],
        )  # fmt: skip


def step_means(samples: Array, edges: Array) -> Array:
    """Mean readings between `edges`. Averaging, not sampling, keeps vibration from aliasing."""
    times, values = samples[:, 0], samples[:, 1:]
    first = values[: times.searchsorted(times[0] + _HOLD)]
    last = values[times.searchsorted(times[-1] - _HOLD) :]
    knots = np.concatenate(([times[0] - 1], times, [times[-1] + 1]))
    areas = np.zeros((len(knots), 6))
    areas[1], areas[-1] = first.sum(axis=0) / len(first), last.sum(axis=0) / len(last)
    areas[2:-1] = (values[1:] + values[:-1]) * (0.5 * (times[1:] - times[:-1]))[:, None]
    totals = areas.cumsum(axis=0)
    before = (knots.searchsorted(edges) - 1).clip(0, len(times))
    share = (edges - knots[before]) / (knots[before + 1] - knots[before] + 1e-300)
    at_edges = totals[before] + share[:, None] * areas[before + 1]
    means: Array = (at_edges[1:] - at_edges[:-1]) / (edges[1] - edges[0])
    return means
