"""How old the data behind the state is. The core cannot tell: it knows time only by the stamps.

The age is the time since the sample that last advanced the state came to the node. Where the stamps
are on the node's clock it is also that clock less the state's stamp, which includes the link.

Nothing here reads a clock or a queue: the caller gives the time, as a `Now`.
The core is not reset here: when fresh samples resume, their stamps tell it whether any are missing.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from ..measurements import NANOSECONDS, ImuSample

LEAST_STEP_NS = 50_000  # between two stamps of a running clock: the period of a 20 kHz IMU
NEAR_NS = 30 * NANOSECONDS  # stamps further from the node's clock are a recording's, or boot time
# A delay that has fallen by this much within this time is a queue that drains, and no offset.
FALL_NS, SETTLING_NS = 100_000_000, 2 * NANOSECONDS
DRIFT = 1e-4  # between two quartz clocks that nothing synchronizes
# Just after the age was over the limit, it must fall to this share: jitter would toggle the flag.
RECOVERY, RECOVERY_NS = 0.7, NANOSECONDS


class Now(NamedTuple):
    """The node's clocks and the state of its IMU queue, at one instant."""

    ns: int  # the node's clock
    steady_ns: int  # a monotonic clock
    simulated: bool  # the node's clock is /clock
    received: int  # samples taken from the queue so far
    heard_ns: int  # when the newest was dealt with, by the node's clock
    caught_up_ns: int  # the core has all samples that came before this, by the system's clock
    head_start_ns: int  # by how much the samples in hand came faster than real time


class StampClock:
    """How the IMU's stamps relate to the node's clock. A delay is arrival less stamp."""

    def __init__(self, limit_ns: int) -> None:
        self._limit_ns = limit_ns
        self._near = self._settled = False
        self._least_ns = math.inf  # the delay nearest to zero
        self._fallen_to_ns, self._fallen_at_ns = math.inf, 0
        self._stamp_ns = self._delay_ns = self._noted_ns = 0

    def note(self, stamp_ns: int, arrival_ns: int, steady_ns: int) -> None:
        delay_ns, elapsed_ns = arrival_ns - stamp_ns, steady_ns - self._noted_ns
        # A queue's delay can grow to any size, but no faster than time: more is a clock step.
        queued = self._near and -NEAR_NS < delay_ns < self._delay_ns + elapsed_ns + NEAR_NS
        self._near = abs(delay_ns) < NEAR_NS or queued
        self._stamp_ns, self._delay_ns, self._noted_ns = stamp_ns, delay_ns, steady_ns
        if self._least_ns > self._limit_ns:
            self._least_ns += DRIFT * elapsed_ns
        if self._near and abs(delay_ns) < abs(self._least_ns):
            self._least_ns = delay_ns
        if self._least_ns < self._fallen_to_ns - FALL_NS:
            self._fallen_to_ns, self._fallen_at_ns = self._least_ns, arrival_ns
        self._settled = abs(arrival_ns - self._fallen_at_ns) > SETTLING_NS

    @property
    def offset_ns(self) -> float:
        """A steady delay that was always there cannot be told from a clock offset."""
        return self._least_ns if self._settled and self._limit_ns < self._least_ns < NEAR_NS else 0

    def age_ns(self, stamp_ns: int, now_ns: int) -> float:
        """Zero for a stamp that is not on the node's clock. The newest may be a stray one."""
        age_ns = now_ns - stamp_ns
        queued = self._near and abs(stamp_ns - self._stamp_ns) < NEAR_NS
        return age_ns - self.offset_ns if queued or abs(age_ns) < NEAR_NS else 0


class Freshness:
    """`stale` is the verdict of the last `check`."""

    def __init__(self, limit: float, topic: str) -> None:
        self._topic = topic
        self._limit_ns = round(limit * NANOSECONDS)
        self._clock = StampClock(self._limit_ns)
        self.stale = False
        self._age_ns = 0.0
        self._exceeded_ns = 0  # when it was last over the limit
        # Of the newest sample: its stamp, when it came, and its time on the link and in the node.
        self._stamp_ns = self._came_ns = self._waited_ns = 0
        self._link_ns = 0.0
        self._arrival_ns = self._received = 0
        self._unread_ns = 0  # how long the oldest sample that the core lacks may have waited
        # How long before that one the stamps last advanced, and the state.
        self._standing_ns = self._unused_ns = 0
        self._state_ns: int | None = None

    def note(self, sample: ImuSample, now: Now) -> None:
        """Each sample, as the core gets it."""
        arrival_ns = sample.arrival_ns or now.ns
        came_ns = min(arrival_ns + now.head_start_ns, now.ns)
        stamp_ns, since_ns = sample.stamp_ns or arrival_ns, max(came_ns - self._came_ns, 0)
        if not now.simulated:
            self._clock.note(sample.stamp_ns, arrival_ns, now.steady_ns)
        elif arrival_ns != self._arrival_ns:
            # /clock may be read late, but a new value is no earlier than the previous sample.
            self._clock.note(self._stamp_ns, arrival_ns, now.steady_ns)
        runs = abs(stamp_ns - self._stamp_ns) >= LEAST_STEP_NS
        self._standing_ns = 0 if runs else self._standing_ns + since_ns
        self._unused_ns += since_ns
        self._stamp_ns, self._came_ns, self._waited_ns = stamp_ns, came_ns, now.ns - came_ns
        self._arrival_ns, self._received = arrival_ns, now.received
        self._link_ns = self._clock.age_ns(stamp_ns, arrival_ns)

    def check(self, now: Now, state_ns: Callable[[], int | None], drained: bool = False) -> None:
        """`state_ns` gives the stamp of the core's estimate, if it has one.

        `drained` says that the core has been given all that has come.
        """
        if now.simulated and now.received == self._received:
            self._came_ns = now.heard_ns  # it is dated again behind a backlog
        self._unread_ns = 0 if now.simulated else now.ns - now.caught_up_ns
        recovering = self.stale and abs(now.ns - self._exceeded_ns) < RECOVERY_NS
        limit_ns = self._limit_ns * (RECOVERY if recovering else 1)
        self._age_ns = self._age(self._stamp_ns, self._standing_ns, now.ns)
        # The state is no newer than the sample, so it cannot end a staleness that the sample has.
        if (self._age_ns <= limit_ns or not self.stale) and (stamp_ns := state_ns()) is not None:
            if stamp_ns != self._state_ns:
                self._state_ns, self._unused_ns = stamp_ns, self._standing_ns
            self._age_ns = self._age(stamp_ns, self._unused_ns, now.ns)
        if self._age_ns > self._limit_ns:
            self._exceeded_ns = now.ns
        # Simulated time may run at any speed, so the node's own backlog says nothing there.
        self.stale = self._age_ns > limit_ns and (self.stale or drained or not now.simulated)

    def admits(self, stamp_ns: int, now: Now) -> bool:
        """Whether a state from before the newest sample is still young enough to publish."""
        return now.simulated or self._clock.age_ns(stamp_ns, now.ns) <= self._limit_ns

    @property
    def problem(self) -> str | None:
        """Why samples that do come are too old, by the cause that has the largest share."""
        topic, age = self._topic, f"{self._age_ns / NANOSECONDS:.1f} s"
        shares = {
            f"the IMU's clock has stopped: the stamps on {topic} have stood still for {age}": (
                self._standing_ns
            ),
            f"the samples on {topic} are {age} old, as they waited in the node": (
                max(self._waited_ns, self._unread_ns)
            ),
            f"the samples on {topic} come {age} after their stamps, by the node's clock": (
                self._link_ns - self._standing_ns
            ),
        }
        cause = max(shares, key=shares.__getitem__)
        named = self.stale and 0 < shares[cause] >= self._age_ns / 2
        return f"{cause} (input.imu_timeout)" if named else None

    @property
    def reason(self) -> str:
        """Why the state is stale."""
        topic, age = self._topic, self._age_ns / NANOSECONDS
        return self.problem or f"no usable sample on {topic} for {age:.1f} s (input.imu_timeout)"

    @property
    def warning(self) -> str | None:
        if not (offset_ns := self._clock.offset_ns):
            return None
        return (
            f"the IMU's stamps have always been {offset_ns / NANOSECONDS:.1f} s or more behind the "
            "node's clock: taking that as a clock offset, and not as the data's age"
        )

    def _age(self, stamp_ns: int, before_ns: int, now_ns: int) -> float:
        since_ns = abs(now_ns - self._came_ns)  # the node's clock may jump back
        return max(since_ns + before_ns, self._clock.age_ns(stamp_ns, now_ns))
