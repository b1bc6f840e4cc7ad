"""The recent IMU samples, in order, on a clock of seconds since the first."""

from __future__ import annotations

from collections import deque

import numpy as np

from ...geodesy import Array

BURST_SPACING = 2e-4  # s; no IMU in scope samples this fast, so closer stamps mark a batch
MAX_SAMPLES = 250_000

# Columns of a block of samples.
TIME = 0
GYRO = slice(1, 4)
ACCEL = slice(4, 7)
CHANNELS = [f"the {name}'s {axis} axis" for name in ("gyro", "accelerometer") for axis in "xyz"]


class ImuBuffer:
    def __init__(self) -> None:
        self._rows = np.empty((4096, 7))
        self._first = 0
        self._end = 0
        self._batch = 0  # row at which the newest batch begins
        self.newest = -np.inf
        self.settled = -np.inf  # stamps up to here will not change any more
        self.clipped: deque[tuple[float, int]] = deque()  # time, and the driver's flags by channel
        self.recalibrated = -np.inf  # when the driver last changed its sensor or offsets

    def __len__(self) -> int:
        return self._end - self._first

    @property
    def samples(self) -> Array:
        return self._rows[self._first : self._end]

    def append(self, row: tuple[float, ...]) -> None:
        if self._end == len(self._rows):
            self._make_room()
        if row[TIME] - self.newest > BURST_SPACING:
            if self._end - self._batch > 1:
                self._spread_batch()
            self._batch = self._end
            self.settled = self.newest
        self._rows[self._end] = row
        self._end += 1
        self.newest = row[TIME]

    def forget_before(self, time: float) -> None:
        self._first += max(int(self.samples[:, TIME].searchsorted(time)) - 1, 0)
        while self.clipped and self.clipped[0][0] < time:
            self.clipped.popleft()

    def within(self, start: float, end: float) -> Array:
        """The samples as they came."""
        samples = self.samples
        low, high = samples[:, TIME].searchsorted((start, end), side="right").tolist()
        return samples[low:high]

    def between(self, start: float, end: float) -> Array:
        """The samples from `start` to `end`, with one interpolated at either end."""
        samples = self.samples
        times = samples[:, TIME]
        low = int(times.searchsorted(start, side="right"))
        high = int(times.searchsorted(end))
        return np.concatenate(([self._at(low, start)], samples[low:high], [self._at(high, end)]))

    def rows(self, start: float, end: float) -> list[list[float]]:
        """The same as plain floats, which is faster for a few."""
        samples = self.samples
        low, high = samples[:, TIME].searchsorted((start, end), side="right").tolist()
        rows: list[list[float]] = samples[max(low - 1, 0) : high + 1].tolist()
        if rows[0][TIME] < start:
            rows[0] = self._at(low, start).tolist()
        if rows[-1][TIME] > end:
            rows[-1] = self._at(high, end).tolist()
        return rows

    def _at(self, index: int, time: float) -> Array:
        samples = self.samples
        before, after = samples[max(index - 1, 0)], samples[min(index, len(samples) - 1)]
        step = after[TIME] - before[TIME]
        row: Array = before + (after - before) * ((time - before[TIME]) / step if step else 0.0)
        row[TIME] = time
        return row

    def _spread_batch(self) -> None:
        """Samples stamped together on arrival were taken evenly since the batch before."""
        if self._batch > self._first:
            times = self._rows[self._batch - 1 : self._end, TIME]
            times[:] = np.linspace(times[0], times[-1], len(times))

    def _make_room(self) -> None:
        kept = self.samples[-MAX_SAMPLES:]
        self._batch -= self._end - len(kept)
        self._rows = np.empty((max(2 * len(kept), 4096), 7))
        self._rows[: len(kept)] = kept
        self._first, self._end = 0, len(kept)
