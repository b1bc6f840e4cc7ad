"""Applies a source's yaw to one snapshot. The graph never learns of it."""

from __future__ import annotations

import math
from dataclasses import replace

import gtsam
import numpy as np

from ..epochs.rotations import IDENTITY, UP, skew
from ..graph.variables import Column
from ..state.snapshot import Snapshot
from .angle import Angle


def weight(motion_sigma: float, innovation: Angle) -> float:
    """The source's, against the motion."""
    return motion_sigma**2 / (motion_sigma**2 + innovation.sigma**2)


def aided(snapshot: Snapshot, innovation: Angle) -> Snapshot:
    """A Schmidt-Kalman update: attitude, position and velocity move, and the sensors' errors stay.

    `innovation` is the source's heading less the snapshot's, with the source's sigma. It may be
    half a turn, so what follows the yaw moves on a circle and not along its tangent.
    """
    solution, state = snapshot.solution, snapshot.state
    share = weight(solution.heading_sigma, innovation)
    turn, attitude = share * innovation.value, state.attitude().matrix()
    up, yaw, follows = attitude[2], *np.zeros((2, len(solution.covariance)))
    yaw[Column.ROTATION] = up
    reach = solution.covariance @ yaw
    follows[: Column.VELOCITY.stop] = reach[: Column.VELOCITY.stop] / (yaw @ reach)

    along, across = math.sin(turn), 1 - math.cos(turn)
    arc = (along * IDENTITY + across * skew(UP)) @ attitude
    tilt = follows[Column.ROTATION] - up
    moved = gtsam.NavState(
        gtsam.Rot3.Yaw(turn) * state.attitude().retract(along * tilt),
        state.position() + arc @ follows[Column.POSITION],
        state.velocity() + arc @ follows[Column.VELOCITY],
    )
    gain = share * follows
    kept = np.eye(len(yaw)) - np.outer(gain, yaw)
    covariance = kept @ solution.covariance @ kept.T + innovation.sigma**2 * np.outer(gain, gain)
    # How the tilt follows is known to first order only.
    level = IDENTITY - np.outer(up, up)
    covariance[Column.ROTATION, Column.ROTATION] += across**2 * (tilt @ tilt) * level
    sigma = math.sqrt(share) * innovation.sigma
    solution = replace(solution, covariance=covariance, heading_sigma=sigma)
    return replace(snapshot, state=moved, solution=solution)
