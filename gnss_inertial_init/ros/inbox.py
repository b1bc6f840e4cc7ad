"""Takes sensor messages from the middleware in batches, in the order in which they came.

Behind a backlog, rclpy's executor would let the fixes run seconds ahead of the IMU.
"""

from __future__ import annotations

import heapq
import time
from collections.abc import Callable
from dataclasses import replace
from operator import itemgetter
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.waitable import NumberOfEntities, Waitable

from ..config import Config
from ..errors import InputError
from ..measurements import NANOSECONDS, Measurement
from . import queues
from .sources import Source, heading_source, sources

IMU_DEPTH, FIX_DEPTH = 4000, 400  # ten seconds of 400 Hz and 40 Hz
Batch = list[tuple[int, Measurement]]


class Feed:
    """One input topic, and the count of what came and what was lost."""

    def __init__(self, node: Node, source: Source, depth: int) -> None:
        self._node, self._read, self._depth = node, source.read, depth
        qos = QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)
        self.subscription = queues.subscribe(node, source.kind, source.topic, qos, raw=True)
        self.topic: str = self.subscription.topic_name
        self.arrivals = queues.Arrivals()
        self.received = 0
        self.unreadable = 0
        self.lost = 0
        self.overflows = 0  # times that the queue was found full
        self.heard_ns: int | None = None  # when a message was last dealt with
        self.newest: Any = None  # the last that could be read, in the wire format
        self.problem: str | None = None  # why the newest could not be read
        self.warning: str | None = None  # the first such problem
        self._undated = False
        self._sequence: int | None = None
        self._opening: Batch | None = []

    def take(self, now_ns: int, simulated_ns: int) -> Batch:
        """What is queued, each with the system time of its arrival."""
        taken = queues.take_all(self.subscription, self._depth)
        system_ns = time.time_ns()
        sent = [info["source_timestamp"] or system_ns for _, info in taken]
        batch: Batch = []
        for (message, info), arrival_ns in zip(
            taken, self.arrivals.date(sent, system_ns), strict=True
        ):
            self._count_loss(info.get("publication_sequence_number"))  # not in Humble
            try:
                if measurement := self._read(message, simulated_ns or arrival_ns):
                    batch.append((arrival_ns, measurement))
                self.newest, self.problem = message, None
            except InputError as error:
                self.unreadable += 1
                self.problem = f"cannot read {self.topic}: {error}"
                self.warning = self.warning or self.problem
        self.received += len(taken)
        self.overflows += len(taken) == self._depth
        if not batch:
            # Behind a backlog /clock is read late too, so its next value is what dates a message.
            if self._undated and now_ns != self.heard_ns:
                self.heard_ns, self._undated = now_ns, False
            return batch
        self.heard_ns, self._undated = now_ns, bool(simulated_ns)
        return batch if self._opening is None else self._begin(self._opening + batch)

    def _begin(self, batch: Batch) -> Batch:
        """A first stamp of zero may be a clock that starts there: the second stamp tells."""
        order, first = batch[0]
        if not first.stamp_ns:
            if len(batch) == 1:
                self._opening = batch
                return []
            if batch[1][1].stamp_ns:
                batch[0] = order, replace(first, arrival_ns=None)
        self._opening = None
        return batch

    def _count_loss(self, sequence: int | None) -> None:
        missed = sequence - self._sequence - 1 if sequence and self._sequence else 0
        # Each publisher numbers its own messages, so a gap means nothing among several.
        if missed > 0 and self._node.count_publishers(self.topic) <= 1:
            self.lost += missed
        self._sequence = sequence


class Inbox(Waitable):
    """Wakes the executor for any input, and gives all that is queued to `consume`."""

    def __init__(self, node: Node, config: Config, consume: Callable[[Measurement], None]) -> None:
        super().__init__(node.default_callback_group)
        if (topic := node.resolve_topic_name("imu")) == node.resolve_topic_name("fix"):
            raise InputError(f"imu and fix are both remapped to {topic}")
        imu, fix = sources(node, config.input.source)
        self.imu, self.fix = Feed(node, imu, IMU_DEPTH), Feed(node, fix, FIX_DEPTH)
        heading = heading_source(node, config, fix)
        self.heading = Feed(node, heading, FIX_DEPTH) if heading else None
        feeds = {"imu": self.imu, "fix": self.fix, "heading": self.heading}
        self.feeds = {name: feed for name, feed in feeds.items() if feed}
        self.newest_imu_ns = 0  # the system time of its arrival
        # All that came before this system time has been consumed. Taking it is not enough.
        self.caught_up_ns = time.time_ns()
        # By how much the samples in hand came faster than real time. A fast replay's samples are
        # early, so that much of their wait does not make them old.
        self.head_start_ns = 0
        self._consume, self._clock = consume, node.get_clock()
        self._simulated_ns = self._lag_ns = 0
        self._slots: list[int] = []
        node.add_waitable(self)

    def now_ns(self) -> int:
        """The node's clock, on which a paused simulation is not a silent sensor."""
        return self._simulated_ns or time.time_ns()

    @property
    def simulated(self) -> bool:
        return bool(self._simulated_ns)

    def drain(self) -> None:
        self._simulated_ns = self._clock.now().nanoseconds if self._clock.ros_time_is_active else 0
        now, emptied_ns = (self.now_ns(), self._simulated_ns), self.imu.arrivals.emptied_ns
        began_ns = time.time_ns()
        batches = {feed: batch for feed in self.feeds.values() if (batch := feed.take(*now))}
        if samples := batches.get(self.imu, []):
            (first_ns, first), (last_ns, last) = samples[0], samples[-1]
            self.head_start_ns = max(last.stamp_ns - first.stamp_ns - (last_ns - first_ns), 0)
        mixed = len(batches) > bool(samples)
        merged = heapq.merge(*batches.values(), key=itemgetter(0)) if mixed else samples
        for arrival_ns, each in merged:
            self.caught_up_ns = min(arrival_ns, began_ns)
            self._consume(each)
        self.caught_up_ns = began_ns
        for feed in batches:
            feed.heard_ns = self.now_ns()  # the time spent on them was no silence
        if samples:
            self.newest_imu_ns = samples[-1][0]
            self._lag_ns = max(self._lag_ns, time.time_ns() - max(samples[0][0], emptied_ns))

    @property
    def dropped(self) -> dict[str, int]:
        feeds = self.feeds.items()
        return {f"{name}_unreadable": feed.unreadable for name, feed in feeds if feed.unreadable}

    def take_lag(self) -> float:
        """The longest time from a sample's arrival to its use since the last call, in seconds."""
        lag_ns, self._lag_ns = self._lag_ns, 0
        return lag_ns / NANOSECONDS

    # What the executor asks of a Waitable.

    def get_num_entities(self) -> NumberOfEntities:
        return NumberOfEntities(num_subs=len(self.feeds))

    def add_to_wait_set(self, wait_set: Any) -> None:
        feeds = self.feeds.values()
        self._slots = [wait_set.add_subscription(feed.subscription.handle) for feed in feeds]

    def is_ready(self, wait_set: Any) -> bool:
        return any(wait_set.is_ready("subscription", slot) for slot in self._slots)

    def take_data(self) -> None:
        """Nothing: `execute` follows at once, and takes."""

    async def execute(self, taken_data: None) -> None:
        self.drain()

    def __enter__(self) -> None:
        """The subscriptions live as long as the node, so there is nothing to hold."""

    def __exit__(self, *_: object) -> None:
        pass
