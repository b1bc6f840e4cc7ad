"""The recent IMU samples, in order, on a clock of seconds since the first."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable

import numpy as np

from ...geodesy import Array
from .gaps import LOOK_BACK, Gap, bridged

BATCHED = 0.5  # of the sample period: closer stamps are those of one batch
LEAST_PERIOD = 4e-4  # s; no IMU in scope samples faster
PERIOD_MEMORY, KNOWN_PERIOD = 2.0, 0.35  # s; less than the second may be mostly one gap
PERIOD_PAUSE = 0.05  # s between updates
LONGEST_BATCH = 0.15  # s; a longer silence says nothing of the period, unless samples fill it
GAP, GAP_PERIODS = 0.04, 2.5  # s and periods: a step that is longer than both has lost samples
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
        self._arrival = -np.inf  # its first stamp
        self._elapsed = self._counted = 0.0  # fading sums, whose ratio is the period
        self._period_due = -np.inf
        self.period = LEAST_PERIOD
        self.batching = BATCHED * LEAST_PERIOD  # s; closer stamps are of one batch
        self.revisions = 0  # times that stamps were changed
        self.gaps: deque[Gap] = deque()
        self.gap_count = 0  # those that were forgotten too
        self.newest = -np.inf
        self.settled = -np.inf  # stamps up to here will not change any more
        self.clipped: deque[tuple[float, int]] = deque()  # time, and the driver's flags by channel
        self.peaks = np.zeros(6)  # the largest readings that were searched for clipping
        self.recalibrated = -np.inf  # when the driver last changed its sensor or offsets

    @classmethod
    def holding(cls, samples: Array, gaps: Iterable[Gap] = ()) -> ImuBuffer:
        """To read, from samples that another buffer has settled."""
        buffer = cls()
        buffer._rows, buffer._end, buffer.gaps = samples, len(samples), deque(gaps)
        buffer.newest = buffer.settled = samples[-1, TIME]
        return buffer

    def __len__(self) -> int:
        return self._end - self._first

    @property
    def samples(self) -> Array:
        return self._rows[self._first : self._end]

    def append(self, row: tuple[float, ...]) -> None:
        if self._end == len(self._rows):
            self._make_room()
        time, arrival = row[TIME], self._arrival
        elapsed = arrival - self.settled
        # A batch cannot last longer than the silence in which it gathered.
        if time - self.newest > self.batching or time - arrival > elapsed:
            if self._end - self._batch == 1 and elapsed < GAP:  # the usual case, kept cheap
                self._elapsed += elapsed
                self._counted += 1
                self.settled = arrival
            else:
                self._settle_batch()
            if time > self._period_due:
                self._update_period(time)
            self._batch, self._arrival = self._end, time
        self._rows[self._end] = row
        self._end += 1
        self.newest = time

    def add_gap(self, gap: Gap) -> None:
        self.gaps.append(gap)
        self.gap_count += 1

    @property
    def known(self) -> float:
        """The time up to which it is known what was measured, and what was lost."""
        return max(self.settled, min(self.gaps[-1].end, self.newest)) if self.gaps else self.settled

    @property
    def batch_size(self) -> int:
        return self._end - self._batch

    def forget_before(self, time: float) -> None:
        self._first += max(int(self.samples[:, TIME].searchsorted(time)) - 1, 0)
        while self.clipped and self.clipped[0][0] < time:
            self.clipped.popleft()
        while self.gaps and self.gaps[0].end < time:
            self.gaps.popleft()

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

    def _settle_batch(self) -> None:
        """Samples stamped together on arrival were taken evenly since the batch before."""
        count, end = self._end - self._batch, self._arrival
        elapsed = end - self.settled
        if elapsed == np.inf or not count:  # of the very first batch, only the last has its time
            self._first, self.settled = max(self._end - 1, 0), self.newest
            return
        silence = elapsed - (count - 1) * self.period
        lost = (
            silence > GAP and silence > GAP_PERIODS * self.period and self._elapsed > KNOWN_PERIOD
        )
        if count > 1:
            lost = lost and silence > elapsed / 3  # the period is not known better than that
            spacing = self.period if lost else elapsed / count
            self._rows[self._batch : self._end, TIME] = end - spacing * np.arange(count)[::-1]
            self.revisions += 1
        if lost:
            past = self.samples[: self._batch - self._first]
            past = past[past[:, TIME].searchsorted(self.settled - LOOK_BACK - elapsed) :]
            self.add_gap(bridged(past, self._rows[self._batch]))
        if elapsed > LONGEST_BATCH:
            elapsed = min(elapsed, max(LONGEST_BATCH, 1.5 * count * self.period))
        self._elapsed += elapsed
        self._counted += count
        self.settled = end

    def _update_period(self, time: float) -> None:
        self._period_due = time + PERIOD_PAUSE
        if self._counted:
            self.period = max(self._elapsed / self._counted, LEAST_PERIOD)
        if self._elapsed > KNOWN_PERIOD:
            self.batching = BATCHED * self.period
        if self._elapsed > PERIOD_MEMORY:
            self._elapsed, self._counted = PERIOD_MEMORY, PERIOD_MEMORY / self.period

    def _make_room(self) -> None:
        kept = self.samples[-MAX_SAMPLES:]
        self._batch -= self._end - len(kept)
        self._rows = np.empty((max(2 * len(kept), 4096), 7))
        self._rows[: len(kept)] = kept
        self._first, self._end = 0, len(kept)
