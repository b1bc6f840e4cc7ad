"""Notices that the estimate has stopped advancing.

The core knows time only by the IMU's stamps, so it cannot see the IMU fall silent, freeze its
stamps or send nothing but NaN. It is not reset here: when good samples resume, their stamps tell
it whether any are missing.
"""

from __future__ import annotations

from collections.abc import Callable

from .. import Config, Estimate
from ..measurements import NANOSECONDS
from .inbox import Inbox


class Watchdog:
    def __init__(
        self, config: Config, inbox: Inbox, estimate: Callable[[], Estimate | None]
    ) -> None:
        self._inbox, self._estimate = inbox, estimate
        self._limit, self._tracks = config.input.imu_timeout, config.output.keep_tracking
        self._stamp_ns: int | None = None
        self._advanced_ns = self._received = 0
        self.stalled = False
        self.reason = (
            f"no usable sample on {inbox.imu.topic} for over {self._limit:g} s (input.imu_timeout)"
        )

    def check(self) -> bool:
        """Updates `stalled`, and says whether that changed."""
        estimate = self._estimate() if self._tracks else None
        imu, now_ns, was_stalled = self._inbox.imu, self._inbox.now_ns(), self.stalled
        stamp_ns = estimate.stamp_ns if estimate else None
        advanced, self._stamp_ns = stamp_ns != self._stamp_ns, stamp_ns
        if advanced:
            self._received = imu.received
        if imu.received == self._received:  # the last sample heard is the one that advanced it
            self._advanced_ns = imu.heard_ns or now_ns
        if advanced or estimate is None:
            self.stalled = False
        elif abs(now_ns - self._advanced_ns) > self._limit * NANOSECONDS:  # it may jump back
            self.stalled = True
        return self.stalled != was_stalled
