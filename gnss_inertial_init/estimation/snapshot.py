"""All that the smoother tells the rest of the program."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import gtsam

from ..geodesy import Array
from .epochs.epoch import Epoch
from .graph.local_frame import LocalFrame
from .graph.solver import Solution
from .graph.weights import Noise


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The smoother at one epoch. Later epochs change none of its numbers."""

    epochs: tuple[Epoch, ...]  # the window's inputs, up to this one
    solved: bool  # else the IMU predicted the state, and `solution` is of an earlier epoch
    span: float  # s since the smoother's first epoch

    frame: LocalFrame
    heading: Array  # the rotation from that frame to level east and north
    state: gtsam.NavState  # in that frame
    offset: Array  # the IMU's total error: accelerometer, then gyro
    displacement: Array  # m by which the fixes have jumped and not come back
    delay: float  # s beyond `gnss.delay`
    height_delay: float
    solution: Solution
    aligned: bool  # the search for the heading is over
    trigger_index: int | None

    noise: Noise
    chronic_noise: float  # m/s^2/sqrt(Hz): the least accelerometer noise learned of late
    bias_walk: Array  # beyond the configured one: accelerometer, then gyro
    bias_jump: float  # rad/s by which the gyro's bias has lately moved beyond its model
    prior_weights: Mapping[str, float]  # the probability left to each value that was stated

    at_rest: bool
    spurious: bool  # the heading sigma has shrunk while the IMU felt nothing
    surprised: bool
    parting: bool
    disagreement: tuple[float, float]

    @property
    def epoch(self) -> Epoch:
        return self.epochs[-1]

    @property
    def attitude(self) -> Array:
        """From the IMU's frame to level east and north."""
        attitude: Array = self.heading @ self.state.attitude().matrix()
        return attitude
