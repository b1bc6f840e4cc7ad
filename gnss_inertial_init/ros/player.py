"""Publishes measurements at the pace of their stamps."""

from __future__ import annotations

import time
import uuid
from collections.abc import Iterable
from typing import Any

from rcl_interfaces.srv import ListParameters
from rclpy.duration import Duration
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu, NavSatFix
from std_msgs.msg import Float64

from ..errors import InputError
from ..headings import BY_HAND, compass_degrees
from ..measurements import NANOSECONDS, Fix, ImuSample, Measurement
from .messages import fix_message, heading_message, imu_message, time_message

GREETING = 3.0  # s that a subscriber gets to answer; one that never does has seen us by then
SETTLE = 0.3  # s
MAX_PAUSE = 5.0  # s; a longer jump in the stamps is a change of clock, not a wait
MAX_CATCH_UP = 0.05  # s; a longer burst could overrun a best-effort subscriber
CLOCK_PERIOD_NS = 10_000_000
RELIABLE = QoSProfile(depth=1000)  # suits subscribers of either kind


class Player:
    """It passes over a source's headings unless `headings`, and manual ones unless `by_hand`."""

    def __init__(
        self,
        node: Node,
        clock: bool = False,
        qos: QoSProfile = RELIABLE,
        headings: bool = False,
        by_hand: bool = False,
    ) -> None:
        self._node = node
        self.imu = node.create_publisher(Imu, "imu", qos)
        self.fix = node.create_publisher(NavSatFix, "fix", qos)
        self._heading: Any = node.create_publisher(Imu, "heading", qos) if headings else None
        self._by_hand: Any = node.create_publisher(Float64, BY_HAND, RELIABLE) if by_hand else None
        self._clock: Any = node.create_publisher(Clock, "/clock", 10) if clock else None
        self._clock_ns = 0
        self.samples = self.fixes = self.headings = 0  # published

    @property
    def _sensors(self) -> list[Any]:
        return [one for one in (self.imu, self.fix, self._heading, self._by_hand) if one]

    def unheard(self, subscribers: int = 1) -> list[str]:
        """The topics that have too few subscribers."""
        return [
            one.topic_name for one in self._sensors if one.get_subscription_count() < subscribers
        ]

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
        if subscribers:
            self._greet_subscribers()
        time.sleep(SETTLE)

    def _greet_subscribers(self) -> None:
        """That we see a subscriber does not mean that it sees us, and until then it misses all.

        Discovery announces endpoints in order. So a node that answers a client made after the
        publishers knows the publishers too.
        """
        deadline = time.monotonic() + GREETING
        greeter = Node(
            f"_greeter_{uuid.uuid4().hex[:8]}",
            use_global_arguments=False,
            start_parameter_services=False,
        )
        executor = SingleThreadedExecutor()
        executor.add_node(greeter)
        greeted = {self._node.get_fully_qualified_name()}
        while time.monotonic() < deadline and (names := self._subscriber_names() - greeted):
            name = names.pop()
            if "UNKNOWN" in name:  # ROS has not yet learnt whose subscription it is
                time.sleep(0.02)
                continue
            greeted.add(name)
            client = greeter.create_client(ListParameters, f"{name}/list_parameters")
            if client.wait_for_service(max(deadline - time.monotonic(), 0.01)):
                answer = client.call_async(ListParameters.Request())
                executor.spin_until_future_complete(answer, max(deadline - time.monotonic(), 0.01))
        executor.shutdown()
        greeter.destroy_node()

    def _subscriber_names(self) -> set[str]:
        return {
            f"{info.node_namespace.rstrip('/')}/{info.node_name}"
            for publisher in self._sensors
            for info in self._node.get_subscriptions_info_by_topic(publisher.topic_name)
        }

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
                self.tick(stamp_ns)
            self.publish(measurement)

    def publish(self, measurement: Measurement) -> None:
        if isinstance(measurement, ImuSample):
            self.imu.publish(imu_message(measurement))
            self.samples += 1
        elif isinstance(measurement, Fix):
            self.fix.publish(fix_message(measurement))
            self.fixes += 1
        elif self._heading and not measurement.manual:
            self._heading.publish(heading_message(measurement))
            self.headings += 1
        elif self._by_hand and measurement.manual:
            self._by_hand.publish(Float64(data=compass_degrees(measurement.yaw)))
            self.headings += 1

    def flush(self) -> None:
        """Waits until the last messages have left, so that exiting does not lose them."""
        for publisher in self._sensors:
            publisher.wait_for_all_acked(Duration(seconds=2))
        time.sleep(0.2)  # best-effort subscribers acknowledge nothing

    def tick(self, stamp_ns: int) -> None:
        """Moves /clock, if this player has one."""
        if self._clock and abs(stamp_ns - self._clock_ns) >= CLOCK_PERIOD_NS:
            self._clock_ns = stamp_ns
            self._clock.publish(Clock(clock=time_message(stamp_ns)))
