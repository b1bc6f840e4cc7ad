"""What the IMU's samples do not show: the tops that clipping cut off, and what fell in a gap."""

from __future__ import annotations

import math

import numpy as np

from ...geodesy import Array
from ..epochs.preintegration import Interval
from ..intake import saturation
from ..intake.imu_buffer import CHANNELS, ImuBuffer
from ..intake.journal import Journal

LEAST_RANGE = np.array([saturation.LEAST_RANGE] * 3 + [14.0] * 3)  # the second is under 2 g
STIRRED = 0.5  # a flag on smaller readings is a stray: PX4 1.14 leaves the gyro's uninitialized
LOOK_BACK = 1.0  # s of samples among which a flat top must stand out
LEAST_SHORTFALL = 0.3  # of a clipped reading; it grows to the whole as more of them clip
LONGEST_STEP = 0.075  # s; longer ones are gaps, unless the IMU is always that slow
GAP_CHANGE = np.array([1.0] * 3 + [5.0] * 3)  # rad/s^2 and m/s^3


def unseen_noise(interval: Interval, buffer: ImuBuffer, journal: Journal) -> Array:
    """Noise densities by channel. Names the clipping, if there is any."""
    samples, lost = interval.samples, np.zeros(6)
    start, end = float(samples[0, 0]), float(samples[-1, 0])
    sizes = np.abs(samples[:, 1:])
    peak = sizes.max(axis=0)
    if (peak > LEAST_RANGE).any() or buffer.clipped:
        recent = np.abs(buffer.within(start - LOOK_BACK, end)[:, 1:])
        flags = [mask for time, mask in buffer.clipped if start < time <= end]
        for channel in range(6):
            flat = peak[channel] > LEAST_RANGE[channel] and _flat_top(recent, channel)
            count = (sizes[:, channel] == recent[:, channel].max()).sum() if flat else 0
            share = count / len(sizes)
            if share:
                lost[channel] = (LEAST_SHORTFALL + share) * share * peak[channel]
                _name(journal, channel, f"its readings stop at {peak[channel]:.3g}")
            elif peak[channel] > STIRRED and (flagged := sum(m >> channel & 1 for m in flags)):
                # It clipped before the driver's averaging, so the excess is only part of a sample.
                lost[channel] = LEAST_SHORTFALL * flagged / len(sizes) * sizes[:, channel].mean()
                _name(journal, channel, "the driver reports it")
        lost *= interval.duration
    if (gap := float(interval.steps.max())) > LONGEST_STEP:
        usual = np.median(np.diff(buffer.within(end - 4.0, end + gap)[:, 0], append=np.inf))
        lost += (gap > 2.5 * min(usual, 0.15)) * gap * gap * GAP_CHANGE
    return lost / math.sqrt(interval.duration)


def _flat_top(sizes: Array, channel: int) -> bool:
    """Whether the largest reading recurs far more than rounding or repeated samples explain."""
    column = sizes[:, channel]
    if not len(column) or (top := column == column.max()).sum() < 3 or top.all():
        return len(column) > 3 and bool(top.all()) and _others_vary(sizes)
    _, counts = np.unique(column[~top], return_counts=True)
    return bool(top.sum() >= 3 * np.median(counts) and _others_vary(sizes[top]))


def _others_vary(sizes: Array) -> bool:
    """A noise-free simulator holds all of a sensor's axes still in a steady turn."""
    return bool(np.ptp(sizes, axis=0).max() > 1e-4)


def _name(journal: Journal, channel: int, evidence: str) -> None:
    cure = "choose a wider range" + ", or damp the vibration" * (channel >= 3)
    journal.warn(f"clipping_{channel // 3}", f"clipping on {CHANNELS[channel]}: {evidence}; {cure}")
