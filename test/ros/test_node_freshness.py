"""The node on old data, or when it hangs. test_freshness.py has the rules for the data's age."""

import contextlib
import itertools
import os
import signal
import subprocess
import time
from dataclasses import replace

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
from gnss_inertial_init.ros import queues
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
YEAR = 365 * 86400.0  # s


class Sent:
    """Messages with the time at which the node sent them, which a busy test does not shift."""

    def __init__(self, live, kind, topic):
        qos = QoSProfile(depth=4000)
        self._subscription = queues.subscribe(live.listener.node, kind, topic, qos)

    def take(self):
        taken = queues.take_all(self._subscription, 4000)
        return [(message, info["source_timestamp"]) for message, info in taken]


def test_stamps_that_stand_still_withdraw_it_and_are_named():
    with rig() as live:
        listener, vehicle = live.listener, Vehicle(live)
        vehicle.take_off()
        stopped_ns = time.time_ns()

        def stopped(sent):
            return replace(sent, stamp_ns=stopped_ns) if isinstance(sent, ImuSample) else sent

        def named():
            return "the IMU's clock has stopped" in listener.report["message"]

        assert vehicle.fly(named, change=stopped)
        assert listener.wait(lambda: not listener.initialized)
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


def test_a_hang_is_not_blamed_on_the_imu_when_its_backlog_begins_with_a_fix():
    with rig({"input.imu_timeout": 1.5}, BLOCKABLE) as live:
        listener, vehicle = live.listener, Vehicle(live, behind=YEAR)
        vehicle.take_off()
        assert vehicle.fly(lambda: not isinstance(vehicle.next, ImuSample))
        time.sleep(0.1)  # for the node to use the samples before it
        before = len(live.node.log)
        with blocked(live):
            vehicle.fly(lambda: False, timeout=3)
        assert vehicle.fly(lambda: "no longer initialized" in live.node.log[before:])
        assert "as they waited in the node" in live.node.log[before:]
        assert vehicle.fly(lambda: flags(listener)[-3:] == [True, False, True])


def test_on_simulated_time_a_steady_delay_is_a_clock_offset_and_changes_no_answer():
    measurements = list(flight(duration=20.0).measurements())
    with rig({"use_sim_time": True}, clock=True) as live:
        tick = live.player.tick
        live.player.tick = lambda stamp_ns: tick(stamp_ns + 3 * SECOND)
        # The node takes a delay for an offset only once it has held for 2 s, and a backlog changes
        # it. So it gets the first samples with no backlog, and catches up before it declares.
        for start, end in itertools.pairwise((0, 4, 8, 300, -300)):
            live.fly(measurements[start:end], SPEED)
        assert live.listener.initialized
        assert_same_answer(live.listener.heard["odometry"][0], offline(measurements).declaration)
        assert "taking that as a clock offset" in live.listener.report["warning 1"]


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


def test_a_backlog_that_comes_in_parts_after_a_suspension_is_all_old():
    arrivals = queues.Arrivals()
    start = arrivals.emptied_ns
    assert arrivals.date([], start + 5 * SECOND) == []
    for part in range(1, 5):
        sent = [start + part * SECOND, start + part * SECOND + 1000]
        assert arrivals.date(sent, start + 5 * SECOND + part * 1000) == sent
