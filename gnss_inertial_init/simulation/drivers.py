"""What becomes of the sensors' readings on their way into messages, given their faults."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from ..geodesy import Array, EnuFrame
from ..measurements import Vector3
from .faults import COORDINATES, Faults, axes_matrix

# The share of the shake's amplitude that averaging leaves. A PX4 quadcopter that clips at 16 g
# shows about 20 m/s^2.
_SHAKE_LEFT = 0.1
_CLOSEST_STAMPS = 1e-3  # s between two fixes that leave a queue together


class ImuDriver:
    """Takes the blocks of one stream in turn: rows of rates, then specific forces."""

    def __init__(self, faults: Faults, thrust_axis: Array, rng: np.random.Generator) -> None:
        self._faults, self._rng = faults, rng
        self._shaken = np.concatenate([np.zeros(3), np.abs(thrust_axis)])
        self._ranges = np.repeat([faults.gyro_range, faults.accel_range], 3)
        self._wiring = np.zeros((6, 6))
        self._wiring[:3, :3] = axes_matrix(faults.gyro_axes) * faults.gyro_unit
        self._wiring[3:, 3:] = axes_matrix(faults.accel_axes) * faults.accel_unit
        self._frozen: Array | None = None
        self._count, self._last = 0, np.zeros((1, 12))

    def send(self, times: Array, readings: Array) -> tuple[Array, NDArray[np.int64]]:
        """The readings as they are sent, and the `clipped` bits of each."""
        faults = self._faults
        readings, clipped = self._clip(times, readings)
        readings[:, :3][np.abs(readings[:, :3]) < faults.gyro_deadband] = 0.0
        readings, clipped = readings @ self._wiring.T, clipped @ (self._wiring.T != 0)
        self._stick(times, readings)
        sent = self._repeat(np.hstack([readings, clipped & faults.flags_clipping]))
        return sent[:, :6], sent[:, 6:].astype(np.int64) @ (1 << np.arange(6))

    def _clip(self, times: Array, readings: Array) -> tuple[Array, NDArray[np.bool_]]:
        """The mean of each reading plus a fast sine, clipped. With no shake, that is a flat top."""
        faults, ranges = self._faults, self._ranges
        envelope = np.clip(np.minimum(times - faults.shake_from, faults.shake_until - times), 0, 1)
        throttle = 1 + 0.03 * np.sin(1.3 * times)
        shake = np.outer(faults.shake * envelope * throttle, self._shaken)
        clipped = np.abs(readings) + shake > ranges
        means = np.clip(readings, -ranges, ranges)
        both = clipped & (shake > 0)
        value, size, limit = readings[both], shake[both], ranges[both.nonzero()[1]]
        means[both] = value - _mean_excess(limit - value, size) + _mean_excess(limit + value, size)
        if faults.shake:
            means += _SHAKE_LEFT * shake * self._rng.normal(size=shake.shape)
        return np.clip(means, -ranges, ranges), clipped

    def _stick(self, times: Array, readings: Array) -> None:
        faults, channels = self._faults, self._faults.stuck_channels
        rows = np.flatnonzero((times >= faults.stuck_from) & (times < faults.stuck_until))
        if channels and len(rows):
            if self._frozen is None:
                self._frozen = readings[rows[0], channels]
            readings[rows[:, None], channels] = 0.0 if faults.stuck_at_zero else self._frozen

    def _repeat(self, rows: Array) -> Array:
        index = np.arange(len(rows))
        fresh = index - (self._count + index) % self._faults.repeats
        sent: Array = np.vstack([self._last, rows])[np.maximum(fresh + 1, 0)]
        self._count, self._last = self._count + len(rows), sent[-1:]
        return sent


def _mean_excess(margin: Array, amplitude: Array) -> Array:
    """How far a sine goes beyond a margin, on average over its period."""
    ratio = np.clip(margin / amplitude, -1, 1)
    return np.asarray((amplitude * np.sqrt(1 - ratio**2) - margin * np.arccos(ratio)) / math.pi)


class FixDriver:
    """Takes the fixes of one stream in turn."""

    def __init__(self, faults: Faults, frame: EnuFrame, rng: np.random.Generator) -> None:
        self._faults, self._frame = faults, frame
        self._glitches, self._queue = (
            np.random.default_rng(s) for s in rng.integers(2**32, size=2)
        )
        self._next_glitch = faults.glitch_period * rng.uniform(0.1, 1)
        self._signs = np.where(np.array(COORDINATES) == faults.reversed_coordinate, -1.0, 1.0)
        self._latest = -math.inf

    def stamp(self, due: float) -> float:
        """Seconds from the start, less the clock's offset. No fix overtakes another."""
        if jitter := self._faults.stamp_jitter:
            due = max(due + jitter * (self._queue.exponential() - 1), self._latest)
            self._latest = due + _CLOSEST_STAMPS
        return due

    def position(self, time: float, enu: Array) -> Vector3:
        faults, rng = self._faults, self._glitches
        if time >= self._next_glitch:
            self._next_glitch += faults.glitch_period
            direction = rng.normal(size=3) * (1, 1, 0.3)
            size = faults.glitch_size * rng.uniform(0.5, 1.5)
            enu = enu + size * direction / np.linalg.norm(direction)
        latitude, longitude, altitude = self._frame.to_geodetic(enu * self._signs)
        if faults.float32_positions:
            rounded = np.array([latitude, longitude, altitude], np.float32)
            latitude, longitude, altitude = rounded.tolist()
        return latitude, longitude, altitude
