"""The benchmark's yardstick: the node's topics at the node's rates, and no work on them."""

from __future__ import annotations

from contextlib import suppress

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import Vector3Stamped
from nav_msgs.msg import Odometry
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import Imu, NavSatFix
from std_msgs.msg import Bool, Float64

from ...config import OutputConfig
from ...measurements import NANOSECONDS
from .. import NODE_NAME
from ..inbox import IMU_DEPTH
from ..outputs import LATCHED


class BareNode(Node):
    def __init__(self) -> None:
        super().__init__(NODE_NAME)
        qos = QoSProfile(depth=IMU_DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)
        self.create_subscription(Imu, "imu", self._on_imu, qos)
        self.create_subscription(NavSatFix, "fix", self._on_fix, qos)
        self.create_timer(1.0, self._report)
        self.create_publisher(Bool, "initialized", LATCHED).publish(Bool(data=True))
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._odometry = self.create_publisher(Odometry, "odometry", 100), Odometry()
        kinds = dict.fromkeys(("gyro_bias", "accel_bias", "gravity"), Vector3Stamped)
        self._calibration = [
            (self.create_publisher(kind, f"~/{name}", 100), kind())
            for name, kind in {**kinds, "fix_delay": Float64}.items()
        ]
        self._period_ns = NANOSECONDS // round(OutputConfig().odometry_rate)
        self._slot = self._received = 0
        self.get_logger().info("listening")

    def _on_imu(self, message: Imu) -> None:
        self._received += 1
        if (slot := message.header.stamp.nanosec // self._period_ns) != self._slot:
            self._slot = slot
            publisher, odometry = self._odometry
            publisher.publish(odometry)

    def _on_fix(self, _: NavSatFix) -> None:
        for publisher, message in self._calibration:
            publisher.publish(message)

    def _report(self) -> None:
        name = f"{self.get_fully_qualified_name().lstrip('/')}: bare"
        values = [KeyValue(key="imu_received", value=str(self._received))]
        report = DiagnosticStatus(name=name, values=values)
        self._diagnostics.publish(DiagnosticArray(status=[report]))


if __name__ == "__main__":
    rclpy.init()
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(BareNode())
