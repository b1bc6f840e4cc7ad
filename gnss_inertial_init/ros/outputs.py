"""The node's publishers."""

from __future__ import annotations

import time
import uuid
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import Vector3Stamped
from nav_msgs.msg import Odometry
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, LivelinessPolicy, QoSProfile
from sensor_msgs.msg import Imu, NavSatFix
from std_msgs.msg import Bool, Float64

from ..config import Config
from ..estimation.epochs.rotations import IDENTITY
from ..estimation.intake.axes import channels
from ..estimation.results import Estimate, Status
from ..geodesy import Array
from ..handover import Handover, to_texts
from ..measurements import Fix, ImuSample, Quaternion, Vector3
from .frames import pose_of
from .messages import (
    fix_message,
    time_message,
    wire_frames,
    wire_imu,
    wire_odometry,
    wire_vector,
)

STREAM = QoSProfile(depth=100)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# Asserted by the node's own loop: the automatic kind would outlive a hang. It matches a subscriber
# that asks for this lease, a longer one or none.
FLAG = QoSProfile(
    depth=1,
    durability=DurabilityPolicy.TRANSIENT_LOCAL,
    liveliness=LivelinessPolicy.MANUAL_BY_TOPIC,
    liveliness_lease_duration=Duration(seconds=1),
)


class Outputs:
    def __init__(self, node: Node, config: Config) -> None:
        self._node, self._config = node, config.output
        # A hand-over is published once, so it is kept for whoever comes later.
        stream = STREAM if config.output.keep_tracking else LATCHED
        self._initialized = node.create_publisher(Bool, "initialized", FLAG)
        self._origin = node.create_publisher(NavSatFix, "origin", LATCHED)
        self._odometry = node.create_publisher(Odometry, "odometry", stream)
        self._provisional = node.create_publisher(Odometry, "~/provisional", STREAM)
        self._fix_delay = node.create_publisher(Float64, "~/fix_delay", stream)
        self._vectors = [
            node.create_publisher(Vector3Stamped, f"~/{name}", stream)
            for name in ("gyro_bias", "accel_bias", "gravity")
        ]
        self._handover = node.create_publisher(DiagnosticArray, "~/handover", stream)
        self._heartbeat = node.create_publisher(DiagnosticArray, "~/heartbeat", STREAM)
        self._imu = node.create_publisher(Imu, "~/imu", STREAM)
        self._both_frames = wire_frames(config.output.map_frame, config.output.base_frame)
        self._base_frame = wire_frames(config.output.base_frame)
        self._force_channels = channels(config.imu)[3:]
        self._run, self._sequence = uuid.uuid4().hex, 0
        self.count_subscribers()

    def count_subscribers(self) -> None:
        """These topics are computed only while somebody hears them."""
        self.provisional_is_heard = bool(self._provisional.get_subscription_count())
        self.imu_is_heard = bool(self._imu.get_subscription_count())
        self.handover_is_heard = bool(self._handover.get_subscription_count())
        self._odometry_was_wanted = self._wanted(self._odometry)
        self._calibration_was_wanted = self._wanted(*self._vectors, self._fix_delay)

    def odometry_is_wanted(self) -> bool:
        """While it is not, this and the next look each time: a new subscriber misses nothing."""
        return self._odometry_was_wanted or self._wanted(self._odometry)

    def calibration_is_wanted(self) -> bool:
        return self._calibration_was_wanted or self._wanted(*self._vectors, self._fix_delay)

    def _wanted(self, *publishers: Any) -> bool:
        latched = not self._config.keep_tracking
        return latched or any(publisher.get_subscription_count() for publisher in publishers)

    def initialized(self, value: bool) -> None:
        self._initialized.publish(Bool(data=value))

    def flush(self) -> None:
        """For the last word of a node that is ending: otherwise `true` would stand."""
        for publisher in (self._initialized, self._heartbeat):
            publisher.wait_for_all_acked(Duration(seconds=0.5))

    def heartbeat(self, initialized: bool, handed_over: bool, count: int) -> None:
        self._initialized.assert_liveliness()
        if self._heartbeat.get_subscription_count():
            values = {"initialized": initialized, "handed_over": handed_over, "count": count}
            self._send(self._heartbeat, self._node.get_clock().now().nanoseconds, values)

    def handover(self, estimate: Estimate, status: Status, lever_arm: Vector3) -> None:
        state = replace(
            Handover.from_estimate(estimate),
            origin=status.origin,
            lever_arm=lever_arm,
            count=status.resets,
            heading_confirmed=status.heading_confirmed,
            heading_offset_deg=status.heading_offset_deg,
            heading_offset_sigma_deg=status.heading_offset_sigma_deg,
        )
        self._send(self._handover, estimate.stamp_ns, vars(state))

    def _send(self, publisher: Any, stamp_ns: int, values: Mapping[str, object]) -> None:
        """Named values in one message, which is atomic and can take more without a new type."""
        self._sequence += 1
        sending = {"run": self._run, "sequence": self._sequence, "sent_ns": time.monotonic_ns()}
        texts = to_texts({**values, **sending})
        pairs = [KeyValue(key=key, value=text) for key, text in texts.items()]
        array = DiagnosticArray(status=[DiagnosticStatus(name=publisher.topic_name, values=pairs)])
        array.header.stamp, array.header.frame_id = time_message(stamp_ns), self._config.map_frame
        publisher.publish(array)

    def imu(self, estimate: Estimate, sample: ImuSample, rate: float) -> None:
        """`sample` is the estimate's newest, and `rate` the IMU's in Hz."""
        reading = [
            sample.acceleration[index - 3] * factor for index, factor in self._force_channels
        ]
        force = _matrix_of(estimate.mounting_xyzw).dot(reading) - estimate.accel_bias
        covariance = estimate.covariance[12:, 12:] + estimate.accel_noise**2 * rate * IDENTITY
        self._imu.publish(wire_imu(estimate, self._base_frame, force, covariance))

    def origin(self, origin: Vector3) -> None:
        now_ns = self._node.get_clock().now().nanoseconds
        self._origin.publish(fix_message(Fix(now_ns, *origin), self._config.map_frame))

    def odometry(self, estimate: Estimate) -> None:
        self._odometry.publish(wire_odometry(estimate, self._both_frames))

    def provisional(self, estimate: Estimate) -> None:
        self._provisional.publish(wire_odometry(estimate, self._both_frames))

    def calibration(self, estimate: Estimate) -> None:
        """The biases, gravity and the fix delay."""
        vectors = estimate.gyro_bias, estimate.accel_bias, estimate.gravity_body
        for publisher, vector in zip(self._vectors, vectors, strict=True):
            publisher.publish(wire_vector(estimate.stamp_ns, self._base_frame, vector))
        self._fix_delay.publish(Float64(data=float(estimate.fix_delay)))


@lru_cache(maxsize=1)
def _matrix_of(mounting_xyzw: Quaternion) -> Array:
    matrix: Array = pose_of(mounting_xyzw, (0, 0, 0)).rotation().matrix()
    return matrix
