"""The parameters of the node's inputs and outputs, which are part of `Config`."""

from __future__ import annotations

from dataclasses import dataclass

from .parameters import parameter


@dataclass(frozen=True)
class InputConfig:
    use_tf: bool = parameter(
        False, "Take the IMU's mounting and position, and the lever arm, from TF"
    )
    source: str = parameter(
        "sensor_msgs", "Message types of the inputs. px4 means PX4's own messages, over uXRCE-DDS",
        choices=("sensor_msgs", "px4"),
    )  # fmt: skip
    imu_timeout: float = parameter(
        0.5, "Age of the IMU's data at which the node withdraws `initialized`. If you set "
        "imu.max_gap but not this, it takes the same value", "s", (0.01, 60),
    )  # fmt: skip


@dataclass(frozen=True)
class OutputConfig:
    map_frame: str = parameter("map", "Name of the ENU frame")
    base_frame: str = parameter("base_link", "Name of the body frame")
    odom_frame: str = parameter("odom", "Name of the odometry frame, for TF")
    tf: str = parameter(
        "none", "Which transform to broadcast", choices=("none", "map_to_base", "map_to_odom")
    )
    odometry_rate: float = parameter(50.0, "Maximum rate of the odometry", "Hz", (0.1, 1000))
    keep_tracking: bool = parameter(
        True, "Keep estimating after initializing. If false, stop after one hand-over"
    )
