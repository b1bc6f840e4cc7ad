"""Shortlists the lags between the streams, under every hypothesis of the gyro at once.

The rigid fit is too slow to try each hypothesis at each lag. Correlating the horizontal velocities
that the two sensors show is cruder, but is one matrix product.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ...estimation.epochs.strapdown import stabilized
from ...estimation.isolation.clock_offset import GPS_TIME, NEAR
from ...estimation.isolation.rigid_fit import STEP
from ...geodesy import Array
from .flight import Flight

STRIDE = 2  # steps of the IMU in one of the comparison
PACE = STRIDE * STEP
LENGTH = 50  # paces in a window
MOST_WINDOWS, MOST_PEAKS = 12, 3
LAGS_AT_ONCE, READINGS_AT_ONCE = 1000, 200  # to bound the memory
SMOOTHING = np.array([1.0, 2.0, 3.0, 2.0, 1.0]) / 9
LEAST_SPEED = 0.15  # m/s; slower changes match nothing
LONGEST_OUTAGE = 2.5  # s
# Minus the log of the odds before any data. Manoeuvres repeat, so several lags may fit alike.
LIKELY, ANY = 3.0, 12.0
SPANS_ALIKE = 1.5  # s


def shortlist(flight: Flight, readings: Array, matrices: Array) -> dict[float, float]:
    """Lags by how unlikely each is beforehand. `readings` are the flight's means, corrected."""
    likely = _likely(flight)
    lags, scores = _scores(flight, readings, matrices)
    found: dict[float, float] = {}
    for lag in likely:
        near = np.abs(lags - lag) < NEAR + PACE
        if near.any() and (-flight.duration < lag < flight.times[-1]):
            found[float(lags[near][scores[near].argmin()])] = likely[lag]
    for _ in range(MOST_PEAKS):
        if not len(lags) or scores.min() >= 0:
            break
        peak = float(lags[scores.argmin()])
        if all(abs(peak - lag) > 1.5 * PACE for lag in found):
            found[peak] = ANY
        scores = np.where(np.abs(lags - peak) < 1.0, 0.0, scores)
    return found


def _likely(flight: Flight) -> dict[float, float]:
    """The likeliest last. Streams that are equally long have mostly begun together."""
    delays = (GPS_TIME, -GPS_TIME, 0.0, flight.config.gnss.delay)
    lags = {
        delay - flight.start_offset: LIKELY * (1 + (abs(delay) == GPS_TIME)) for delay in delays
    }
    ends = float(flight.times[-1]) - flight.duration
    if abs(ends) < SPANS_ALIKE:
        lags = {lag: cost + LIKELY for lag, cost in lags.items() if abs(lag) > NEAR}
        return lags | {0.0: 0.0}
    return {0.0: 2 * LIKELY, ends: 2 * LIKELY} | lags


def _scores(flight: Flight, readings: Array, matrices: Array) -> tuple[Array, Array]:
    """For each lag, the best hypothesis's sum over the windows of the log unexplained share."""
    paces = readings[: len(readings) // STRIDE * STRIDE].reshape(-1, STRIDE, 6).mean(axis=1)
    edges = PACE * np.arange(int(flight.times[-1] / PACE) + 1)
    if min(len(paces), len(edges) - 1) < LENGTH + len(SMOOTHING):
        lags = PACE * np.arange(-len(paces), len(edges), dtype=float)
        return lags, np.zeros(len(lags))
    east, north = (np.interp(edges, flight.times, axis) for axis in flight.positions.T[:2])
    from_gnss = sliding_window_view(np.diff(east + 1j * north) / PACE, LENGTH) @ _FILTER
    after = flight.times.searchsorted(edges[1:]).clip(1, len(flight.times) - 1)
    blind = np.diff(flight.times)[after - 1] > LONGEST_OUTAGE
    from_gnss[sliding_window_view(blind, LENGTH).any(axis=1)] = 0.0
    from_gnss = from_gnss.astype(np.complex64)
    gnss_energy = (np.abs(from_gnss) ** 2).sum(axis=1)[:, None]

    best, starts = np.zeros(len(paces) + len(from_gnss)), _liveliest(paces)
    for some in np.array_split(matrices, math.ceil(len(matrices) / READINGS_AT_ONCE)):
        scores = np.zeros((len(best), 2 * len(some)), np.float32)
        for start in starts:
            from_imu = _from_imu(paces[start : start + LENGTH], some) @ _FILTER
            mirrored = from_imu.conj()
            from_imu = np.concatenate((from_imu, mirrored)).astype(np.complex64)
            imu_energy = (np.abs(from_imu) ** 2).sum(axis=1) + LENGTH * LEAST_SPEED**2
            for first in range(0, len(from_gnss), LAGS_AT_ONCE):
                part = slice(first, first + LAGS_AT_ONCE)
                shared = 2 * np.abs(from_gnss[part] @ from_imu.T) / (gnss_energy[part] + imu_energy)
                row = len(paces) - start + first
                scores[row : row + len(shared)] += np.log(1 - 0.98 * shared)
        best = np.minimum(best, scores.min(axis=1))
    return PACE * (np.arange(len(best), dtype=float) - len(paces)), best


def _liveliest(paces: Array) -> list[int]:
    """The starts of the windows in which the readings vary most, in any unit."""
    starts = np.arange(0, len(paces) - LENGTH + 1, LENGTH // 2)
    windows = paces[starts[:, None] + np.arange(LENGTH)]
    spread = windows.var(axis=1).reshape(-1, 2, 3).sum(axis=2).prod(axis=1)
    starts, spread = starts[np.isfinite(spread)], spread[np.isfinite(spread)]
    ranked = starts[np.argsort(-spread)]
    # The very liveliest may be a crash or a vehicle in the hand, so they are spread over a half.
    return ranked[:: max(len(ranked) // (2 * MOST_WINDOWS), 1)][:MOST_WINDOWS].tolist()


def _from_imu(paces: Array, matrices: Array) -> NDArray[np.complex128]:
    """By hypothesis and pace, the velocity across the mean force, as a complex number."""
    forces = stabilized(paces[:, :3] @ matrices.transpose(0, 2, 1) * PACE, paces[:, 3:])
    axes = np.linalg.svd(forces.mean(axis=1, keepdims=True))[2]
    across = forces @ (axes[:, 1] + 1j * axes[:, 2])[..., None]
    hand = np.linalg.det(axes) * np.sign((axes[:, 0] * forces.mean(axis=1)).sum(axis=1))
    across = np.where(hand[:, None] > 0, across[..., 0].conj(), across[..., 0])
    velocity: NDArray[np.complex128] = PACE * (across.cumsum(axis=1) - across / 2)
    return velocity


def _filter() -> Array:
    """Smooths, and takes out the parabola that velocity, tilt and gyro bias leave unknown."""
    smooth = np.array([np.convolve(row, SMOOTHING, "valid") for row in np.eye(LENGTH)])
    trend, _ = np.linalg.qr(np.vander(np.linspace(-1, 1, smooth.shape[1]), 3))
    matrix: Array = smooth - smooth @ trend @ trend.T
    return matrix


_FILTER = _filter()
