"""The node's main loop, which wakes as seldom and as cheaply as the output allows."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import suppress

from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.node import Node

from ..measurements import NANOSECONDS
from .inbox import Inbox

SERVE_PERIOD = 0.2  # s that a timer or a service may wait while samples flow
RETRY = 0.002  # s between looks for a sample that is due
MAX_RETRIES = 5


def spin(node: Node, inbox: Inbox, nap_ns: Callable[[], int], stopped: Callable[[], bool]) -> None:
    """While samples flow it sleeps and takes them itself: the executor costs more than they do."""
    executor = SingleThreadedExecutor(context=node.context)
    executor.add_node(node)
    misses, serve_at = MAX_RETRIES, 0.0
    while not stopped():
        received = inbox.imu.received
        if misses >= MAX_RETRIES or node.get_clock().ros_time_is_active:  # /clock cannot wait
            executor.spin_once()
            misses = MAX_RETRIES
        else:
            inbox.drain()
            if (now := time.monotonic()) >= serve_at:
                serve_at = now + SERVE_PERIOD
                _serve_all(executor)
        if inbox.imu.received > received:
            misses = 0
            time.sleep(nap_ns() / NANOSECONDS)
        elif (misses := misses + 1) < MAX_RETRIES:
            time.sleep(RETRY)


def _serve_all(executor: SingleThreadedExecutor) -> None:
    """All that is ready now, from one wait. `spin_once` would serve only the first."""
    with suppress(TimeoutException):
        while True:
            handler, _, _ = executor.wait_for_ready_callbacks(0)
            handler()
            handler.result()  # raises what the callback raised
