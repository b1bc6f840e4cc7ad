"""The last minute of both streams, coarsely, for testing fault hypotheses."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from ...geodesy import Array
from ..epochs.antenna_path import step_means
from ..epochs.epoch import Epoch
from ..graph.weights import Noise
from ..intake.imu_buffer import ImuBuffer
from .rigid_fit import STEP, Track

KEPT, CHUNK = 60.0, 10.0  # s of fixes that are kept, and that are forgotten at a time
MOST_FIXES, LEAST_FIXES = 24, 6  # in a stretch
LEAST_DENSITY = 3.0  # fixes a second, to which a long stretch is thinned: fewer hide the drag
UNSCREENED = 100.0  # m by which the fixes may have jumped between two attempts
# What interrupts a long window: seconds without a fix, metres of change in the reported sigma,
# and rad/s too fast for the steps.
OUTAGE, UNSETTLED, FLIP = 2.5, 0.2, 4.0
LEAST_SPAN = 2.0  # s; in less, any hypothesis fits
MOST_UNMEASURED = 0.1  # rad lost to a gap or to clipping that can still be taken as noise
# More noise than this may have been learned from the fault itself.
MOST_WANDER, MOST_ACCEL = 0.1, 0.04
# Noise densities for the error of integrating in steps of 0.1 s, and for the gyro's scale error.
LEAST_ACCEL, LEAST_GYRO, GYRO_SHARE = 0.015, 5e-4, 0.006


class History:
    def __init__(self, buffer: ImuBuffer) -> None:
        self._buffer = buffer
        self._means = np.zeros((0, 6))
        self._end = 0  # in steps since the IMU's first sample
        # Of each: its time, position, rounding, step, two unmeasured variances, and stamp.
        self._fixes: list[tuple[float, ...]] = []
        self._nominal: dict[float, float] = {}  # by stamp
        self._newest: Epoch | None = None
        self._broken = -math.inf
        self._spoilt = -math.inf  # the attitude cannot be carried across this time

    @property
    def span(self) -> tuple[float, float]:
        """Of the IMU's steps."""
        return (self._end - len(self._means)) * STEP, self._end * STEP

    @property
    def unbroken(self) -> float:
        """Since when nothing has happened that a fit over many seconds would take for a fault."""
        return max(self._broken, self._spoilt, self.span[0])

    def add(self, window: Sequence[Epoch], stress: float) -> None:
        """Takes the epochs that are new. `stress` is the further wander that the graph allows."""
        continued = len(window) > 1 and self._newest and window[-2].fix is self._newest.fix
        if continued and window[-2].spike:  # known only now
            self._fixes.pop()
        for epoch in window[-1:] if continued else window:
            jump = UNSCREENED if epoch is window[0] else epoch.jump
            self._add(epoch, math.hypot(jump, stress * math.sqrt(epoch.interval.duration)))

    def _add(self, epoch: Epoch, step: float) -> None:
        fix, self._newest = epoch.fix, epoch
        unmeasured = (epoch.unmeasured**2 * epoch.interval.duration).tolist()
        gyro, accel = (
            max(unmeasured[:3]),
            epoch.imu_noise.unmeasured_accel * epoch.interval.duration,
        )
        if gyro > MOST_UNMEASURED**2:
            self._spoilt = epoch.time
        fixes = (*fix.skipped, fix)
        outage = self._fixes and fixes[0].time - self._fixes[-1][0] > OUTAGE
        flip = max(map(abs, epoch.regressor[3:].tolist())) > FLIP
        if outage or flip or fix.unsettled > UNSETTLED:
            self._broken = epoch.time
        shares = step / math.sqrt(len(fixes)), gyro / len(fixes), accel / len(fixes)
        for each in fixes:
            self._nominal[each.tick.stamped] = each.tick.nominal
            place = (*each.position.tolist(), each.rounding)
            self._fixes.append((each.time, *place, *shares, each.tick.stamped))
        self._nominal.update(fix.nominal)
        if self._fixes[0][0] < fix.time - KEPT - CHUNK:
            del self._fixes[: bisect_left(self._fixes, (fix.time - KEPT,))]
            self._nominal = {each[-1]: self._nominal[each[-1]] for each in self._fixes}

    def window(self, span: float) -> tuple[float, float]:
        """The start and end of the latest `span`, or of as much more as holds enough fixes."""
        oldest, newest = self.span
        enough = self._fixes[max(len(self._fixes) - LEAST_FIXES - 2, 0)][0]
        return max(min(newest - span, enough - STEP), oldest, self._spoilt), newest

    def follow(self, time: float) -> None:
        """Takes the IMU's samples up to `time`. Call it before the buffer forgets them."""
        first = math.ceil(self._buffer.samples[0, 0] / STEP)
        if first > self._end:
            self._means, self._end = self._means[:0], first
        if (end := math.floor(time / STEP)) > self._end:
            edges = STEP * np.arange(self._end, end + 1, dtype=np.float64)
            fresh = step_means(self._buffer.between(edges[0], edges[-1]), edges)
            self._means, self._end = np.vstack((self._means[-round(KEPT / STEP) :], fresh)), end

    def imu(self, start: float, length: int, shifts: Array) -> Array:
        """By shift, step and channel: `length` steps from `start`, each shift that much earlier."""
        first = np.round((start - shifts - self.span[0]) / STEP).astype(int)
        return self._means[first[:, None] + np.arange(length)]

    def stretch(
        self,
        start: float,
        end: float,
        delay: float,
        noise: Noise,
        accel: float = 0.0,
        jitter_share: float = 0.0,
        least_jump: float = 0.0,
    ) -> tuple[Track, float, int] | None:
        """The fixes measured in that span, and the start and number of the steps under them.

        A jump of under `least_jump` metres is taken for motion.
        """
        if self._newest is None:
            return None
        oldest = min(bisect_left(self._fixes, (start - 1,)), len(self._fixes) - 1)
        rows = np.array(self._fixes[oldest:])
        nominal = np.array([self._nominal[stamp] for stamp in rows[:, -1].tolist()])
        rows[:, 0] = nominal + jitter_share * (rows[:, -1] - nominal) - delay
        rows[:, 5] = (rows[:, 5] ** 2 * (rows[:, 5] >= least_jump)).cumsum()
        rows = rows[(rows[:, 0] >= start) & (rows[:, 0] <= end)]
        if (
            len(rows) < LEAST_FIXES
            or np.ptp(rows[:, 0]) < LEAST_SPAN
            or np.diff(rows[:, 0]).min() < 1e-3
        ):
            return None
        gyro, known = np.sqrt(rows[1:, 6:8].sum(axis=0) / (rows[-1, 0] - rows[0, 0])).tolist()
        most = max(MOST_FIXES, round(LEAST_DENSITY * (end - start)))
        if len(rows) > most:  # the newest stay dense, since a fault should show at once
            share = np.linspace(1, 0, most)
            ages = (most - 1) * share + (len(rows) - most) * share**2
            rows = rows[len(rows) - 1 - ages.round().astype(int)]
        first = math.floor(rows[0, 0] / STEP + 1e-6)
        length = math.ceil(rows[-1, 0] / STEP - 1e-6) - first
        rate = math.sqrt(3 * (self._means[-length:, :3] ** 2).mean())
        track = Track(
            rows[:, 0] - first * STEP,
            rows[:, 1:4],
            self._newest.fix.gravity,
            np.maximum(rows[:, 4], noise.white[0]) + 0.005,
            np.sqrt(np.abs(np.diff(rows[:, 5], prepend=rows[0, 5]))),
            min(float(noise.wander[0]), MOST_WANDER),
            math.hypot(
                LEAST_ACCEL,
                max(min(noise.accel[0], MOST_ACCEL), accel),
                self._newest.vibration[1],
                known,
            ),
            math.hypot(LEAST_GYRO, self._newest.vibration[0], GYRO_SHARE * rate, gyro),
        )
        return track, first * STEP, length
