"""One flight and what must come of it, for the node as a process and for the launch files."""

import math
import signal
import sys
import time
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from std_srvs.srv import Trigger

from gnss_inertial_init import Config, Initializer
from gnss_inertial_init.report.metrics import attitude_error
from gnss_inertial_init.ros.messages import stamp_of, xyz, xyzw
from gnss_inertial_init.simulation.simulator import simulate

SPEED = 10.0
SECOND = 10**9
# The node, with an executor that does nothing from SIGUSR1 until SIGUSR2.
_BLOCKABLE = """
import os, signal, sys, time
from gnss_inertial_init.cli.main import main

def block(*_):
    released.clear()
    os.write(2, b"blocked\\n")
    while not released:
        time.sleep(0.01)

released = []
signal.signal(signal.SIGUSR1, block)
signal.signal(signal.SIGUSR2, lambda *_: released.append(True))
sys.exit(main(sys.argv[1:]))
"""
BLOCKABLE = [sys.executable, "-c", _BLOCKABLE, "node"]


@contextmanager
def blocked(live):
    """Stands in for a node that hangs or is suspended. It must have been started as BLOCKABLE."""
    before = live.node.log.count("blocked")
    live.node.process.send_signal(signal.SIGUSR1)
    try:
        assert live.listener.wait(lambda: live.node.log.count("blocked") > before)
        yield
    finally:
        live.node.process.send_signal(signal.SIGUSR2)


class Vehicle:
    """Sends a flight in real time. Its first `lead_in` seconds are past, and come in a rush.

    `behind` is how far its clock is behind the node's, in seconds.
    """

    def __init__(self, live, lead_in=14.0, behind=0.0):
        self._live, self._stream = live, iter(flight(duration=120.0, start_ns=0).measurements())
        self.next = next(self._stream)
        # The rush takes two seconds or so, and the stamps must not get ahead of the clock.
        self._start_ns = time.time_ns() - round((lead_in - 2) * SECOND)
        self._behind_ns = round(behind * SECOND)

    def fly(self, until, timeout=30.0, share=math.inf, change=lambda sent: sent):
        """Until the condition holds, over a link that passes this share of real time."""
        began, first_ns = time.monotonic(), self.next.stamp_ns
        while not until():
            elapsed, due_ns = time.monotonic() - began, self._start_ns + self.next.stamp_ns
            if elapsed > timeout:
                return False
            passed = (self.next.stamp_ns - first_ns) / SECOND
            if due_ns > time.time_ns() or passed > min(share, SPEED) * elapsed:
                time.sleep(0.002)
                continue
            self._live.player.publish(change(replace(self.next, stamp_ns=due_ns - self._behind_ns)))
            self.next = next(self._stream)
        return True

    def take_off(self):
        """Until the node has caught up with real time, and then been initialized for a second."""
        listener, player = self._live.listener, self._live.player
        since, rushed = time.monotonic(), player.samples

        def steady():
            nonlocal since, rushed
            if time.time_ns() - self._start_ns - self.next.stamp_ns > SECOND // 10:
                rushed = player.samples
            counted = sum(int(listener.report.get(key, 0)) for key in ("imu_received", "imu_lost"))
            if counted <= rushed or not listener.initialized:
                since = time.monotonic()
            return time.monotonic() - since > 1

        assert self.fly(steady, 60), listener.report


def flight(name="sideways", duration=18.0, **setup):
    return simulate(name, duration, **{"imu_rate": 100.0, **setup})


def offline(measurements, parameters=None):
    core = Initializer(Config().with_values(parameters or {}))
    for measurement in measurements:
        core.add(measurement)
    return core


def flags(listener):
    return [message.data for message in listener.heard["initialized"]]


def heading_error(odometry, recording, mounting=(0, 0, 0)):
    body = Rotation.from_quat(xyzw(odometry.pose.pose.orientation))
    imu = body * Rotation.from_euler("xyz", mounting, degrees=True)
    return abs(attitude_error(imu.as_quat(), recording.reference, stamp_of(odometry))[0])


def reset(live):
    client = live.listener.node.create_client(Trigger, "gnss_inertial_init/reset")
    assert client.wait_for_service(timeout_sec=20)
    future = client.call_async(Trigger.Request())
    assert live.listener.wait(future.done)
    return future.result()


def assert_sound(odometry):
    for message in odometry:
        pose, twist = message.pose, message.twist
        numbers = *xyz(pose.pose.position), *xyz(twist.twist.linear), *xyz(twist.twist.angular)
        assert all(map(math.isfinite, numbers))
        assert math.hypot(*xyzw(pose.pose.orientation)) == pytest.approx(1)
        for covariance in (pose.covariance.reshape(6, 6), twist.covariance.reshape(6, 6)):
            assert np.array_equal(covariance, covariance.T)
            assert np.linalg.eigvalsh(covariance).min() > 0


def assert_same_answer(odometry, declaration):
    assert stamp_of(odometry) == declaration.stamp_ns
    pose = odometry.pose.pose
    assert xyzw(pose.orientation) == pytest.approx(declaration.orientation_xyzw, abs=1e-6)
    assert xyz(pose.position) == pytest.approx(declaration.position_enu, abs=1e-6)
    assert xyz(odometry.twist.twist.linear) == pytest.approx(declaration.velocity_body, abs=1e-6)


def fly_and_check_takeoff(live):
    """At rest it waits and says why; in flight it initializes, and its odometry is right."""
    recording, listener = flight("takeoff", 24.0), live.listener
    measurements = list(recording.measurements())
    at_rest = measurements[: len(measurements) // 6]
    live.fly(at_rest, SPEED)
    assert flags(listener) == [False]
    assert not listener.heard["odometry"]
    assert listener.report["initialized"] == "false"

    live.fly(measurements[len(at_rest) :], SPEED)
    assert flags(listener)[:2] == [False, True]
    assert listener.report["imu_lost"] == listener.report["resets"] == "0"
    odometry = list(listener.heard["odometry"])
    assert_sound(odometry)
    assert_same_answer(odometry[0], offline(measurements).declaration)
    assert (odometry[-1].header.frame_id, odometry[-1].child_frame_id) == ("map", "base_link")
    assert heading_error(odometry[0], recording) < 15
    assert heading_error(odometry[-1], recording) < 5
    assert (np.diff([stamp_of(message) for message in odometry]) > 0).all()
