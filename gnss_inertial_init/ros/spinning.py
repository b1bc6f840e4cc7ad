"""The node's main loop, which wakes as seldom and as cheaply as the output allows."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.node import Node
from rclpy.waitable import Waitable

from ..measurements import NANOSECONDS
from .inbox import Inbox

SERVE_PERIOD = 0.2  # s that a timer or a service may wait while samples flow
EVENT_PERIOD = 2.0  # s that a QoS event may wait: all it does is log a warning
RETRY = 0.002  # s between looks for a sample that is due
MAX_RETRIES = 5


class _Executor(SingleThreadedExecutor):
    """It can leave out the topics' QoS events, which are a third of what a wait costs."""

    _with_events = True

    def can_execute(self, entity: Any) -> bool:
        if not self._with_events and isinstance(entity, Waitable) and not isinstance(entity, Inbox):
            return False
        return bool(super().can_execute(entity))

    def serve_ready(self, with_events: bool) -> None:
        """All that is ready now, from one wait. `spin_once` would serve only the first."""
        self._with_events = with_events
        with suppress(TimeoutException):
            while True:
                handler, _, _ = self.wait_for_ready_callbacks(0)
                handler()
                handler.result()  # raises what the callback raised
        self._with_events = True


def spin(node: Node, inbox: Inbox, nap_ns: Callable[[], int], stopped: Callable[[], bool]) -> None:
    """While samples flow it sleeps and takes them itself: the executor costs more than they do."""
    executor = _Executor(context=node.context)
    executor.add_node(node)
    misses, serve_at, events_at = MAX_RETRIES, 0.0, 0.0
    while not stopped():
        received = inbox.imu.received
        if misses >= MAX_RETRIES or node.get_clock().ros_time_is_active:  # /clock cannot wait
            executor.spin_once()
            misses = MAX_RETRIES
        else:
            inbox.drain()
            if (now := time.monotonic()) >= serve_at:
                serve_at = now + SERVE_PERIOD
                if events_due := now >= events_at:
                    events_at = now + EVENT_PERIOD
                executor.serve_ready(with_events=events_due)
        if inbox.imu.received > received:
            misses = 0
            time.sleep(nap_ns() / NANOSECONDS)
        elif (misses := misses + 1) < MAX_RETRIES:
            time.sleep(RETRY)
