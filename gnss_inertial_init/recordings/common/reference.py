"""Puts a reference in order, whatever format it came from."""

from __future__ import annotations

import math

import numpy as np

from ...geodesy import Array
from ...measurements import NANOSECONDS, Vector3
from . import quaternions
from .recording import Reference
from .stamps import Stamps

_HALF_TURN_ABOUT_X = np.array([1.0, 0.0, 0.0, 0.0])
_NED_TO_ENU = np.array([math.sqrt(0.5), math.sqrt(0.5), 0.0, 0.0])


def make_reference(
    stamps: Stamps,
    orientation_xyzw: Array | None,
    position_enu: Array | None = None,
    velocity_enu: Array | None = None,
    gyro_bias: Array | None = None,
    accel_bias: Array | None = None,
    origin: Vector3 | None = None,
    heading_sigma_deg: Array | None = None,
) -> Reference | None:
    """Increasing stamps and unit quaternions, without the parts of which nothing is known."""
    stamps, rows = np.unique(stamps, return_index=True)
    orientation, position, *others = (
        part[rows] if part is not None and np.isfinite(part).any() else None
        for part in (orientation_xyzw, position_enu, velocity_enu, gyro_bias, accel_bias)
    )
    if orientation is None:
        if position is None and others[0] is None:
            return None
        orientation = np.full((len(stamps), 4), np.nan)
    orientation = quaternions.normalized(orientation)
    velocity, gyro, accel = others
    origin = None if position is None else origin
    sigma = None
    if heading_sigma_deg is not None and (heading_sigma_deg >= 0).any():
        sigma = np.where(heading_sigma_deg >= 0, heading_sigma_deg, np.nan)[rows]
    return Reference(stamps, orientation, position, velocity, gyro, accel, origin, sigma)


def from_ned(
    stamps: Stamps, frd_to_ned: Array, velocity_ned: tuple[Stamps, Array] | None = None
) -> Reference | None:
    """From an autopilot's axes, which point down."""
    orientation = quaternions.multiply(
        quaternions.multiply(_NED_TO_ENU, frd_to_ned), _HALF_TURN_ABOUT_X
    )
    velocity = None
    if velocity_ned is not None:
        velocity = interpolated(stamps, *velocity_ned)[:, [1, 0, 2]] * (1, 1, -1)
    return make_reference(stamps, orientation, velocity_enu=velocity)


def interpolated(wanted: Stamps, stamps: Stamps, values: Array, max_gap: float = 1.0) -> Array:
    """Rows of `values` at other stamps; NaN beyond the ends and in gaps of over `max_gap` s."""
    stamps, rows = np.unique(stamps, return_index=True)
    if len(stamps) < 2:
        return np.full((len(wanted), values.shape[1]), np.nan)
    times, at = (stamps - stamps[0]) / NANOSECONDS, (wanted - stamps[0]) / NANOSECONDS
    found = np.column_stack([np.interp(at, times, part, np.nan, np.nan) for part in values[rows].T])
    after = np.searchsorted(times, at).clip(1, len(times) - 1)
    between = (times[after - 1] < at) & (at < times[after])
    found[between & (np.diff(times)[after - 1] > max_gap)] = np.nan
    return found
