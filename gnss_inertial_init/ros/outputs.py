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
from .messages import fill_odometry, fix_message, set_xyz, time_message

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Outputs:
    def __init__(self, node: Node, config: OutputConfig) -> None:
        self._node, self._config = node, config
        # A hand-over is published once, so it is kept for whoever comes later.
        stream = QoSProfile(depth=100) if config.keep_tracking else LATCHED
        self._initialized = node.create_publisher(Bool, "initialized", LATCHED)
        self._origin = node.create_publisher(NavSatFix, "origin", LATCHED)
        self._odometry = node.create_publisher(Odometry, "odometry", stream)
        self._fix_delay = node.create_publisher(Float64, "~/fix_delay", stream)
        self._vectors = [
            node.create_publisher(Vector3Stamped, f"~/{name}", stream)
            for name in ("gyro_bias", "accel_bias", "gravity")
        ]
        self._odometry_message = Odometry(child_frame_id=config.base_frame)
        self._odometry_message.header.frame_id = config.map_frame
        self._vector_message = Vector3Stamped()
        self._vector_message.header.frame_id = config.base_frame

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
        fill_odometry(self._odometry_message, estimate)
        self._odometry.publish(self._odometry_message)

    def calibration(self, estimate: Estimate) -> None:
        """The biases, gravity and the fix delay."""
        message = self._vector_message
        message.header.stamp = time_message(estimate.stamp_ns)
        vectors = estimate.gyro_bias, estimate.accel_bias, estimate.gravity_body
        for publisher, vector in zip(self._vectors, vectors, strict=True):
            set_xyz(message.vector, vector)
            publisher.publish(message)
        self._fix_delay.publish(Float64(data=float(estimate.fix_delay)))
