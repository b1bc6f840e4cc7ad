"""What the IMU's samples do not show: clipped tops, an impact's effect, and what fell in a gap."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...geodesy import Array
from ..intake.imu_buffer import CHANNELS, ImuBuffer

# The smallest full scales in use, 125 deg/s and 2 g, less a margin.
LEAST_RANGE = np.array([1.9] * 3 + [14.0] * 3)
LEAST_FLAGGED = 0.5  # smaller readings cannot clip; PX4 1.14 leaves the gyro's flags uninitialized
LEAST_LEVELS = 5  # distinct readings on the way up to a flat top
LOOK_BACK = 1.0  # s of samples among which a flat top must stand out
# Beyond 16 g, the widest usual range, it has hit something: the gyro is out of its specification
# and the mount gives way. In m/s^2, and rad for each m/s gained beyond it.
SHOCK, SHOCK_TURN = 160.0, 0.1
BEYOND = 1.2  # a channel that has read this many times a value does not clip at that value
# What an accelerometer loses by clipping has one sign, so its variance grows with the square of the
# time. This factor on the time so far is twice that growth, since the loss goes on afterwards too.
LASTS = 4.0
LEAST_CUT = 30  # steps of rounding, summed over a flat top's samples, by which it stands out
LEAST_SHORTFALL = 0.3  # the share of a clipped reading that is cut off; more if many clip


class Unmeasured(NamedTuple):
    variance: Array  # of the angle and the velocity gained, by channel
    warnings: dict[str, str]  # of clipping, by kind


def unmeasured(samples: Array, buffer: ImuBuffer) -> Unmeasured:
    """Over `samples`, which are a stretch of the buffer."""
    start, end = float(samples[0, 0]), float(samples[-1, 0])
    variance, warnings = np.zeros(6), dict[str, str]()
    sizes = np.abs(samples[:, 1:])
    peak = sizes.max(axis=0)
    if (peak > LEAST_RANGE).any() or buffer.clipped:
        recent = np.abs(buffer.within(start - LOOK_BACK, end))
        buffer.peaks = np.maximum(buffer.peaks, peak)
        lately = [(time, mask) for time, mask in buffer.clipped if start - LOOK_BACK < time <= end]
        for channel in range(6):
            column = recent[:, 1 + channel]
            at_range = peak[channel] > max(LEAST_RANGE[channel], buffer.peaks[channel] / BEYOND)
            flat = at_range and _flat_top(recent[:, 1:], channel)
            flags = [(time, mask) for time, mask in lately if mask >> channel & 1]
            flagged = [mask for time, mask in flags if time > start]
            if share := (sizes[:, channel] == column.max()).mean() if flat else 0:
                lost = (LEAST_SHORTFALL + share) * share * peak[channel]
                what = f"{CHANNELS[channel]}: its readings stop at {peak[channel]:.3g}"
                began = float(recent[column.argmax(), 0])
            elif peak[channel] > LEAST_FLAGGED and flagged:
                # It clipped before the driver's averaging, so the excess is only part of a sample.
                lost = LEAST_SHORTFALL * len(flagged) / len(sizes) * sizes[:, channel].mean()
                what = f"{_flagged(channel, flagged)}: the driver reports it"
                began = flags[0][0]
            else:
                continue
            lasted = max(start - began, 0.0) if channel >= 3 else 0.0
            variance[channel] = lost**2 * (end - start) * (end - start + LASTS * lasted)
            cure = "choose a wider range" + ", or damp the vibration" * (channel >= 3)
            warnings.setdefault(f"clipping_{channel // 3}", f"clipping on {what}; {cure}")
    if math.hypot(*peak[3:].tolist()) > SHOCK:
        excess = np.maximum(np.linalg.norm(sizes[1:, 3:], axis=1) - SHOCK, 0)
        variance[:3] += (SHOCK_TURN * excess @ np.diff(samples[:, 0])) ** 2
    for gap in reversed(buffer.gaps):
        if gap.end <= start:
            break
        if (overlap := min(gap.end, end) - max(gap.start, start)) > 0:
            variance += gap.variance * (overlap / (gap.end - gap.start))
    return Unmeasured(variance, warnings)


def _flagged(channel: int, masks: list[int]) -> str:
    """The channel's name, or only the sensor's if the driver always flags all three axes."""
    whole = all(mask >> channel // 3 * 3 & 7 == 7 for mask in masks)
    return CHANNELS[channel].partition("'")[0] if whole else CHANNELS[channel]


def _flat_top(sizes: Array, channel: int) -> bool:
    """Whether the largest reading recurs far more than rounding or repeated samples explain."""
    column = sizes[:, channel]
    levels, counts = np.unique(column, return_counts=True)
    if len(counts) == 1:
        return len(column) > 3 and _others_vary(sizes)
    # A steady rate that is coarsely rounded has few levels, and a crest has several as frequent.
    plateau = len(counts) >= LEAST_LEVELS and counts[-1] >= 3 * counts[-4:-1].max()
    # A rounded crest is also flat, but is entered as gently as its height allows.
    top = column == levels[-1]
    entry = np.abs(np.diff(column))[top[1:] != top[:-1]].max()
    steps = np.diff(np.sort(sizes[:, channel // 3 * 3 :][:, :3], axis=0), axis=0)
    cut = counts[-1] * entry > LEAST_CUT * steps[steps > 0].min()
    return bool(plateau and cut and _others_vary(sizes[top]))


def _others_vary(sizes: Array) -> bool:
    """Without this, a steady spin in a noise-free simulator is called clipping."""
    return bool(np.ptp(sizes, axis=0).max() > 1e-4)
