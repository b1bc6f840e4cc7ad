"""Holds a mission until `initialized` is true, and pauses it on false or lost liveliness.

It needs only rclpy. Put your autopilot's commands into `run_mission` and `pause_mission`.
"""

from contextlib import suppress
from typing import Any

import rclpy
from rclpy.duration import Duration
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, LivelinessPolicy, QoSProfile
from std_msgs.msg import Bool

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks

FLAG = QoSProfile(
    depth=10,
    durability=DurabilityPolicy.TRANSIENT_LOCAL,  # the flag is sent only when it changes
    liveliness=LivelinessPolicy.MANUAL_BY_TOPIC,
    liveliness_lease_duration=Duration(seconds=2),
)


class MissionGate(Node):
    def __init__(self) -> None:
        super().__init__("mission_gate")
        self.initialized = self.alive = self.running = self.was_lost = False
        self.subscribe()
        self.get_logger().info("mission held: waiting for initialized")

    def subscribe(self) -> None:
        events = SubscriptionEventCallbacks(liveliness=self.on_liveliness)
        self.flag = self.create_subscription(
            Bool, "initialized", self.on_flag, FLAG, event_callbacks=events
        )

    def on_flag(self, message: Bool) -> None:
        self.initialized = message.data
        self.decide()

    def on_liveliness(self, event: Any) -> None:
        self.alive = event.alive_count > 0
        if not self.alive:
            self.initialized, self.was_lost = False, True
        elif self.was_lost:
            # The last true may be a dead process's. A new subscription gets the present flag.
            self.was_lost = False
            self.destroy_subscription(self.flag)
            self.subscribe()
        self.decide()

    def decide(self) -> None:
        if self.running == (self.initialized and self.alive):
            return
        self.running = not self.running
        if self.running:
            self.run_mission()
        else:
            self.pause_mission("initialized is false" if self.alive else "the initializer is lost")

    def run_mission(self) -> None:
        self.get_logger().info("mission running")

    def pause_mission(self, why: str) -> None:
        self.get_logger().warning(f"mission paused: {why}")


if __name__ == "__main__":
    rclpy.init()
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(MissionGate())
