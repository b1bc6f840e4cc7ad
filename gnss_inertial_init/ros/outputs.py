"""The node's publishers."""

from __future__ import annotations

from geometry_msgs.msg import Vector3Stamped
from nav_msgs.msg import Odometry
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import Bool, Float64

from ..config import OutputConfig
from ..estimation.results import Estimate
from ..measurements import Fix, Vector3
from .messages import fix_message, wire_frames, wire_odometry, wire_vector

STREAM = QoSProfile(depth=100)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Outputs:
    def __init__(self, node: Node, config: OutputConfig) -> None:
        self._node, self._config = node, config
        # A hand-over is published once, so it is kept for whoever comes later.
        stream = STREAM if config.keep_tracking else LATCHED
        self._initialized = node.create_publisher(Bool, "initialized", LATCHED)
        self._origin = node.create_publisher(NavSatFix, "origin", LATCHED)
        self._odometry = node.create_publisher(Odometry, "odometry", stream)
        self._provisional = node.create_publisher(Odometry, "~/provisional", STREAM)
        self._fix_delay = node.create_publisher(Float64, "~/fix_delay", stream)
        self._vectors = [
            node.create_publisher(Vector3Stamped, f"~/{name}", stream)
            for name in ("gyro_bias", "accel_bias", "gravity")
        ]
        self._both_frames = wire_frames(config.map_frame, config.base_frame)
        self._base_frame = wire_frames(config.base_frame)

    def initialized(self, value: bool) -> None:
        self._initialized.publish(Bool(data=value))

    def withdraw(self) -> None:
        """The last word of a node that is ending: otherwise `true` would stand."""
        self.initialized(False)
        self._initialized.wait_for_all_acked(Duration(seconds=0.5))

    def origin(self, origin: Vector3) -> None:
        now_ns = self._node.get_clock().now().nanoseconds
        self._origin.publish(fix_message(Fix(now_ns, *origin), self._config.map_frame))

    def odometry(self, estimate: Estimate) -> None:
        self._odometry.publish(wire_odometry(estimate, self._both_frames))

    def provisional_is_heard(self) -> bool:
        return bool(self._provisional.get_subscription_count())

    def provisional(self, estimate: Estimate) -> None:
        self._provisional.publish(wire_odometry(estimate, self._both_frames))

    def calibration(self, estimate: Estimate) -> None:
        """The biases, gravity and the fix delay."""
        vectors = estimate.gyro_bias, estimate.accel_bias, estimate.gravity_body
        for publisher, vector in zip(self._vectors, vectors, strict=True):
            publisher.publish(wire_vector(estimate.stamp_ns, self._base_frame, vector))
        self._fix_delay.publish(Float64(data=float(estimate.fix_delay)))
