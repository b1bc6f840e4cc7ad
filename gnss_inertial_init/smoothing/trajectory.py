"""The solved epochs, and the IMU between them, as states at an even rate."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation, Slerp

from ..config import Config
from ..estimation.epochs.antenna_path import step_means
from ..estimation.epochs.rotations import mounting
from ..estimation.epochs.strapdown import attitudes
from ..estimation.graph.variables import SCALE
from ..estimation.graph.window import Graph
from ..geodesy import Array
from ..measurements import NANOSECONDS

LEAST_RATE = 50.0  # Hz


class Trajectory(NamedTuple):
    """By row, of the body and in ENU, as `Estimate` has them. Sigmas are along those axes too."""

    stamps_ns: NDArray[np.int64]
    orientation_xyzw: Array
    position: Array
    velocity: Array
    attitude_sigma: Array  # rad; the third is the heading's
    position_sigma: Array
    velocity_sigma: Array

    @staticmethod
    def joined(parts: Iterable[Trajectory]) -> Trajectory:
        return Trajectory._make(map(np.concatenate, zip(*parts, strict=True)))


class Smoothed(NamedTuple):
    stretches: list[Trajectory]
    starts_ns: list[int]  # by stretch: the stamp of the recording's start, on that stretch's clock
    notes: list[str]  # why it is not in one piece

    def whole(self) -> Trajectory:
        return Trajectory.joined(self.stretches)

    def timed(self) -> list[tuple[Array, Trajectory]]:
        """Each stretch with its times since the start. Stamps may recur after a reboot."""
        return [
            ((each.stamps_ns - start_ns) / NANOSECONDS, each)
            for each, start_ns in zip(self.stretches, self.starts_ns, strict=True)
        ]


def even_times(config: Config, start: float, end: float) -> Array:
    count = round((end - start) * max(config.output.odometry_rate, LEAST_RATE))
    return np.linspace(start, end, count + 1)


def states_at(
    times: Array, graph: Graph, samples: Array, config: Config
) -> tuple[Array, Array, Array]:
    """Orientation, position and velocity.

    The IMU is integrated from end to end, and the solution's correction of that is interpolated
    between the epochs. So the path has the IMU's detail, meets every epoch, and has no steps.
    """
    epochs, to_enu = graph.epochs, graph.frame.to_enu
    at, step = np.array([epoch.time for epoch in epochs]).clip(*times[[0, -1]]), times[1] - times[0]
    states = [graph.state(epoch) for epoch in epochs]
    within = at.searchsorted(times[1:] - step / 2).clip(1, len(at) - 1)  # each step's interval

    def corrected(rates: Array, solved: Array) -> Array:
        integral = np.vstack((np.zeros(3), rates.cumsum(axis=0) * step))
        both: Array = integral + interpolated(times, at, solved - interpolated(at, times, integral))
        return both

    means = step_means(samples, times)
    errors = np.array([graph.imu_error(epoch).vector() for epoch in epochs])[within]
    beyond_mean = means[:, :3] - np.array([epoch.interval.mean[:3] for epoch in epochs])[within]
    rates = means[:, :3] - errors[:, 3:] - graph.values.atVector(SCALE)[3:] * beyond_mean
    by_gyro = Rotation.from_matrix(attitudes(rates[None] * step)[0])
    solved = Rotation.from_matrix(to_enu @ [state.attitude().matrix() for state in states])
    attitude = (
        Slerp(at, solved * Slerp(times, by_gyro)(at).inv())(times.clip(*at[[0, -1]])) * by_gyro
    )

    halfway = attitude[:-1] * Rotation.from_rotvec(rates * step / 2)
    gravity = np.array([epoch.fix.gravity for epoch in epochs])[within]
    accelerations = halfway.apply(means[:, 3:] - errors[:, :3]) + gravity
    velocity = corrected(accelerations, np.array([s.velocity() for s in states]) @ to_enu.T)
    places = graph.frame.centre + np.array([s.position() for s in states]) @ to_enu.T
    position = corrected((velocity[1:] + velocity[:-1]) / 2, places)

    to_body = mounting(tuple(config.imu.mounting_rpy_deg))
    to_origin = -np.array(config.imu.position) @ to_body  # in the IMU's axes
    velocity += attitude.apply(np.cross(np.vstack((rates, rates[-1:])), to_origin))
    body = attitude * Rotation.from_matrix(to_body.T)
    return body.as_quat(), position + attitude.apply(to_origin), velocity


def interpolated(wanted: Array, times: Array, rows: Array) -> Array:
    return np.column_stack([np.interp(wanted, times, column) for column in rows.T])
