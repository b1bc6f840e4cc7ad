"""For an rclpy node that builds on the initializer: its newest state, while that can be trusted."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any, Literal

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from .handover import Handover, from_texts, handover_from
from .measurements import NANOSECONDS
from .ros import NODE_NAME
from .ros.process.network import isolate

__all__ = ["HandoverClient", "isolate"]  # the second is for a consumer's tests

Event = Literal["ready", "replaced", "withdrawn", "stale"]
WATCH_PERIOD = 0.05  # s
DRIFT = 1e-3  # the most by which two machines' clocks differ in rate
# Only the newest message is kept, so a busy node has no backlog of old ones to work through.
NEWEST = QoSProfile(depth=1)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class HandoverClient:
    """Joins the hand-over and the heartbeat. Use it from `node`'s default callback group.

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
        self._node, self._on_change, self._timeout = node, on_change, timeout
        self._topic = f"{initializer}/handover"
        self._asked_for_latched = False
        self._sender = _Sender("")
        self._handover: tuple[Handover, float] | None = None  # the newest, and when it was sent
        self._told: Handover | None = None  # the last for which `on_change` was called
        self._usable = False  # as `on_change` was told
        node.create_subscription(DiagnosticArray, self._topic, self._on_handover, NEWEST)
        node.create_subscription(DiagnosticArray, f"{initializer}/heartbeat", self._on_beat, NEWEST)
        node.create_timer(WATCH_PERIOD, self._tell, clock=Clock(clock_type=ClockType.STEADY_TIME))

    @property
    def state(self) -> Handover | None:
        """The newest state; None unless the initializer stands by it now. See also `age`."""
        if self._handover and self._is_alive() and self._sender.confirms(*self._handover):
            return self._handover[0]
        return None

    @property
    def age(self) -> float:
        """Seconds since the initializer sent `state`; infinite if there is none.

        With `output.keep_tracking` false no newer state follows, so this grows without limit.
        """
        return self._sender.age(self._handover[1]) if self._handover and self.state else math.inf

    def _is_alive(self) -> bool:
        return self._sender.age(self._sender.beat_sent) < self._timeout

    def _on_handover(self, message: DiagnosticArray) -> None:
        values, sent = _read(message)
        self._handover = handover_from(values), sent
        self._tell()

    def _on_beat(self, message: DiagnosticArray) -> None:
        values, sent = _read(message)
        if values["run"] != self._sender.run:
            self._sender = _Sender(values["run"])
        self._sender.note(values, sent, self._timeout)
        # A single hand-over is latched; a stream is not, and would not match this subscription.
        # One without the time of its sending could be of any age.
        if values["handed_over"] and "sent_ns" in values and not self._asked_for_latched:
            self._asked_for_latched = True
            self._node.create_subscription(DiagnosticArray, self._topic, self._on_handover, LATCHED)
        self._tell()

    def _tell(self) -> None:
        state, told = self.state, self._told
        if state is None:
            if self._usable:
                self._usable = False
                self._on_change("withdrawn" if self._is_alive() else "stale")
            return
        replaced = told is not None and (told.run, told.count) != (state.run, state.count)
        if replaced or not self._usable:
            self._usable, self._told = True, state
            self._on_change("replaced" if replaced else "ready")


class _Sender:
    """What the heartbeats of one process of the initializer say. Times are on its steady clock."""

    def __init__(self, run: str) -> None:
        self.run = run
        self.beat_sent = -math.inf
        self._beat: dict[str, Any] = {}
        self._void_until = -math.inf  # a state that was sent up to then no longer holds
        self._offset = math.inf  # of our clock from its clock: the least delay that was seen
        self._beats = 0

    def note(self, beat: dict[str, Any], sent: float, timeout: float) -> None:
        if not beat["initialized"]:
            self._void_until = sent
        elif sent - self.beat_sent > timeout:  # a withdrawal may have been missed
            self._void_until = max(self._void_until, sent - timeout)
        drifted = self._offset + DRIFT * abs(sent - self.beat_sent)
        self._offset = min(drifted, time.monotonic() - sent)
        self._beat, self.beat_sent, self._beats = beat, sent, self._beats + 1

    def age(self, sent: float) -> float:
        """Unknown until the second heartbeat: the first may have outlived its sender in a queue."""
        return max(time.monotonic() - self._offset - sent, 0.0) if self._beats > 1 else math.inf

    def confirms(self, state: Handover, sent: float) -> bool:
        beat = self._beat
        same = (state.run, state.count) == (self.run, beat["count"])
        return same and beat["initialized"] and (beat["handed_over"] or sent > self._void_until)


def _read(message: DiagnosticArray) -> tuple[dict[str, Any], float]:
    """Its values, and when it was sent. If it does not say, its arrival stands in."""
    values = from_texts({pair.key: pair.value for pair in message.status[0].values})
    return values, values.get("sent_ns", time.monotonic_ns()) / NANOSECONDS
