"""For an rclpy node that builds on the initializer: its newest state, while that can be trusted."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any, Literal

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import QoSProfile

from .handover import Handover, from_texts, handover_from
from .measurements import NANOSECONDS
from .ros import NODE_NAME, queues
from .ros.process.network import isolate

__all__ = ["HandoverClient", "isolate"]  # the second is for a consumer's tests

Event = Literal["ready", "replaced", "withdrawn", "stale"]
POLL_PERIOD = 0.05  # s
DEPTH = 100  # messages of each topic


class HandoverClient:
    """Joins the hand-over and the heartbeat. Use it from the thread that spins `node`.

    `on_change` is called with one of these:

    - "ready": there is a state, the first or of the same estimate as the last.
    - "replaced": there is a state, but the last one's estimate was given up. Start again from it.
    - "withdrawn": the initializer has taken the state back.
    - "stale": the initializer has not confirmed it for `timeout` seconds.

    `initializer` is that node's name, relative to `node`'s namespace or absolute.
    """

    def __init__(
        self,
        node: Node,
        on_change: Callable[[Event], None] = lambda event: None,
        initializer: str = NODE_NAME,
        timeout: float = 1.0,
    ) -> None:
        self._on_change, self._timeout_ns = on_change, round(timeout * NANOSECONDS)
        qos = QoSProfile(depth=DEPTH)
        self._arrivals = {
            queues.subscribe(node, DiagnosticArray, f"{initializer}/{name}", qos): queues.Arrivals()
            for name in ("handover", "heartbeat")
        }
        self._state: Handover | None = None
        self._told: Handover | None = None  # the last for which `on_change` was called
        self._usable = False  # as `on_change` was told
        self._confirmed_ns = 0
        self._run = ""
        self._state_sequence = self._false_sequence = 0  # of the last state, and the last false
        node.create_timer(POLL_PERIOD, self._poll, clock=Clock(clock_type=ClockType.STEADY_TIME))

    @property
    def state(self) -> Handover | None:
        """The newest state; None unless it can be trusted now."""
        return self._state if self._usable and self._is_fresh() else None

    def _is_fresh(self) -> bool:
        return abs(time.time_ns() - self._confirmed_ns) <= self._timeout_ns

    def _poll(self) -> None:
        """Messages are dated by their arrival, so those that waited for a busy node are old."""
        messages = []
        for subscription, arrivals in self._arrivals.items():
            taken = queues.take_all(subscription, DEPTH)
            now_ns = time.time_ns()
            dates = arrivals.date([info["source_timestamp"] or now_ns for _, info in taken], now_ns)
            for (array, _), arrival_ns in zip(taken, dates, strict=True):
                values = from_texts({pair.key: pair.value for pair in array.status[0].values})
                messages.append((values, arrival_ns))
        # One process's messages go by their numbers, and come before its successor's.
        messages.sort(key=lambda each: (each[0]["run"] != self._run, each[0]["sequence"]))
        for values, arrival_ns in messages:
            self._take(values, arrival_ns)
        self._tell()

    def _take(self, values: dict[str, Any], arrival_ns: int) -> None:
        """The sequence numbers tell when a message was overtaken on the other topic."""
        if values["run"] != self._run:
            self._run, self._state_sequence, self._false_sequence = values["run"], 0, 0
        sequence = values["sequence"]
        if sequence < max(self._state_sequence, self._false_sequence):
            return
        if "covariance" in values:
            self._state, self._state_sequence = handover_from(values), sequence
            self._confirmed_ns = arrival_ns
        elif not values["initialized"]:
            self._state, self._false_sequence = None, sequence
            self._tell()
        # After a single hand-over no newer state will come, so that one must age.
        elif _is_of(self._state, self._run, values["count"]) and not values["handed_over"]:
            self._confirmed_ns = arrival_ns

    def _tell(self) -> None:
        state, told = self._state, self._told
        if state is None or not self._is_fresh():
            self._state = None  # so that a heartbeat alone cannot bring an old state back
            if self._usable:
                self._usable = False
                self._on_change("stale" if state else "withdrawn")
            return
        replaced = told is not None and not _is_of(told, state.run, state.count)
        if replaced or not self._usable:
            self._usable, self._told = True, state
            self._on_change("replaced" if replaced else "ready")


def _is_of(state: Handover | None, run: str, count: int) -> bool:
    return state is not None and (state.run, state.count) == (run, count)
