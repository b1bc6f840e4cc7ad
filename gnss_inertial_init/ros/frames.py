"""What other nodes broadcast on TF."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from gtsam import Pose3, Rot3
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.time import Time

from ..errors import InputError
from ..measurements import Quaternion, Vector3
from . import queues
from .messages import xyz, xyzw

DEPTH = 1000


def import_tf2(parameter: str, value: str, instead: str) -> Any:
    try:
        return import_module("tf2_ros")
    except ImportError as error:
        raise InputError(
            f"{parameter} is {value}, which needs tf2_ros: install ROS's tf2_ros_py package, "
            f"or set {parameter} to {instead}"
        ) from error


class FrameTree:
    """tf2's buffer, filled in batches: its own listener would wake the node for every message."""

    def __init__(self, node: Node, tf2_ros: Any) -> None:
        from tf2_msgs.msg import TFMessage

        self._buffer, self._error = tf2_ros.Buffer(), tf2_ros.TransformException
        latched = QoSProfile(depth=DEPTH, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._moving = queues.subscribe(node, TFMessage, "/tf", QoSProfile(depth=DEPTH))
        self._static = queues.subscribe(node, TFMessage, "/tf_static", latched)
        self._fixed: dict[str, Any] = {}  # the static transforms, by child

    def drain(self) -> None:
        for transform in _transforms(self._moving):
            self._buffer.set_transform(transform, self._moving.topic_name)
        for transform in _transforms(self._static):
            self._fix(transform)

    def clear(self) -> None:
        """Forgets all but the static transforms, which are never sent again."""
        self._buffer.clear()  # from Lyrical on, this drops them too
        for transform in list(self._fixed.values()):
            self._fix(transform)

    def _fix(self, transform: Any) -> None:
        self._fixed[transform.child_frame_id] = transform
        self._buffer.set_transform_static(transform, self._static.topic_name)

    def newest_ns(self, parent: str, child: str) -> int:
        """The last instant at which the two are linked; 0 if always, or never."""
        try:
            return int(self._buffer.get_latest_common_time(parent, child).nanoseconds)
        except self._error:
            return 0

    def pose(self, parent: str, child: str, stamp_ns: int = 0) -> Pose3 | None:
        """The child in the parent's frame. A stamp of zero asks for the newest."""
        try:
            found = self._buffer.lookup_transform(parent, child, Time(nanoseconds=stamp_ns))
        except self._error:
            return None
        return pose_of(xyzw(found.transform.rotation), xyz(found.transform.translation))


def _transforms(subscription: Any) -> list[Any]:
    messages = queues.take_all(subscription, DEPTH)
    return [transform for message, _ in messages for transform in message.transforms]


def pose_of(orientation_xyzw: Quaternion, position: Vector3) -> Pose3:
    x, y, z, w = orientation_xyzw
    return Pose3(Rot3.Quaternion(w, x, y, z), position)
