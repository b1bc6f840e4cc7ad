"""The client: under each executor, starting late, and given messages that are old or overtaken."""

import math
import subprocess
import sys
import time
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy import executors
from rclpy.node import Node
from scenario import SECOND, SPEED, flight, offline, reset

from gnss_inertial_init import Handover
from gnss_inertial_init import client as client_module
from gnss_inertial_init.client import HandoverClient
from gnss_inertial_init.handover import to_texts
from gnss_inertial_init.ros.rigs.rig import rig
from gnss_inertial_init.ros.rigs.sandbox import new_namespace

pytestmark = pytest.mark.usefixtures("ros")
EXECUTORS = ["SingleThreadedExecutor", "MultiThreadedExecutor", "EventsExecutor"]
PATIENT = 60.0  # s


@contextmanager
def consumer(live, executor_name):
    """A client in another namespace, with its events and a function that spins until something."""
    module = executors
    if executor_name == "EventsExecutor":
        module = pytest.importorskip("rclpy.experimental")
    executor, events = getattr(module, executor_name)(), []
    node = Node("consumer", namespace=new_namespace())
    name = f"{live.listener.node.get_namespace()}/gnss_inertial_init"
    client = HandoverClient(node, events.append, initializer=name, timeout=PATIENT)
    executor.add_node(node)

    def spin_until(condition):
        deadline = time.monotonic() + PATIENT
        while not condition():
            assert time.monotonic() < deadline, events
            executor.spin_once(timeout_sec=0.05)

    try:
        yield client, events, spin_until
    finally:
        executor.shutdown()
        node.destroy_node()


@pytest.mark.parametrize("executor", EXECUTORS)
def test_it_follows_a_tracking_node(executor):
    measurements = list(flight().measurements())
    with rig({"input.imu_timeout": PATIENT}) as live, consumer(live, executor) as consuming:
        client, events, spin_until = consuming
        live.fly(measurements, SPEED)
        spin_until(lambda: events and client.state.stamp_ns > measurements[-1].stamp_ns - SECOND)
        assert reset(live).success
        spin_until(lambda: len(events) > 1)
        assert (events, client.state, client.age) == (["ready", "withdrawn"], None, math.inf)


@pytest.mark.parametrize("executor", EXECUTORS)
def test_an_early_and_a_late_client_get_a_single_hand_over_and_its_age(executor):
    declared = offline(flight().measurements()).declaration
    parameters = {"output.keep_tracking": False, "input.imu_timeout": PATIENT}
    with rig(parameters) as live, consumer(live, executor) as early:
        before = time.monotonic()
        live.fly(flight().measurements(), SPEED)
        assert live.listener.wait(lambda: live.listener.initialized)
        after = time.monotonic()
        time.sleep(2)
        with consumer(live, executor) as late:
            for client, events, spin_until in (early, late):
                # A heartbeat's delay makes the age seem less, until a prompt one has come.
                spin_until(lambda c=client: c.state and c.age > time.monotonic() - after - 0.5)
                assert client.age < time.monotonic() - before
                assert (events, client.state.stamp_ns) == (["ready"], declared.stamp_ns)


@pytest.fixture(scope="module")
def state():
    return Handover.from_estimate(offline(flight().measurements()).estimate)


@pytest.fixture(params=[-5000.0, 5000.0], ids=["behind", "ahead"])
def link(request, state, monkeypatch):
    """Hands messages to a client at chosen times, from a machine with another clock."""
    now, events = [0.0], []
    clock = SimpleNamespace(monotonic=lambda: now[0], monotonic_ns=lambda: now[0] * SECOND)
    monkeypatch.setattr(client_module, "time", clock)
    node = Node("consumer", namespace=new_namespace())
    client = HandoverClient(node, events.append)

    def wait(until):
        now[0] = max(now[0], until)
        client._tell()

    def deliver(callback, sent, values):
        now[0] = max(now[0], sent)
        values = {"run": "a", "count": 0, "sent_ns": (sent + request.param) * SECOND} | values
        texts = to_texts({key: value for key, value in values.items() if value is not ...})
        pairs = [KeyValue(key=key, value=text) for key, text in texts.items()]
        callback(DiagnosticArray(status=[DiagnosticStatus(values=pairs)]))

    def beat(*times, **values):
        for sent in times:
            deliver(client._on_beat, sent, {"initialized": True, "handed_over": False} | values)

    def hand_over(sent, **values):
        deliver(client._on_handover, sent, vars(state) | {"run": "a"} | values)

    yield SimpleNamespace(client=client, events=events, wait=wait, beat=beat, hand_over=hand_over)
    node.destroy_node()


def test_it_is_not_misled_by_overtaking(link):
    link.beat(0.0, initialized=False)
    link.beat(0.2)
    link.hand_over(0.1)
    assert link.events == ["ready"]
    link.beat(0.4, initialized=False)
    link.hand_over(0.3)
    link.beat(0.6)
    assert link.events == ["ready", "withdrawn"] and link.client.state is None
    link.hand_over(0.8)
    link.beat(0.7, initialized=False)
    link.beat(0.9)
    assert link.events[-1] == "ready" and link.client.age == pytest.approx(0.1, abs=0.01)


def test_messages_that_waited_are_old_and_a_heartbeat_alone_revives_no_state(link):
    link.hand_over(0.0)
    link.beat(0.1, 0.3)
    link.wait(5.0)
    link.hand_over(0.4)
    link.beat(0.5, 0.7)
    link.beat(5.1, 5.3)
    assert link.events == ["ready", "stale"] and link.client.state is None
    link.hand_over(5.4)
    assert link.events[2:] == ["ready"]


def test_the_last_words_of_a_dead_node_give_no_state(link):
    link.wait(60.0)
    link.hand_over(0.0)
    link.beat(0.1)
    assert not link.events and link.client.state is None


def test_a_single_hand_over_ages_and_stands_while_the_node_lives(link):
    link.beat(100.0, 100.2, handed_over=True)
    link.hand_over(10.0)
    link.beat(101.0, 101.8, 102.6, handed_over=True)
    assert link.events == ["ready"] and link.client.age == pytest.approx(92.6, abs=0.01)
    link.wait(104.0)
    assert link.events == ["ready", "stale"] and link.client.age == math.inf


@pytest.mark.parametrize("other", [{"count": 1}, {"run": "b"}])
def test_a_missed_withdrawal_shows_in_the_next_heartbeat(link, other):
    link.hand_over(0.0)
    link.beat(0.1, 0.3)
    link.beat(0.5, 0.7, **other)
    assert link.client.state is None
    link.hand_over(0.8, **other)
    assert link.events[-1] == "replaced"


def test_a_message_need_not_say_when_it_was_sent(link):
    link.hand_over(0.0, sent_ns=...)
    link.beat(0.1, 0.3, sent_ns=...)
    link.wait(2.0)
    assert link.events == ["ready", "stale"]


def test_it_offers_isolate_without_loading_a_rig():
    code = "import sys; from gnss_inertial_init.client import isolate; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True, timeout=60).split()
    assert "gnss_inertial_init.client" in loaded
    assert "gnss_inertial_init.ros.rigs" not in loaded
