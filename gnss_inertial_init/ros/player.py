"""Publishes measurements at the pace of their stamps."""

from __future__ import annotations

import time
from collections.abc import Iterable
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu, NavSatFix

from ..errors import InputError
from ..measurements import NANOSECONDS, ImuSample, Measurement
from .messages import fix_message, imu_message, time_message

SETTLE = 0.7  # s for a subscriber to see us once we see it; what is sent sooner may be lost
MAX_PAUSE = 5.0  # s; a longer jump in the stamps is a change of clock, not a wait
MAX_CATCH_UP = 0.05  # s; a longer burst could overrun a best-effort subscriber
CLOCK_PERIOD_NS = 10_000_000
RELIABLE = QoSProfile(depth=1000)  # suits subscribers of either kind


class Player:
    def __init__(self, node: Node, clock: bool = False, qos: QoSProfile = RELIABLE) -> None:
        self.imu = node.create_publisher(Imu, "imu", qos)
        self.fix = node.create_publisher(NavSatFix, "fix", qos)
        self._clock: Any = node.create_publisher(Clock, "/clock", 10) if clock else None
        self._clock_ns = 0
        self.samples = self.fixes = 0  # published

    def unheard(self, subscribers: int = 1) -> list[str]:
        """The topics that have too few subscribers."""
        both = self.imu, self.fix
        return [one.topic_name for one in both if one.get_subscription_count() < subscribers]

    def wait_for_subscribers(self, timeout: float, subscribers: int = 1) -> None:
        deadline = time.monotonic() + timeout
        while unheard := self.unheard(subscribers):
            if time.monotonic() > deadline:
                topics = " and ".join(unheard)
                raise InputError(
                    f"too few subscribers on {topics} after {timeout:g} s: start the node, "
                    "or give --subscribers 0"
                )
            time.sleep(0.02)
        time.sleep(SETTLE)

    def play(self, measurements: Iterable[Measurement], speed: float = 1.0) -> None:
        """The IMU sets the pace, since the fixes may be on another clock. Stamps are kept."""
        due, last_ns = time.monotonic(), None
        for measurement in measurements:
            if isinstance(measurement, ImuSample):
                stamp_ns = measurement.stamp_ns or measurement.arrival_ns or 0
                step = 0.0 if last_ns is None else (stamp_ns - last_ns) / NANOSECONDS
                if step > 0 or step < -MAX_PAUSE or last_ns is None:
                    last_ns = stamp_ns
                now = time.monotonic()
                due = max(due + min(max(step, 0.0), MAX_PAUSE) / speed, now - MAX_CATCH_UP)
                if due > now:
                    time.sleep(due - now)
                self._tick(stamp_ns)
            self.publish(measurement)

    def publish(self, measurement: Measurement) -> None:
        if isinstance(measurement, ImuSample):
            self.imu.publish(imu_message(measurement))
            self.samples += 1
        else:
            self.fix.publish(fix_message(measurement))
            self.fixes += 1

    def flush(self) -> None:
        """Waits until the last messages have left, so that exiting does not lose them."""
        for publisher in (self.imu, self.fix):
            publisher.wait_for_all_acked(Duration(seconds=2))
        time.sleep(0.2)  # best-effort subscribers acknowledge nothing

    def _tick(self, stamp_ns: int) -> None:
        if self._clock and abs(stamp_ns - self._clock_ns) >= CLOCK_PERIOD_NS:
            self._clock_ns = stamp_ns
            self._clock.publish(Clock(clock=time_message(stamp_ns)))
