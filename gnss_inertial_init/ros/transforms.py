"""TF output by REP-105."""

from __future__ import annotations

from collections import deque

from geometry_msgs.msg import TransformStamped
from gtsam import Pose3, Rot3
from rclpy.node import Node
from rclpy.time import Time

from ..config import OutputConfig
from ..errors import InputError
from ..estimation.results import Estimate
from ..measurements import NANOSECONDS, Quaternion, Vector3
from .messages import set_xyz, set_xyzw, time_message, xyz, xyzw

MAX_ODOM_AGE_NS = NANOSECONDS


class Transforms:
    """Broadcasts map to base or, where another node owns odom to base, map to odom."""

    def __init__(self, node: Node, config: OutputConfig) -> None:
        self._config = config
        self._child = config.odom_frame if config.tf == "map_to_odom" else config.base_frame
        frames = [config.map_frame, config.base_frame]
        frames += [config.odom_frame] * (config.tf == "map_to_odom")
        if len(set(frames)) < len(frames):
            raise InputError(f"output.tf needs frames of different names, not {', '.join(frames)}")
        try:
            import tf2_ros
        except ImportError as error:
            raise InputError(
                f"output.tf is {config.tf}, which needs tf2_ros: install ROS's tf2_ros_py "
                "package, or set output.tf to none"
            ) from error
        self.problem: str | None = None
        self._lookup_error = tf2_ros.TransformException
        self._broadcaster = tf2_ros.TransformBroadcaster(node)
        self._recent: deque[Estimate] = deque()
        if config.tf == "map_to_odom":
            self._buffer = tf2_ros.Buffer()
            self._listener = tf2_ros.TransformListener(self._buffer, node)

    def broadcast(self, estimate: Estimate) -> None:
        if self._config.tf == "map_to_base":
            pose: Pose3 | None = _pose(estimate.orientation_xyzw, estimate.position_enu)
        else:
            pose = self._map_from_odom(estimate)
        if pose is None:
            return
        message = TransformStamped(child_frame_id=self._child)
        message.header.frame_id = self._config.map_frame
        message.header.stamp = time_message(estimate.stamp_ns)
        set_xyz(message.transform.translation, pose.translation())
        turn = pose.rotation().toQuaternion()
        set_xyzw(message.transform.rotation, (turn.x(), turn.y(), turn.z(), turn.w()))
        self._broadcaster.sendTransform(message)

    def _map_from_odom(self, newest: Estimate) -> Pose3 | None:
        """From the newest instant that both know: the other node's transform is usually behind."""
        recent, odom, base = self._recent, self._config.odom_frame, self._config.base_frame
        if recent and newest.stamp_ns < recent[-1].stamp_ns:  # time began again
            recent.clear()
            self._buffer.clear()
        recent.append(newest)
        while newest.stamp_ns - recent[0].stamp_ns > MAX_ODOM_AGE_NS:
            recent.popleft()
        try:
            known_ns = self._buffer.get_latest_common_time(odom, base).nanoseconds
            known_ns = known_ns or newest.stamp_ns  # a static transform holds at any time
            estimate = next((old for old in reversed(recent) if old.stamp_ns <= known_ns), newest)
            when = Time(nanoseconds=estimate.stamp_ns)
            found = self._buffer.lookup_transform(odom, base, when).transform
        except self._lookup_error:
            if len(recent) > 1 and newest.stamp_ns - recent[0].stamp_ns > MAX_ODOM_AGE_NS // 2:
                self.problem = (
                    f"no recent transform from {odom} to {base}, so none from "
                    f"{self._config.map_frame} is sent: start its source, or set output.tf to "
                    "map_to_base"
                )
            return None
        self.problem = None
        odom_from_base = _pose(xyzw(found.rotation), xyz(found.translation))
        return _pose(estimate.orientation_xyzw, estimate.position_enu) * odom_from_base.inverse()


def _pose(orientation_xyzw: Quaternion, position: Vector3) -> Pose3:
    x, y, z, w = orientation_xyzw
    return Pose3(Rot3.Quaternion(w, x, y, z), position)
