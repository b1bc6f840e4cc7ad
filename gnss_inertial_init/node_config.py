"""The parameters of the node's inputs and outputs, which are part of `Config`."""

from __future__ import annotations

from dataclasses import dataclass

from .parameters import parameter


@dataclass(frozen=True)
class InputConfig:
    use_tf: bool = parameter(False, "Take the IMU's mounting and the lever arm from TF")
    source: str = parameter(
        "sensor_msgs", "Which messages the node takes: px4 is PX4's own, over uXRCE-DDS",
        choices=("sensor_msgs", "px4"),
    )  # fmt: skip
    imu_timeout: float = parameter(
        0.5, "Age of the IMU's data at which the node withdraws `initialized`; imu.max_gap if only "
        "that is set", "s", (0.01, 60),
    )  # fmt: skip


@dataclass(frozen=True)
class OutputConfig:
    map_frame: str = parameter("map", "Name of the ENU frame")
    base_frame: str = parameter("base_link", "Name of the body frame")
    odom_frame: str = parameter("odom", "Name of the odometry frame, for TF")
    tf: str = parameter(
        "none", "Which transform to broadcast", choices=("none", "map_to_base", "map_to_odom")
    )
    odometry_rate: float = parameter(50.0, "Most odometry messages a second", "Hz", (0.1, 1000))
    keep_tracking: bool = parameter(True, "Go on after initializing; else stop at the hand-over")
