"""How far an estimate is from a reference. NaN stands for whatever the reference lacks."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..estimation.results import Estimate
from ..geodesy import Array, EnuFrame
from ..measurements import NANOSECONDS, Quaternion, Vector3
from ..recordings.common import quaternions
from ..recordings.common.recording import Reference
from ..recordings.common.stamps import Stamps

if TYPE_CHECKING:  # scipy is slow to import, and `replay` calls nothing that needs it
    from scipy.spatial.transform import Rotation

MAX_GAP_NS = NANOSECONDS  # a reference is not interpolated across more than this
_EDGE_NS = NANOSECONDS // 50  # nor held beyond its ends for longer than this


class Interpolation:
    """A reference's columns at some stamps, by row."""

    def __init__(self, reference: Reference, stamps_ns: Stamps | Sequence[int]) -> None:
        self._reference = reference
        self._before, self._after, self._fraction = _brackets(
            reference.stamps_ns, np.asarray(stamps_ns, np.int64)
        )

    def linear(self, values: Array | None, width: int = 3) -> Array:
        if values is None or not len(values):
            return np.full((len(self._fraction), width), math.nan)
        before, after = values.reshape(-1, width)[[self._before, self._after], :]
        return np.asarray(before + self._fraction * (after - before))

    def orientations(self) -> Array:
        """Of the IMU's axes."""
        if not len(known := self._reference.orientation_xyzw):
            return self.linear(None, 4)
        return quaternions.between(known[self._before], known[self._after], self._fraction)

    def positions(self, origin: Vector3 | None) -> Array:
        """About that origin, or the reference's own if None."""
        positions, own = self.linear(self._reference.position_enu), self._reference.origin
        if not (origin and own and origin != own):
            return positions
        return EnuFrame(origin).to_enu(*EnuFrame(own).geodetic_rows(positions).T).T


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
    stamp_ns, truth = estimate.stamp_ns, Interpolation(reference, [estimate.stamp_ns])
    orientation = quaternions.multiply(np.array(estimate.orientation_xyzw), to_body)
    heading_deg, tilt = attitude_error(orientation, reference, stamp_ns)
    velocity, position = motion_errors(estimate, reference, origin)
    turn = quaternions.rotate(to_body, np.eye(3)).T
    return Errors(
        heading_deg,
        tilt,
        position,
        velocity,
        estimate.gyro_bias - turn @ truth.linear(reference.gyro_bias)[0],
        estimate.accel_bias - turn @ truth.linear(reference.accel_bias)[0],
    )


def motion_errors(
    estimate: Estimate, reference: Reference, origin: Vector3 | None
) -> tuple[Array, Array]:
    """Of velocity and of position."""
    truth = Interpolation(reference, [estimate.stamp_ns])
    velocity, position = truth.linear(reference.velocity_enu)[0], truth.positions(origin)[0]
    return estimate.velocity_enu - velocity, estimate.position_enu - position


def attitude_error(
    orientation_xyzw: Quaternion | Array, reference: Reference, stamp_ns: int
) -> tuple[float, Array]:
    """Heading error in degrees and tilt error in radians, of the IMU's axes.

    The error is split into a turn about the vertical and then a tilt. Unlike Euler angles, that
    does not depend on how the IMU is mounted.
    """
    truth = Interpolation(reference, [stamp_ns]).orientations()[0]
    error = quaternions.multiply(np.array(orientation_xyzw), quaternions.inverse(truth))
    half = math.remainder(math.atan2(error[2], error[3]), math.pi)
    tilt = quaternions.multiply(error, np.array([0.0, 0.0, -math.sin(half), math.cos(half)]))
    return math.degrees(2 * half), quaternions.rotation_vectors(tilt)[:2]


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
    truth = Interpolation(reference, stamps_ns)
    to_imu = quaternions.inverse(quaternions.from_euler(*np.radians(mounting_rpy_deg))[0])
    return States(
        truth.positions(origin) if origin else truth.linear(None),
        truth.linear(reference.velocity_enu),
        quaternions.multiply(truth.orientations(), to_imu),
        truth.linear(reference.heading_sigma_deg, 1)[:, 0],
    )


def attitude_errors_deg(orientations_xyzw: Array, truth_xyzw: Array) -> tuple[Array, Array]:
    """The heading of `attitude_error` and the size of its tilt, for many at once."""
    x, y, z, w = quaternions.multiply(orientations_xyzw, quaternions.inverse(truth_xyzw)).T
    heading = (np.degrees(2 * np.arctan2(z, w)) + 180) % 360 - 180
    return heading, np.degrees(2 * np.arctan2(np.hypot(x, y), np.hypot(z, w)))


def heading_sigma_at(reference: Reference, stamp_ns: int) -> float:
    """The reference's own, in degrees."""
    return float(Interpolation(reference, [stamp_ns]).linear(reference.heading_sigma_deg, 1)[0, 0])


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
    from scipy.spatial.transform import Rotation

    truth = Interpolation(reference, [state.stamp_ns for state in trajectory]).positions(origin)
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
    from scipy.spatial.transform import Rotation

    truth = Interpolation(reference, [stamp_ns]).orientations()[0]
    return Rotation.from_quat(truth) if np.isfinite(truth).all() else None


def gyro_bias_at(reference: Reference, stamp_ns: int) -> Array:
    return np.asarray(Interpolation(reference, [stamp_ns]).linear(reference.gyro_bias)[0])


def _brackets(known: Stamps, wanted: Stamps) -> tuple[NDArray[np.intp], NDArray[np.intp], Array]:
    """The rows either side of each stamp, and a column of how far it is from one to the other."""
    after = known.searchsorted(wanted)
    if not len(known):
        return after, after, np.full((len(wanted), 1), math.nan)
    before = np.maximum(known.searchsorted(wanted, "right") - 1, 0)
    after = np.minimum(after, len(known) - 1)
    gap = known[after] - known[before]  # zero on a row, and beyond the ends
    fraction = (wanted - known[before]) / np.maximum(gap, 1) * (gap > 0)
    outside = (wanted < known[0] - _EDGE_NS) | (wanted > known[-1] + _EDGE_NS)
    fraction[outside | (gap > MAX_GAP_NS)] = math.nan
    return before, after, fraction[:, None]
