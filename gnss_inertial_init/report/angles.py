"""An attitude as a pilot reads it."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..geodesy import Array
from ..recordings.common import quaternions

STEEP = math.sin(math.radians(55))  # an axis that points further up or down has no useful heading


def level_axis(orientations: Array) -> int:
    """The body's x axis, or the most level one where x points up or down."""
    slopes = [np.mean(np.abs(quaternions.rotate(orientations, axis)[..., 2])) for axis in np.eye(3)]
    return 0 if slopes[0] < STEEP else int(np.argmin(slopes))


def bearing_deg(vectors_enu: Array) -> Array:
    """Clockwise from true north, as on a compass."""
    return np.asarray(np.degrees(np.arctan2(vectors_enu[..., 0], vectors_enu[..., 1])) % 360)


def roll_and_pitch_deg(gravity_body: Sequence[float] | Array) -> Array:
    """Right side down and nose up are positive. Rows of vectors give two columns."""
    forward, left, up = -np.transpose(gravity_body)
    return np.degrees([np.arctan2(left, up), np.arctan2(forward, np.hypot(left, up))]).T


def roll_pitch_heading_deg(orientations_xyzw: Array) -> Array:
    """By row. The heading is the x axis's."""
    down = quaternions.rotate(quaternions.inverse(orientations_xyzw), np.array([0.0, 0.0, -1.0]))
    nose = quaternions.rotate(orientations_xyzw, np.array([1.0, 0.0, 0.0]))
    return np.column_stack([roll_and_pitch_deg(down), bearing_deg(nose)])
