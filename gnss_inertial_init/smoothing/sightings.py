"""What an online run made of each epoch, which is where a batch solution starts."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..estimation.epochs.epoch import Epoch
from ..estimation.graph.weights import Noise
from ..estimation.state.snapshot import Snapshot
from ..geodesy import Array

LEAST_EPOCHS = 8  # that are worth solving
LEVEL = math.radians(2)  # the sigma up to which an estimate's tilt is a good start


@dataclass(frozen=True, eq=False)
class Sighting:
    """An epoch, and the estimate when it was the newest. Vectors are in ENU."""

    epoch: Epoch
    attitude: Array  # unless trusted, its heading may be anything
    position: Array
    velocity: Array
    imu_error: Array
    sensors: Array  # as in `Solution`
    noise: Noise
    drift: Array  # the learned walk of the biases
    trusted: bool  # motion has shown its heading
    level: bool  # its tilt is known
    heading_sigma: float  # rad
    model_error: float
    smooth_velocity_variance: Array
    displacement: Array  # m by which the fixes have jumped, and may come back
    offset: Array  # m by which they have jumped for good, in all; `position` leaves that out


def add_sighting(sightings: list[Sighting], snapshot: Snapshot, initialized: bool) -> None:
    """Also takes over what later fixes have shown of earlier epochs: a spike, a rest, a jump."""
    for back, epoch in enumerate(reversed(snapshot.epochs[:-1]), 1):
        if back > len(sightings) or sightings[-back].epoch.fix is not epoch.fix:
            break
        if sightings[-back].epoch is not epoch:
            sightings[-back] = replace(sightings[-back], epoch=epoch)
    epoch, to_enu = snapshot.epoch, snapshot.to_enu
    position = snapshot.frame.centre + to_enu @ snapshot.state.position()
    offset = _accept_jump(sightings, epoch, position) if sightings else np.zeros(3)
    sightings.append(
        Sighting(
            epoch,
            to_enu @ snapshot.state.attitude().matrix(),
            position - offset,
            to_enu @ snapshot.state.velocity(),
            snapshot.imu_error,
            snapshot.solution.sensors,
            snapshot.noise,
            snapshot.learned_walk,
            initialized and snapshot.aligned,
            snapshot.tilt_variance < LEVEL**2,
            snapshot.solution.heading_sigma,
            snapshot.model_error,
            snapshot.smooth_velocity_variance,
            to_enu @ snapshot.displacement,
            offset,
        )
    )


def _accept_jump(sightings: list[Sighting], epoch: Epoch, position: Array) -> Array:
    """The online run follows a lasting jump after some seconds, and hindsight does from its start.

    Returns the offset that then holds.
    """
    last = sightings[-1]
    step = last.displacement
    if epoch.displaced or not step.any():
        return last.offset
    moved = position - last.offset - last.position - last.velocity * (epoch.time - last.epoch.time)
    if np.linalg.norm(moved - step) > np.linalg.norm(step) / 2:  # the fixes have come back
        return last.offset
    for back in range(1, len(sightings) + 1):
        if not (each := sightings[-back]).displacement.any():
            break
        sightings[-back] = replace(each, displacement=0 * step, offset=each.offset + step)
    offset: Array = last.offset + step
    return offset
