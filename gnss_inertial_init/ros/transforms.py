"""TF output by REP-105."""

from __future__ import annotations

from collections import deque

from geometry_msgs.msg import TransformStamped
from gtsam import Pose3
from rclpy.node import Node

from ..config import OutputConfig
from ..errors import InputError
from ..estimation.results import Estimate
from ..measurements import NANOSECONDS
from .frames import FrameTree, import_tf2, pose_of
from .messages import set_xyz, set_xyzw, time_message

MAX_ODOM_AGE_NS = NANOSECONDS


class Transforms:
    """Broadcasts map to base or, where another node owns odom to base, map to odom."""

    def __init__(self, node: Node, config: OutputConfig, tree: FrameTree | None) -> None:
        """`tree` is for map_to_odom only."""
        self._config, self._tree = config, tree
        self._child = config.odom_frame if config.tf == "map_to_odom" else config.base_frame
        frames = [config.map_frame, config.base_frame]
        frames += [config.odom_frame] * (config.tf == "map_to_odom")
        if len(set(frames)) < len(frames):
            raise InputError(f"output.tf needs frames of different names, not {', '.join(frames)}")
        tf2_ros = import_tf2("output.tf", config.tf, "none")
        self.problem: str | None = None
        self._broadcaster = tf2_ros.TransformBroadcaster(node)
        self._recent: deque[Estimate] = deque()

    def broadcast(self, estimate: Estimate) -> None:
        if self._tree and self._config.tf == "map_to_odom":
            pose = self._map_from_odom(self._tree, estimate)
        else:
            pose = pose_of(estimate.orientation_xyzw, estimate.position_enu)
        if pose is None:
            return
        message = TransformStamped(child_frame_id=self._child)
        message.header.frame_id = self._config.map_frame
        message.header.stamp = time_message(estimate.stamp_ns)
        set_xyz(message.transform.translation, pose.translation())
        turn = pose.rotation().toQuaternion()
        set_xyzw(message.transform.rotation, (turn.x(), turn.y(), turn.z(), turn.w()))
        self._broadcaster.sendTransform(message)

    def _map_from_odom(self, tree: FrameTree, newest: Estimate) -> Pose3 | None:
        """From the newest instant that both know: the other node's transform is usually behind."""
        recent, odom, base = self._recent, self._config.odom_frame, self._config.base_frame
        if recent and newest.stamp_ns < recent[-1].stamp_ns:  # time began again
            recent.clear()
            tree.clear()
        recent.append(newest)
        while newest.stamp_ns - recent[0].stamp_ns > MAX_ODOM_AGE_NS:
            recent.popleft()
        tree.drain()
        known_ns = tree.newest_ns(odom, base) or newest.stamp_ns  # a static one holds at any time
        estimate = next((old for old in reversed(recent) if old.stamp_ns <= known_ns), newest)
        if (odom_from_base := tree.pose(odom, base, estimate.stamp_ns)) is None:
            if len(recent) > 1 and newest.stamp_ns - recent[0].stamp_ns > MAX_ODOM_AGE_NS // 2:
                self.problem = (
                    f"no recent transform from {odom} to {base}, so none from "
                    f"{self._config.map_frame} is sent: start its source, or set output.tf to "
                    "map_to_base"
                )
            return None
        self.problem = None
        return pose_of(estimate.orientation_xyzw, estimate.position_enu) * odom_from_base.inverse()
