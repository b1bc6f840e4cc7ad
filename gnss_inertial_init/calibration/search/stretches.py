"""Chooses the stretches of a flight's fixes that are worth a rigid fit, and prepares them."""

from __future__ import annotations

import math

import numpy as np

from ...estimation.isolation import history
from ...estimation.isolation.rigid_fit import STEP, Track
from .flight import Flight

LEAST_FIXES, MOST_FIXES = 10, 40  # in a fit
LIVELY = 3.0  # the fixes' departure from a straight line, over their noise


def lively(flight: Flight, span: float) -> list[slice]:
    """Of the fixes, in which the vehicle accelerates horizontally; the liveliest first."""
    period = float(np.median(np.diff(flight.times)))
    count = max(min(round(span / period), len(flight.times) * 3 // 4), LEAST_FIXES)
    found = []
    for first in range(0, len(flight.times) - count + 1, count // 2):
        rows = slice(first, first + count)
        times, level = flight.times[rows] - flight.times[first], flight.positions[rows, :2]
        if times[-1] < 2 * count * period:
            bend = math.sqrt(np.polyfit(times, level, 1, full=True)[1].sum() / (2 * count))
            noise = math.hypot(_white(flight, rows), history.MOST_WANDER)
            found.append((bend / noise, bend / times[-1] ** 2, rows))
    least = min(LIVELY, max(0.7 * max((each[0] for each in found), default=0), LIVELY / 2))
    return [rows for ratio, _, rows in sorted(found, key=lambda each: -each[1]) if ratio > least]


def spread(stretches: list[slice], count: int) -> list[slice]:
    """In an order whose first `count` span the livelier half: the liveliest may be a crash."""
    stride = max(len(stretches) // (2 * count), 1)
    return [rows for first in range(stride) for rows in stretches[first::stride]]


def covered(flight: Flight, stretches: list[slice], lag: float) -> list[slice]:
    """Those for which the IMU has every step."""
    return [
        rows
        for rows in stretches
        if (under := steps(flight, rows, lag)).start >= 0
        and under.stop <= len(flight.means)
        and np.isfinite(flight.means[under]).all()
    ]


def steps(flight: Flight, rows: slice, lag: float) -> slice:
    """Of the IMU, under these fixes."""
    times = (flight.times[rows] - lag) / STEP
    return slice(math.floor(times[0]), math.ceil(times[-1]))


def track(flight: Flight, rows: slice, lag: float, rate: float) -> Track:
    """With ample noise. `rate` is the gyro's RMS, as its scale is not yet known."""
    kept = np.unique(np.linspace(rows.start, rows.stop - 1, MOST_FIXES).round().astype(int))
    rounding = np.array([flight.fixes[row].rounding for row in kept])
    return Track(
        flight.times[kept] - lag - STEP * steps(flight, rows, lag).start,
        flight.positions[kept],
        flight.fixes[rows.start].gravity,
        np.maximum(rounding, _white(flight, rows)) + 0.005,
        np.zeros(len(kept)),
        history.MOST_WANDER,
        history.MOST_ACCEL,
        math.hypot(2 * history.LEAST_GYRO, history.GYRO_SHARE * min(rate, 1.0)),
    )


def _white(flight: Flight, rows: slice) -> float:
    """From the fixes' departures from cubics through their neighbours; stamp jitter is in it."""
    times, level = flight.times[rows], flight.positions[rows, :2]
    five = np.arange(len(times) - 4)[:, None] + np.arange(5)
    apart = times[five][:, :, None] - times[five][:, None] + np.eye(5)
    weights = 1 / apart.prod(axis=2)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    return math.sqrt((((weights[..., None] * level[five]).sum(axis=1)) ** 2).mean())
