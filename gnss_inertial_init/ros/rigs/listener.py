"""Hears what a node publishes, as any other node in the stack would."""

from __future__ import annotations

import threading
import time
from collections import defaultdict, deque
from collections.abc import Callable
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Vector3Stamped
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import Bool, Float64

from .. import NODE_NAME

_KEPT = 20_000  # messages of each topic


class Listener:
    """A node that spins in a thread of its own. `heard` has the messages by short topic name."""

    def __init__(self, namespace: str) -> None:
        self.node = Node("listener", namespace=namespace, start_parameter_services=False)
        self.heard: dict[str, deque[Any]] = defaultdict(lambda: deque(maxlen=_KEPT))
        self._name = f"{namespace}/{NODE_NAME}: ".lstrip("/")
        latched = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.subscribe(Bool, "initialized", latched)
        self.subscribe(NavSatFix, "origin", latched)
        self.subscribe(Odometry, "odometry")
        self.subscribe(Float64, f"{NODE_NAME}/fix_delay")
        for name in ("gyro_bias", "accel_bias", "gravity"):
            self.subscribe(Vector3Stamped, f"{NODE_NAME}/{name}")
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 100)
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._spin, daemon=True)
        self._thread.start()

    def __enter__(self) -> Listener:
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._thread.join()
        self.node.destroy_node()

    def subscribe(self, kind: Any, topic: str, qos: QoSProfile | int = 4000) -> None:
        kept = self.heard[topic.split("/")[-1]]
        self.node.create_subscription(kind, topic, lambda message: kept.append(message), qos)

    @property
    def initialized(self) -> bool:
        return bool(self.heard["initialized"] and self.heard["initialized"][-1].data)

    @property
    def report(self) -> dict[str, str]:
        """The newest diagnostics' values, and their `message`."""
        if not self.heard["diagnostics"]:
            return {}
        status = self.heard["diagnostics"][-1]
        return {"message": status.message, **{pair.key: pair.value for pair in status.values}}

    def wait(self, condition: Callable[[], object], timeout: float = 30.0) -> bool:
        deadline = time.monotonic() + timeout
        while not condition():
            if time.monotonic() > deadline:
                return False
            time.sleep(0.02)
        return True

    def _on_diagnostics(self, array: DiagnosticArray) -> None:
        self.heard["diagnostics"].extend(s for s in array.status if s.name.startswith(self._name))

    def _spin(self) -> None:
        executor = SingleThreadedExecutor()
        executor.add_node(self.node)
        while not self._stopping.is_set():
            executor.spin_once(timeout_sec=0.1)
        executor.remove_node(self.node)
