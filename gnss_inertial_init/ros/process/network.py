"""Keeps a process that sends made-up sensor data off every vehicle's network."""

from __future__ import annotations

import os

from ...errors import InputError

_WAYS_OUT = (
    "ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS_LOCALHOST_ONLY", "CYCLONEDDS_URI",
    "FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE",
)  # fmt: skip
# These obey ROS's discovery range. Zenoh's does not: it joins whatever its router reaches.
_CONFINED = ("rmw_fastrtps", "rmw_cyclonedds")


def isolate() -> None:
    """Keeps this process and its children on loopback, in a domain that nobody set for a robot."""
    if not (middleware := os.environ.get("RMW_IMPLEMENTATION")):
        from rclpy.utilities import get_rmw_implementation_identifier

        middleware = get_rmw_implementation_identifier()
    if not middleware.startswith(_CONFINED):
        raise InputError(
            f"{middleware} cannot be kept to this machine, so made-up sensor data could reach a "
            "vehicle: set RMW_IMPLEMENTATION=rmw_fastrtps_cpp for this command"
        )
    for name in _WAYS_OUT:
        os.environ.pop(name, None)
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if os.environ.get("ROS_DISTRO") == "humble":  # which has only the older switch
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    domains = [str(n) for n in range(20, 102) if str(n) != os.environ.get("ROS_DOMAIN_ID")]
    os.environ["ROS_DOMAIN_ID"] = domains[os.getpid() % len(domains)]
