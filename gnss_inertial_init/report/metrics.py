"""How far an estimate is from a reference. NaN stands for whatever the reference lacks."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from ..estimation.results import Estimate
from ..geodesy import Array, EnuFrame
from ..measurements import NANOSECONDS, Quaternion, Vector3
from ..recordings.common import quaternions
from ..recordings.common.recording import Reference
from ..recordings.common.stamps import Stamps

MAX_GAP_NS = NANOSECONDS  # a reference is not interpolated across more than this
_EDGE_NS = NANOSECONDS // 50  # nor held beyond its ends for longer than this


@dataclass(frozen=True, eq=False)
class Errors:
    """Estimate minus reference."""

    heading_deg: float  # the rotation about the vertical, signed
    tilt_enu: Array  # rad: the rotation that remains, about east and north
    position_enu: Array
    velocity_enu: Array
    gyro_bias: Array  # in the body frame
    accel_bias: Array

    @property
    def tilt_deg(self) -> float:
        return math.degrees(np.linalg.norm(self.tilt_enu))


def errors(
    estimate: Estimate,
    reference: Reference,
    origin: Vector3 | None = None,
    mounting_rpy_deg: Vector3 = (0.0, 0.0, 0.0),
) -> Errors:
    """`origin` is the estimate's (the reference's if None); the mounting is the parameter's."""
    to_body = quaternions.from_euler(*np.radians(mounting_rpy_deg))[0]
    stamp_ns = estimate.stamp_ns
    orientation = quaternions.multiply(np.array(estimate.orientation_xyzw), to_body)
    heading_deg, tilt = attitude_error(orientation, reference, stamp_ns)
    velocity, position = motion_errors(estimate, reference, origin)
    turn = quaternions.rotate(to_body, np.eye(3)).T
    return Errors(
        heading_deg,
        tilt,
        position,
        velocity,
        estimate.gyro_bias - turn @ _interpolated(reference, reference.gyro_bias, stamp_ns),
        estimate.accel_bias - turn @ _interpolated(reference, reference.accel_bias, stamp_ns),
    )


def motion_errors(
    estimate: Estimate, reference: Reference, origin: Vector3 | None
) -> tuple[Array, Array]:
    """Of velocity and of position."""
    velocity = _interpolated(reference, reference.velocity_enu, estimate.stamp_ns)
    position = _true_positions(reference, [estimate.stamp_ns], origin)[0]
    return estimate.velocity_enu - velocity, estimate.position_enu - position


def attitude_error(
    orientation_xyzw: Quaternion | Array, reference: Reference, stamp_ns: int
) -> tuple[float, Array]:
    """Heading error in degrees and tilt error in radians, of the IMU's axes.

    The error is split into a turn about the vertical and then a tilt. Unlike Euler angles, that
    does not depend on how the IMU is mounted.
    """
    truth = orientation_at(reference, stamp_ns)
    if truth is None or not np.isfinite(orientation_xyzw).all():
        return math.nan, np.full(2, math.nan)
    error = Rotation.from_quat(np.array(orientation_xyzw)) * truth.inv()
    _, _, z, w = error.as_quat()
    heading = math.remainder(2 * math.atan2(z, w), 2 * math.pi)
    tilt = (error * Rotation.from_rotvec([0.0, 0.0, -heading])).as_rotvec()
    return math.degrees(heading), tilt[:2]


class States(NamedTuple):
    """A reference by row, of the body and about the estimate's origin."""

    position: Array
    velocity: Array
    orientation_xyzw: Array
    heading_sigma_deg: Array


def states_at(
    reference: Reference, stamps_ns: Stamps, origin: Vector3 | None, mounting_rpy_deg: Vector3
) -> States:
    """Without an origin there is no position."""
    rows = [_bracket(reference, stamp) or (0, 0, math.nan) for stamp in stamps_ns.tolist()]
    table = np.reshape(rows, (-1, 3))
    (before, after), fraction = table[:, :2].T.astype(int), table[:, 2:]

    def linear(values: Array | None, width: int = 3) -> Array:
        if values is None:
            return np.full((len(rows), width), math.nan)
        values = values.reshape(-1, width)
        return np.asarray(values[before] + fraction * (values[after] - values[before]))

    truth = reference.orientation_xyzw
    to_imu = quaternions.inverse(quaternions.from_euler(*np.radians(mounting_rpy_deg))[0])
    return States(
        _about(origin, linear(reference.position_enu if origin else None), reference),
        linear(reference.velocity_enu),
        quaternions.multiply(quaternions.between(truth[before], truth[after], fraction), to_imu),
        linear(reference.heading_sigma_deg, 1)[:, 0],
    )


def attitude_errors_deg(orientations_xyzw: Array, truth_xyzw: Array) -> tuple[Array, Array]:
    """The heading of `attitude_error` and the size of its tilt, for many at once."""
    x, y, z, w = quaternions.multiply(orientations_xyzw, quaternions.inverse(truth_xyzw)).T
    heading = (np.degrees(2 * np.arctan2(z, w)) + 180) % 360 - 180
    return heading, np.degrees(2 * np.arctan2(np.hypot(x, y), np.hypot(z, w)))


def heading_sigma_at(reference: Reference, stamp_ns: int) -> float:
    """The reference's own, in degrees."""
    return float(_interpolated(reference, reference.heading_sigma_deg, stamp_ns).flat[0])


def error_over_sigma(estimate: Estimate, error: Errors) -> dict[str, float]:
    """The RMS over its axes of each error over its reported sigma: near 1 where that is honest."""
    sigma = np.sqrt(np.diag(estimate.covariance))
    return {
        "heading": abs(error.heading_deg) / estimate.heading_sigma_deg,
        "tilt": rms(error.tilt_enu / sigma[3:5]),
        "velocity": rms(error.velocity_enu / sigma[6:9]),
        "gyro_bias": rms(error.gyro_bias / sigma[9:12]),
    }


def position_rms(
    trajectory: Sequence[Estimate], reference: Reference, origin: Vector3 | None
) -> tuple[float, float]:
    """The RMS error per axis: as it stands, and after the best rigid alignment."""
    truth = _true_positions(reference, [state.stamp_ns for state in trajectory], origin)
    known = np.isfinite(truth).all(axis=1)
    if known.sum() < 3:
        return math.nan, math.nan
    truth, found = truth[known], np.array([state.position_enu for state in trajectory])[known]
    true_shape, shape = truth - truth.mean(axis=0), found - found.mean(axis=0)
    turn = Rotation.align_vectors(true_shape, shape)[0]
    return rms(found - truth), rms(turn.apply(shape) - true_shape)


def rms(values: Array | Sequence[float] | Sequence[Array]) -> float:
    """Over all elements, so that of position errors it is the figure per axis."""
    return float(np.sqrt(np.mean(np.square(values)))) if len(values) else math.nan


def orientation_at(reference: Reference, stamp_ns: int) -> Rotation | None:
    """The reference's attitude, or None where it has none."""
    rows = _bracket(reference, stamp_ns)
    if rows is None:
        return None
    before, after = reference.orientation_xyzw[list(rows[:2])]
    truth = quaternions.between(before, after, rows[2])
    return Rotation.from_quat(truth) if np.isfinite(truth).all() else None


def gyro_bias_at(reference: Reference, stamp_ns: int) -> Array:
    return _interpolated(reference, reference.gyro_bias, stamp_ns)


def _true_positions(reference: Reference, stamps_ns: list[int], origin: Vector3 | None) -> Array:
    positions = [_interpolated(reference, reference.position_enu, stamp) for stamp in stamps_ns]
    return _about(origin, np.array(positions).reshape(-1, 3), reference)


def _about(origin: Vector3 | None, positions: Array, reference: Reference) -> Array:
    if not (origin and reference.origin and origin != reference.origin):
        return positions
    return EnuFrame(origin).to_enu(*EnuFrame(reference.origin).geodetic_rows(positions).T).T


def _interpolated(reference: Reference, values: Array | None, stamp_ns: int) -> Array:
    rows = _bracket(reference, stamp_ns)
    if values is None or rows is None:
        return np.full(3, math.nan)
    before, after, fraction = rows
    return np.asarray(values[before] + fraction * (values[after] - values[before]))


def _bracket(reference: Reference, stamp_ns: int) -> tuple[int, int, float] | None:
    """The rows either side of a stamp, and how far it is from the first to the second."""
    stamps = reference.stamps_ns
    if not len(stamps) or not int(stamps[0]) - _EDGE_NS <= stamp_ns <= int(stamps[-1]) + _EDGE_NS:
        return None
    after = int(np.searchsorted(stamps, stamp_ns))
    if after in (0, len(stamps)) or stamps[after] == stamp_ns:
        nearest = min(after, len(stamps) - 1)
        return nearest, nearest, 0.0
    gap = int(stamps[after] - stamps[after - 1])
    if gap > MAX_GAP_NS:
        return None
    return after - 1, after, (stamp_ns - int(stamps[after - 1])) / gap
