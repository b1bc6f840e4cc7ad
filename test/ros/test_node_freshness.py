"""`initialized` and the odometry when the data grows old, or the node stops working."""

import contextlib
import itertools
import os
import signal
import subprocess
import sys
import time
from dataclasses import replace
from types import SimpleNamespace

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from rclpy.duration import Duration
from rclpy.qos import DurabilityPolicy, LivelinessPolicy, QoSProfile
from scenario import (
    BLOCKABLE,
    SECOND,
    SPEED,
    Vehicle,
    assert_same_answer,
    blocked,
    flags,
    flight,
    heading_error,
    offline,
    reset,
)
from std_msgs.msg import Bool

from gnss_inertial_init import ImuSample
from gnss_inertial_init.ros import freshness, queues
from gnss_inertial_init.ros.messages import stamp_of
from gnss_inertial_init.ros.player import Player
from gnss_inertial_init.ros.rigs.listener import Listener
from gnss_inertial_init.ros.rigs.rig import Rig, rig
from gnss_inertial_init.ros.rigs.sandbox import NODE_COMMAND, new_namespace

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks

pytestmark = pytest.mark.usefixtures("ros")
LIMIT, YEAR = 0.5, 365 * 86400.0  # s
# The node, which after SIGUSR1 stalls once between reading its queue and checking the data's age.
STALLING = """
import signal, sys, time
from gnss_inertial_init.cli.main import main
from gnss_inertial_init.ros.outputs import Outputs

def stall(outputs, count=Outputs.count_subscribers):
    time.sleep(delays.pop() if delays else 0)
    count(outputs)

delays, Outputs.count_subscribers = [], stall
signal.signal(signal.SIGUSR1, lambda *_: delays.append(1.0))
sys.exit(main(sys.argv[1:]))
"""


class Sent:
    """Messages with the time at which the node sent them, which a busy test does not shift."""

    def __init__(self, live, kind, topic):
        qos = QoSProfile(depth=4000)
        self._subscription = queues.subscribe(live.listener.node, kind, topic, qos)

    def take(self):
        taken = queues.take_all(self._subscription, 4000)
        return [(message, info["source_timestamp"]) for message, info in taken]


def assert_fresh(odometry):
    ages = [(sent_ns - stamp_of(message)) / SECOND for message, sent_ns in odometry.take()]
    # A busy machine may hold the node up between its check and its message, but not twice.
    assert len(ages) > 20 and sorted(ages)[-2] < LIMIT + 0.1


def for_seconds(span):
    end = time.monotonic() + span
    return lambda: time.monotonic() > end


def test_a_slow_or_stalled_link_is_false_until_it_has_caught_up():
    with rig() as live:
        listener, vehicle = live.listener, Vehicle(live)
        odometry = Sent(live, Odometry, "odometry")
        vehicle.take_off()
        assert vehicle.fly(lambda: not listener.initialized, share=0.6)
        before = flags(listener), len(listener.heard["odometry"])
        assert vehicle.fly(lambda: " come 1." in listener.report["message"], share=0.6)
        assert "s after their stamps, by the node's clock" in listener.report["message"]
        assert flags(listener) == before[0]
        vehicle.take_off()

        time.sleep(2.5)
        assert not listener.initialized
        vehicle.take_off()
        assert_fresh(odometry)
    assert listener.report["resets"] == "0"
    assert "clock offset" not in live.node.log


@pytest.mark.parametrize(("behind", "creep_ns"), [(0, 1), (YEAR, 0), (YEAR, 1000)])
def test_stamps_that_stand_still_are_false_within_a_second(behind, creep_ns):
    with rig() as live:
        listener, vehicle = live.listener, Vehicle(live, behind=behind)
        flag = Sent(live, Bool, "initialized")
        vehicle.take_off()
        flag.take()
        stopped_ns = time.time_ns()
        stamps = itertools.count(stopped_ns - round(behind * SECOND), creep_ns)

        def stopped(sent):
            return replace(sent, stamp_ns=next(stamps)) if isinstance(sent, ImuSample) else sent

        vehicle.fly(for_seconds(3), change=stopped)
        ((message, sent_ns),) = flag.take()
        assert not message.data and sent_ns - stopped_ns < SECOND
        assert "the IMU's clock has stopped" in listener.report["message"]
    assert "gnss.delay" not in live.node.log + listener.report["message"]


@pytest.mark.parametrize("behind", [0, YEAR], ids=["the node's clock", "another clock"])
def test_a_hung_node_loses_liveliness_and_then_publishes_nothing_old(behind):
    with rig(command=BLOCKABLE) as live:
        listener, vehicle, alive = live.listener, Vehicle(live, behind=behind), {}
        for kind in (LivelinessPolicy.AUTOMATIC, LivelinessPolicy.MANUAL_BY_TOPIC):
            qos = QoSProfile(
                depth=1,
                durability=DurabilityPolicy.TRANSIENT_LOCAL,
                liveliness=kind,
                liveliness_lease_duration=Duration(seconds=2),
            )
            events = SubscriptionEventCallbacks(
                liveliness=lambda event, kind=kind: alive.update({kind: event.alive_count})
            )
            listener.node.create_subscription(
                Bool, "initialized", lambda _: None, qos, event_callbacks=events
            )
        heartbeat = Sent(live, DiagnosticArray, "gnss_inertial_init/heartbeat")
        odometry = Sent(live, Odometry, "odometry")
        vehicle.take_off()
        assert vehicle.fly(lambda: list(alive.values()) == [1, 1])
        before = len(flags(listener))
        with blocked(live):
            began_ns = time.time_ns()
            *_, (beat, sent_ns) = heartbeat.take()
            assert abs(stamp_of(beat) - sent_ns) < SECOND
            assert ("initialized", "true") in [(p.key, p.value) for p in beat.status[0].values]
            assert vehicle.fly(lambda: list(alive.values()) == [0, 0], timeout=3)
            assert listener.initialized and len(heartbeat.take()) <= 1
            ended_ns = time.time_ns()
        vehicle.take_off()
        assert list(alive.values()) == [1, 1]
        assert flags(listener)[before:][:2] == [False, True]
        stamps = [stamp_of(message) + round(behind * SECOND) for message, _ in odometry.take()]
        assert stamps[-1] > ended_ns
        assert not [stamp for stamp in stamps if began_ns < stamp < ended_ns - SECOND]
        assert "as they waited in the node" in live.node.log

        live.node.process.kill()
        assert listener.wait(lambda: list(alive.values()) == [0, 0], timeout=3)
        assert listener.initialized


def test_a_stall_of_the_node_is_not_blamed_on_the_imu():
    with rig(command=[sys.executable, "-c", STALLING, "node"]) as live:
        vehicle = Vehicle(live)
        vehicle.take_off()
        before = len(live.node.log)
        live.node.process.send_signal(signal.SIGUSR1)
        assert vehicle.fly(lambda: "no longer initialized" in live.node.log[before:])
        said = live.node.log[before:]
    assert "as they waited in the node" in said and "no usable sample" not in said


def test_an_old_bag_played_slowly_stays_true():
    measurements = list(flight().measurements())
    with rig() as live:
        live.player.play(measurements[:-250], SPEED)
        assert live.listener.wait(lambda: live.listener.initialized)
        live.player.play(measurements[-250:-200], 0.6)
        before = flags(live.listener)
        live.player.play(measurements[-200:], 0.6)
        assert before[-1] and flags(live.listener) == before


def test_simulated_time_measures_a_slow_link_and_allows_for_an_offset():
    measurements = list(flight(duration=20.0).measurements())
    with rig({"use_sim_time": True}, clock=True) as live:
        tick, offsets = live.player.tick, itertools.repeat(3 * SECOND)
        live.player.tick = lambda stamp_ns: tick(stamp_ns + next(offsets))
        # The node takes a delay for an offset only once it has held for 2 s, and a backlog changes
        # it. So it gets the first samples with no backlog, and catches up before it declares.
        for start, end in itertools.pairwise((0, 4, 8, 300, -300)):
            live.fly(measurements[start:end], SPEED)
        assert live.listener.initialized
        assert_same_answer(live.listener.heard["odometry"][0], offline(measurements).declaration)
        assert "taking that as a clock offset" in live.listener.report["warning 1"]
        offsets = itertools.count(3 * SECOND, SECOND // 150)
        live.fly(measurements[-300:], 2.0)
        assert not live.listener.initialized
    assert "after their stamps" in live.listener.report["message"]


def test_a_remembered_place_is_never_the_origin_whatever_the_fixes_frames():
    recording, numbers = flight(), itertools.count()

    def spoilt(sent):
        if isinstance(sent, ImuSample):
            return sent
        number = next(numbers)
        return replace(sent, latitude=sent.latitude - 40 * (number < 3), receiver=f"fix{number}")

    with rig({"input.imu_timeout": 5.0}) as live:
        live.fly(map(spoilt, recording.measurements()), SPEED)
    assert [round(origin.latitude, 2) for origin in live.listener.heard["origin"]] == [41.68]
    assert heading_error(live.listener.heard["odometry"][-1], recording) < 10


def test_a_single_hand_over_waits_for_fresh_data_and_says_what_it_did():
    with rig({"output.keep_tracking": False}) as live:
        listener, vehicle = live.listener, Vehicle(live, lead_in=25.0)
        odometry = Sent(live, Odometry, "odometry")
        vehicle.take_off()
        ((message, sent_ns),) = odometry.take()
        assert sent_ns - stamp_of(message) < SECOND
        assert listener.wait(lambda: listener.report["state"] == "handed_over")
        assert listener.wait(lambda: listener.report["message"].startswith("handed over"))
        assert reset(live).success
        assert listener.wait(lambda: listener.report["resets"] == "1")
        assert flags(listener) == [False, True, False]
        assert listener.report["state"] == "collecting"


def test_a_full_log_pipe_blocks_nothing_and_sighup_withdraws(tmp_path):
    namespace, (unread, pipe) = new_namespace(), os.pipe()
    os.set_blocking(pipe, False)
    with contextlib.suppress(BlockingIOError):
        while True:
            os.write(pipe, b"\n" * 1024)
    os.set_blocking(pipe, True)
    # At this level rcl logs far more than any buffer on the way holds.
    words = [*NODE_COMMAND, "--ros-args", "-r", f"__ns:={namespace}", "--log-level", "debug"]
    node = subprocess.Popen(
        [*words, "--disable-external-lib-logs"],
        stdout=pipe,
        stderr=pipe,
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),  # the tests may ignore it
    )
    try:
        with Listener(namespace) as listener:
            live = Rig(Player(listener.node), listener)
            live.connect()
            Vehicle(live).take_off()
            node.send_signal(signal.SIGHUP)
            assert node.wait(20) == 0
            assert listener.wait(lambda: not listener.initialized)
        assert os.get_blocking(pipe)
    finally:
        node.kill()
        os.close(unread)
        os.close(pipe)


@pytest.mark.parametrize(
    ("delays", "age"),
    [
        ([0.02, 0.3], 0.3),
        ([0.02, *range(1, 101)], 100),  # a queue may grow to any length
        ([3.0] * 4 + [3.2], 0.2),  # a clock that was never synchronized
        ([3.0, 4.0, 5.0, 6.0], 3),  # a node that started behind a growing queue
        ([9.0, 8.5, 8.0, 7.5, 7.0], 7),  # or behind one that drains
        ([YEAR, YEAR + 5], 0),  # an old bag, played slowly
        ([0.02, YEAR], 0),  # the autopilot restarts, in boot time
        ([0.02, 2.0, YEAR, 2.0], 2),  # a stray stamp
        ([YEAR, 0.02, 2.0], 2),  # boot time, and then the date
    ],
)
def test_the_nodes_clock_measures_only_stamps_that_are_on_it(delays, age, monkeypatch):
    ticks = itertools.count(0, SECOND)
    monkeypatch.setattr(freshness, "time", SimpleNamespace(monotonic_ns=lambda: next(ticks)))
    clock = freshness.StampClock(round(LIMIT * SECOND))
    for second, delay in enumerate(delays):
        clock.note(round((second - delay) * SECOND), second * SECOND)
    newest = round((second - delay) * SECOND), second * SECOND
    assert clock.age_ns(*newest) / SECOND == pytest.approx(age, abs=0.01)


def test_a_stray_stamp_neither_hides_an_age_nor_invents_one():
    clock, now_ns = freshness.StampClock(round(LIMIT * SECOND)), time.time_ns()
    clock.note(now_ns, now_ns)
    clock.note(SECOND, now_ns)
    assert clock.age_ns(now_ns - 6 * SECOND, now_ns) == 6 * SECOND
    clock.note(now_ns, now_ns)
    assert clock.age_ns(SECOND, now_ns) == 0


def test_a_backlog_that_comes_in_parts_after_a_suspension_is_all_old():
    arrivals = queues.Arrivals()
    start = arrivals.emptied_ns
    assert arrivals.date([], start + 5 * SECOND) == []
    for part in range(1, 5):
        sent = [start + part * SECOND, start + part * SECOND + 1000]
        assert arrivals.date(sent, start + 5 * SECOND + part * 1000) == sent
