"""GNSS fixes made from indoor ground truth, for recordings that have none."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError
from ...geodesy import EnuFrame
from ...measurements import NANOSECONDS, Fix, Vector3
from . import quaternions
from .recording import Reference

WANDER_TIME = 30.0  # s; correlation time of the wandering error


@dataclass(frozen=True)
class MadeFixes:
    rate: float = 5.0  # Hz
    noise: float = 0.2  # m on each axis, white
    wander: float = 0.0  # m on each axis: the sigma of a first-order Gauss-Markov error
    seed: int = 0
    origin: Vector3 = (47.3769, 8.5417, 450.0)  # where the truth's zero is put
    heading_deg: float = 0.0  # turns the truth about the vertical, counter-clockwise
    lever_arm: Vector3 = (0.0, 0.0, 0.0)  # m, from the IMU to the antenna in the IMU's axes

    def __post_init__(self) -> None:
        limits = [
            ("fix rate", self.rate, 0.02, 1000),
            ("fix noise", self.noise, 0, 1000),
            ("fix wander", self.wander, 0, 1000),
            ("seed", self.seed, 0, 2**64),
            ("origin's latitude", self.origin[0], -90, 90),
            ("origin's longitude", self.origin[1], -180, 180),
            ("origin's altitude", self.origin[2], -20_000, 20_000),
            ("heading", self.heading_deg, -360, 360),
            *(("lever arm", part, -100, 100) for part in self.lever_arm),
        ]
        for name, value, low, high in limits:
            if not low <= value <= high:
                raise InputError(f"the {name} is {value}, outside its range of {low} to {high}")

    def placed(self, truth: Reference) -> Reference:
        """The truth, turned by the heading and set down at the origin."""
        half = math.radians(self.heading_deg) / 2
        turn = np.array([0, 0, math.sin(half), math.cos(half)])
        position, velocity = (
            None if vectors is None else quaternions.rotate(turn, vectors)
            for vectors in (truth.position_enu, truth.velocity_enu)
        )
        return replace(
            truth,
            orientation_xyzw=quaternions.multiply(turn, truth.orientation_xyzw),
            position_enu=position,
            velocity_enu=velocity,
            origin=self.origin,
        )

    def fixes(self, truth: Reference) -> list[Fix]:
        """From the first row of a truth that has been placed, each on its nearest row."""
        assert truth.position_enu is not None
        antenna = truth.position_enu + quaternions.rotate(
            truth.orientation_xyzw, np.array(self.lever_arm)
        )
        known = np.flatnonzero(np.isfinite(antenna).all(axis=1))
        if len(known) < 2:
            raise InputError("the ground truth has too few poses to make fixes from")
        times = (truth.stamps_ns[known] - truth.stamps_ns[known[0]]) / NANOSECONDS
        slots = np.round(times * self.rate)
        by_nearness = np.lexsort((np.abs(times * self.rate - slots), slots))
        chosen = by_nearness[np.unique(slots[by_nearness], return_index=True)[1]]
        miss = np.abs(times[chosen] - slots[chosen] / self.rate)
        chosen = chosen[miss <= 0.51 * np.median(np.diff(times))]

        random = np.random.default_rng(self.seed)
        white = self.noise * random.standard_normal((len(chosen), 3))
        wander = self.wander * random.standard_normal((len(chosen), 3))
        for k, kept in enumerate(np.exp(-np.diff(times[chosen]) / WANDER_TIME), start=1):
            wander[k] = kept * wander[k - 1] + math.sqrt(1 - kept**2) * wander[k]
        rows, frame = known[chosen], EnuFrame(self.origin)
        sigma = max(math.hypot(self.noise, self.wander), 1e-3)  # zero would mean unknown
        return [
            Fix(int(stamp), *frame.to_geodetic(position), (sigma, sigma, sigma))
            for stamp, position in zip(
                truth.stamps_ns[rows], antenna[rows] + white + wander, strict=True
            )
        ]
