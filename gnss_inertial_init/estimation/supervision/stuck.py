"""Detects channels of the IMU that hold one value while its stamps go on.

Sound sensors repeat values too: rounded, in a deadband, sent several times, or simulated without
noise. So a run of equal values counts only where the channel's own past makes it implausible.
"""

from __future__ import annotations

import numpy as np

from ...geodesy import Array
from ..epochs.clipping import LEAST_RANGE
from ..intake.imu_buffer import CHANNELS, ImuBuffer
from .supervisor import Finding, Limits

LIMITS = Limits(0.5, 0.5)  # of the count of stuck channels
RUN = 0.6  # s
PAST = 3.0  # s before the run
MAX_CHANCE = 1e-6  # of such a run, were the channel to repeat as often as it used to


class StuckMonitor:
    def __init__(self) -> None:
        self._still = np.zeros(6, dtype=bool)  # channels in a run
        self._stuck = np.zeros(6, dtype=bool)
        self._noisy = np.zeros(6, dtype=bool)  # those whose past makes the run implausible
        self._value = np.zeros(6)

    def _problem(self) -> str | None:
        stuck = self._stuck
        if not stuck.any():
            return None
        names = [name for name, flag in zip(CHANNELS, stuck, strict=True) if flag]
        what = names[0] if len(names) == 1 else "part of the IMU"
        if stuck.all() or (len(names) == 3 and stuck[:3].all() != stuck[3:].all()):
            what = "the IMU" if stuck.all() else names[0].partition("'")[0]
        how = "one value" if self._value[stuck].any() else "zero"
        return f"{what} is stuck at {how} while the stamps go on: restart the IMU or its driver"

    def update(self, buffer: ImuBuffer) -> Finding | None:
        """None if there are too few samples to tell."""
        now = buffer.newest
        run = buffer.within(now - RUN, now)[:, 1:]
        if now < RUN or len(run) < 3:
            return None
        still = run[0] == run[-1]
        if not still.any() and not self._still.any():
            return Finding("pass", now, statistic=0.0)
        still &= (run == run[-1]).all(axis=0)
        for channel in np.flatnonzero(still & ~self._still).tolist():
            past = buffer.within(now - RUN - PAST, now - RUN)[:, 1:]
            self._noisy[channel] = _implausible(past, channel, run[-1, channel], len(run))
        self._still, self._value = still, run[-1].copy()
        stuck = still & self._noisy
        # An accelerometer never reads zero on all axes, whatever its past.
        stuck[3:] |= still[3:].all() and not self._value[3:].any()
        self._stuck = stuck | (self._stuck & still)
        if problem := self._problem():
            return Finding("fail", now, problem, int(self._stuck.sum()), LIMITS, "stuck")
        return Finding("pass", now, statistic=0.0)


def _implausible(past: Array, channel: int, value: float, length: int) -> bool:
    """Whether a sound channel with this past would hardly repeat `value` so many times."""
    column = past[:, channel]
    changes = np.flatnonzero(column[1:] != column[:-1])
    if len(changes) < 8:
        return False
    column = column[: changes[-1] + 1]
    distinct = column[changes]
    bends = np.diff(distinct[-40:], 2)
    if (bends[1:] * bends[:-1] < -1e-12).mean() < 0.2:
        return False  # smooth, as a noise-free simulator is
    if abs(value) > LEAST_RANGE[channel] and abs(value) >= np.abs(column).max():
        return False  # clipping, as in a spin faster than the gyro's range
    sizes, levels = np.abs(distinct[distinct != 0]), np.unique(distinct)
    edge = sizes.min()  # of the deadband, if there is one
    flickered = (distinct == 0).any() and edge > 2.5 * np.diff(levels).min()
    if (
        value == 0
        and edge > 2e-4
        and (flickered or (sizes[-1] < 2 * edge and sizes[-10:].min() == edge))
    ):
        return False  # it slid into a deadband
    repeats = 1 - (len(changes) - 1) / len(column)
    return bool(repeats**length < MAX_CHANCE and length > 2 * np.diff(changes).max())
