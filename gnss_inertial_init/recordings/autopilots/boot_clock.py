"""Puts a telemetry log's messages on one clock: the IMU's, continued across the vehicle's boots."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ...geodesy import Array
from ...measurements import NANOSECONDS
from ..common.stamps import UNIX_TIMES_NS, Stamps
from .conventions import Data

SAME_CLOCK_NS = 5 * NANOSECONDS  # more than a radio delays a message, and less than a boot takes


class BootClock:
    """The ground station's times serve only for what the vehicle's cannot tell."""

    def __init__(self, imu: Data) -> None:
        self._own, self._arrival, self._place = _stamps(imu), imu["arrival"], imu["place"]
        steps, waits = np.diff(self._own), np.diff(self._arrival) * NANOSECONDS
        # A boot or an overflow sets the clock back; a fix may set it to the date.
        jumps = (steps < -SAME_CLOCK_NS) | (steps > UNIX_TIMES_NS[0])
        pauses = np.maximum(waits, 1e6).astype(np.int64)
        self._boot = np.concatenate([[0], np.cumsum(jumps)])
        self._shift = np.concatenate([[0], np.cumsum(np.where(jumps, pauses - steps, 0))])
        self.restarts = int(jumps.sum())

    def placed(self, data: Data) -> tuple[Stamps, Data]:
        """In order and each once, though two links carry it or the autopilot sends it again."""
        own, near = _stamps(data), self._nearest(data)
        waited = ((data["arrival"] - self._arrival[near]) * NANOSECONDS).astype(np.int64)
        heard = self._own[near] + waited  # the IMU's clock when each arrived
        stamps = np.where(own == 0, heard, own)
        # PX4 stamps a fix in UTC. Such stamps keep their spacing, and move as a whole.
        clocks = 2 * self._boot[near] + (stamps > UNIX_TIMES_NS[0])
        order = np.argsort(clocks, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(clocks[order])) + 1):
            # Only as first heard: ArduPilot repeats the stamp of its last fix while it has none.
            first = rows[np.unique(stamps[rows], return_index=True)[1]]
            offset = int(np.median(stamps[first] - heard[first]))
            stamps[rows] -= offset * (abs(offset) > SAME_CLOCK_NS)
        stamps, rows = np.unique(stamps + self._shift[near], return_index=True)
        return stamps, {name: column[rows] for name, column in data.items()}

    def _nearest(self, data: Data) -> NDArray[np.intp]:
        """Of the IMU samples either side of each message in the file, the nearer in time."""
        after = np.searchsorted(self._place, data["place"]).clip(max=len(self._place) - 1)
        before = (after - 1).clip(0)
        waits: Array = np.abs(self._arrival[np.stack([before, after])] - data["arrival"])
        return np.where(waits[0] < waits[1], before, after)


def _stamps(data: Data) -> Stamps:
    microseconds = data["time_usec"] if "time_usec" in data else data["time_boot_ms"] * 1000
    return microseconds.astype(np.int64) * 1000
