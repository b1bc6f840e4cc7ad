"""Headings that an operator sends to the running node: in compass degrees, or from RViz."""

from __future__ import annotations

import math
from collections.abc import Callable

from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.node import Node
from std_msgs.msg import Float64

from ...config import Config
from ...headings import azimuth, compass_degrees
from ...measurements import Heading, compass_to_yaw

RVIZ_SIGMA = math.pi / 12  # its default, which says nothing of the operator


class ByHand:
    """`give` takes a heading with no stamp, and says why if it cannot be used."""

    def __init__(self, node: Node, config: Config, give: Callable[[Heading], str | None]) -> None:
        self._log, self._give, self._frame = node.get_logger(), give, config.output.map_frame
        self._sigma = math.radians(config.heading.manual_sigma_deg)
        self.warning: str | None = None  # on the last that was refused
        # Volatile: a heading that was sent before this process started may no longer hold.
        node.create_subscription(Float64, "~/set_heading", self._on_degrees, 10)
        # The common `initialpose` may be for another vehicle, or a localizer whose map is not ENU.
        node.create_subscription(PoseWithCovarianceStamped, "~/initialpose", self._on_pose, 10)

    def _on_degrees(self, message: Float64) -> None:
        if 0 <= message.data <= 360:
            self._take(compass_to_yaw(message.data), self._sigma)
        else:
            self._refuse(f"{message.data:g} is not from 0 to 360 deg")

    def _on_pose(self, message: PoseWithCovarianceStamped) -> None:
        yaw, variance = azimuth(message.pose.pose.orientation), message.pose.covariance[35]
        if (frame := message.header.frame_id.lstrip("/")) != self._frame.lstrip("/"):
            self._refuse(f"its frame is '{frame}'; set RViz's fixed frame to {self._frame}")
        elif math.isnan(yaw) or not 0 <= variance < math.pi**2:
            self._refuse("its orientation or its yaw variance is not valid")
        else:
            sigma = math.sqrt(variance)
            stated = not math.isclose(sigma, RVIZ_SIGMA, rel_tol=0.01)
            self._take(yaw, max(sigma * stated, self._sigma))

    def _take(self, yaw: float, sigma: float) -> None:
        if why := self._give(Heading(0, yaw, sigma, manual=True)):
            self._refuse(why)
        else:
            self._log.info(
                f"heading given by hand: {compass_degrees(yaw):.1f} deg from true north, "
                f"sigma {math.degrees(sigma):.1f}"
            )

    def _refuse(self, why: str) -> None:
        self.warning = f"a heading given by hand is not used: {why}"
        self._log.warning(self.warning)
