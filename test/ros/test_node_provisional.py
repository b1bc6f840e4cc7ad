"""The state before and between declarations."""

import threading
from contextlib import contextmanager

import numpy as np
import pytest
from nav_msgs.msg import Odometry
from scenario import SPEED, assert_sound, flags, flight, heading_error, reset

from gnss_inertial_init import Initializer
from gnss_inertial_init.ros.messages import stamp_of, xyz
from gnss_inertial_init.ros.node import InitializerNode
from gnss_inertial_init.ros.player import Player
from gnss_inertial_init.ros.rigs.listener import Listener
from gnss_inertial_init.ros.rigs.rig import Rig, rig
from gnss_inertial_init.ros.rigs.sandbox import new_namespace
from gnss_inertial_init.simulation.simulator import Setup

pytestmark = pytest.mark.usefixtures("ros")
TOPIC = "gnss_inertial_init/provisional"


def subscribe(live):
    live.listener.subscribe(Odometry, TOPIC)
    live.settle()
    live.settle()  # the node has looked for subscribers by now


def test_it_converges_honestly_and_then_is_the_odometry():
    recording = flight("takeoff", 24.0)
    with rig({"gnss.origin": Setup().origin, "input.imu_timeout": 5.0}) as live:
        subscribe(live)
        live.fly(recording.measurements(), SPEED / 2)
    provisional, odometry = (list(live.listener.heard[n]) for n in ("provisional", "odometry"))
    assert_sound(provisional)
    assert flags(live.listener)[:2] == [False, True]
    assert live.listener.report["state"] == "tracking"

    early = [m for m in provisional if stamp_of(m) < stamp_of(odometry[0])]
    sigmas = np.degrees(np.sqrt([m.pose.covariance[35] for m in early]))
    errors = np.array([heading_error(m, recording) for m in early])
    assert sigmas[0] > 45 and sigmas[-1] < 10
    assert errors.max() > 15 and (errors < 4 * sigmas).all()
    truth = recording.reference
    rows = np.searchsorted(truth.stamps_ns, [stamp_of(m) for m in early])
    assert np.abs([xyz(m.pose.pose.position) for m in early] - truth.position_enu[rows]).max() < 5

    assert set(np.diff([stamp_of(m) for m in provisional])[1:]) == {20_000_000}
    by_stamp = {stamp_of(m): m for m in provisional}
    assert all(by_stamp[stamp_of(m)] == m for m in odometry[2:-1])


def test_it_goes_on_when_the_odometry_has_stopped():
    measurements = list(flight().measurements())
    with rig({"input.imu_timeout": 5.0, "output.odometry_rate": 10}) as live:
        subscribe(live)
        live.fly(measurements, SPEED)
        assert reset(live).success
        heard = live.listener.heard
        before = len(heard["odometry"]), len(heard["provisional"])
        live.fly(flight("rest", 6.0).measurements(), SPEED)  # on a clock that begins again
    assert before[0] and len(heard["odometry"]) == before[0]
    assert 30 < len(heard["provisional"]) - before[1] <= 61
    assert np.degrees(np.sqrt(heard["provisional"][-1].pose.covariance[35])) > 45
    assert live.listener.report["initialized"] == "false"


@contextmanager
def spinning(node):
    stop = threading.Event()
    thread = threading.Thread(target=node.spin, args=(stop.is_set,))
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
        node.destroy_node()


def test_nothing_is_computed_while_nobody_subscribes(monkeypatch):
    calls, propagated = [], Initializer.propagated
    monkeypatch.setattr(Initializer, "propagated", lambda core: calls.append(1) or propagated(core))
    namespace, measurements = new_namespace(), list(flight("rest", 8.0).measurements())
    node = InitializerNode(namespace=namespace)
    with Listener(namespace) as listener:
        live = Rig(Player(listener.node), listener)
        with spinning(node):
            live.connect()
            live.fly(measurements[:400], SPEED)
            assert int(listener.report["epochs"]) > 0 and not calls
            subscribe(live)
            live.fly(measurements[400:], SPEED)
    assert calls and listener.heard["provisional"]
