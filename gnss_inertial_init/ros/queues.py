"""Subscriptions that the executor leaves alone, and when their messages came.

rclpy's executor hands over one message a topic for each wait, and a wait costs far more than
the message.
"""

from __future__ import annotations

import time
from typing import Any

from rclpy.callback_groups import CallbackGroup
from rclpy.node import Node
from rclpy.qos import QoSProfile

MAX_LATENCY_NS = 100_000_000
PAUSE_NS = 500_000_000  # between two looks at a queue, of a process that may have been suspended
Taken = list[tuple[Any, dict[str, Any]]]  # each message with the middleware's information


class _Unserved(CallbackGroup):
    def can_execute(self, entity: object) -> bool:
        return False


def subscribe(node: Node, kind: Any, topic: str, qos: QoSProfile, raw: bool = False) -> Any:
    return node.create_subscription(
        kind, topic, lambda _: None, qos, callback_group=_Unserved(), raw=raw
    )


def take_all(subscription: Any, depth: int) -> Taken:
    taken: Taken = []
    kind, raw = subscription.msg_type, subscription.raw
    with subscription.handle:
        take = subscription.handle.take_message
        while len(taken) < depth and (one := take(kind, raw)) is not None:
            taken.append(one)
    return taken


class Arrivals:
    """Dates one topic's messages on this machine's clock, by when they were sent.

    `received_timestamp` will not do: Cyclone DDS gives zero, or the time of the taking. The
    sender's clock may be another machine's, but whatever is in a queue came after it was last
    emptied and before now, and that bounds the offset.
    """

    def __init__(self) -> None:
        self.emptied_ns = self._newest_ns = time.time_ns()
        self._offset_ns = self._resumed_ns = 0

    def date(self, sent_ns: list[int], now_ns: int) -> list[int]:
        """For all that was in the queue, even if that is nothing."""
        since_ns = self.emptied_ns
        # The middleware is suspended with its process, and delivers its backlog bit by bit.
        if self._newest_ns < self._resumed_ns <= now_ns:
            since_ns = self._newest_ns
        if now_ns - self.emptied_ns > PAUSE_NS:
            self._newest_ns, self._resumed_ns = since_ns, now_ns
        self.emptied_ns = now_ns
        if not sent_ns:
            return sent_ns
        least, most = since_ns - sent_ns[0], now_ns - sent_ns[-1]
        if least <= 0 <= most:
            self._offset_ns = 0
        elif self._offset_ns < least - MAX_LATENCY_NS:  # another clock: take the last as fresh
            self._offset_ns = most
        else:
            self._offset_ns = min(max(self._offset_ns, least), most)
        self._newest_ns = sent_ns[-1] + self._offset_ns
        return [one + self._offset_ns for one in sent_ns]
