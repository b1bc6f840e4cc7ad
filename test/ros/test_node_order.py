"""The order of the two inputs behind a backlog, whatever times the middleware reports."""

import time
from itertools import pairwise
from types import SimpleNamespace

import pytest
from rclpy.node import Node
from scenario import flight

from gnss_inertial_init import Config, Fix
from gnss_inertial_init.estimation.intake.journal import Journal
from gnss_inertial_init.estimation.intake.receivers import Receivers
from gnss_inertial_init.ros import queues
from gnss_inertial_init.ros.inbox import Inbox
from gnss_inertial_init.ros.player import Player
from gnss_inertial_init.ros.rigs.sandbox import new_namespace

pytestmark = pytest.mark.usefixtures("ros")
SECOND = 10**9
HOUR = 3600 * SECOND


@pytest.mark.parametrize(
    ("received", "imu_clock", "fix_clock"),
    [(time.time_ns, 0, 0), (lambda: 0, 0, 0), (time.time_ns, HOUR, -HOUR)],
    ids=["Cyclone on Jazzy", "Cyclone on Humble", "senders with wrong clocks"],
)
def test_a_backlog_is_merged_as_it_was_sent(monkeypatch, received, imu_clock, fix_clock):
    def take_all(subscription, depth, take_all=queues.take_all):
        taken = take_all(subscription, depth)
        for _, info in taken:
            info["received_timestamp"] = received()
            info["source_timestamp"] += imu_clock if subscription.raw else fix_clock
        return taken

    monkeypatch.setattr(queues, "take_all", take_all)
    node, used = Node("backlog", namespace=new_namespace()), []
    inbox, player = Inbox(node, Config(), used.append), Player(node)
    player.wait_for_subscribers(30)
    sent = list(flight("rest", 12.0, imu_rate=50.0).measurements())
    inbox.drain()
    player.play(sent, speed=5)  # slowly enough that a busy machine's pauses do not count
    player.flush()
    # Between two takes, a busy machine's pause would count fivefold against a sender's clock.
    now_ns = time.time_ns()
    still = SimpleNamespace(time_ns=lambda: now_ns, monotonic_ns=time.monotonic_ns)
    monkeypatch.setattr("gnss_inertial_init.ros.inbox.time", still)
    inbox.drain()
    node.destroy_node()

    assert len(used) == len(sent)
    if not imu_clock:
        assert [(type(m), m.stamp_ns) for m in used] == [(type(m), m.stamp_ns) for m in sent]
    for before, one in pairwise(used):
        if isinstance(one, Fix):  # the core allows 5 s
            assert abs(one.stamp_ns - before.stamp_ns) < SECOND
    assert inbox.take_lag() > 0.5


def test_arrivals_follow_a_senders_clock_that_is_set():
    arrivals = queues.Arrivals()
    start = arrivals.emptied_ns
    for step, clock in enumerate([0, 0, HOUR, HOUR, -HOUR, -HOUR], start=1):
        now = start + step * SECOND
        first, last = arrivals.date([now + clock - SECOND // 2, now + clock - SECOND // 4], now)
        assert now - SECOND <= first and last <= now
        assert last - first == SECOND // 4


def test_a_clock_jump_between_two_receivers_is_no_reason_to_change_over():
    receivers = Receivers(Journal())
    assert receivers.follows("0", SECOND, True)
    assert not receivers.follows("1", SECOND, True)
    assert not receivers.follows("1", HOUR, True)
    assert receivers.follows("0", HOUR, True)
