"""A heading from a topic, from an operator and from a parameter, on the real node."""

import math

import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseWithCovarianceStamped
from scenario import SPEED, assert_same_answer, flags, flight, heading_error, offline, reset
from std_msgs.msg import Float64

from gnss_inertial_init import Heading
from gnss_inertial_init.handover import from_texts, handover_from
from gnss_inertial_init.headings import PLAYED
from gnss_inertial_init.ros.messages import set_xyzw
from gnss_inertial_init.ros.player import Player
from gnss_inertial_init.ros.rigs.rig import rig
from gnss_inertial_init.ros.rigs.sandbox import NODE_COMMAND, NodeProcess, new_namespace
from gnss_inertial_init.simulation.headings import HeadingSource, with_headings

pytestmark = pytest.mark.usefixtures("ros")
PATIENT = {"input.imu_timeout": 30.0}
VERIFIED = {"heading.verified": True}


def compass(yaw):
    return (90 - math.degrees(yaw)) % 360


def on_the_pad(duration):
    """The recording, and the true yaw."""
    recording = flight("rest", duration)
    return recording, HeadingSource(error=0).readings(recording.reference, 0)[0].yaw


def test_swapped_antennas_that_are_called_verified_are_overruled_in_flight():
    recording = with_headings(flight("takeoff", 26.0), HeadingSource(offset_deg=180))
    sent = list(recording.measurements())
    with rig(PLAYED | PATIENT | VERIFIED, headings=True) as live:
        live.listener.subscribe(DiagnosticArray, "gnss_inertial_init/handover")
        live.settle()
        live.fly(sent, SPEED)
    heard, report = live.listener.heard, live.listener.report
    assert flags(live.listener)[:4] == [False, True, False, True]
    assert_same_answer(heard["odometry"][0], declared_first(sent))
    assert heading_error(heard["odometry"][-1], recording) < 5
    first, *_, last = (
        handover_from(from_texts({pair.key: pair.value for pair in message.status[0].values}))
        for message in heard["handover"]
    )
    assert (first.heading_confirmed, first.heading_offset_deg, first.count) == (False, None, 0)
    assert (last.heading_confirmed, last.count, report["heading_confirmed"]) == (True, 1, "true")
    for offset in (last.heading_offset_deg, float(report["heading_offset_deg"])):
        assert abs(offset) == pytest.approx(180, abs=5)
    assert int(report["heading_received"]) == live.player.headings
    assert "set heading.offset_deg" in live.node.log
    assert (report["heading_standing"], live.listener.heard["diagnostics"][-1].level) == (
        "rejected",
        DiagnosticStatus.WARN,
    )


def test_by_default_it_waits_for_the_motion_and_then_logs_the_parameter():
    sent = list(with_headings(flight("takeoff", 26.0), HeadingSource()).measurements())
    with rig(PLAYED | PATIENT, headings=True) as live:
        live.fly(sent[:600], SPEED)
        assert flags(live.listener) == [False]
        assert "has not been checked on this vehicle" in live.listener.report["message"]
        live.fly(sent[600:], SPEED)
        assert flags(live.listener) == [False, True]
        assert live.listener.report["heading_standing"] == "trusted"
    assert "heading.verified: true" in live.node.log


def test_a_respawned_node_starts_unverified(tmp_path):
    sent = list(with_headings(flight("rest", 8.0), HeadingSource()).measurements())
    command = [*NODE_COMMAND, "--origin-file", str(tmp_path / "origin.json")]
    for expected in ([False, True], [False]):
        with rig(PLAYED | PATIENT | VERIFIED, command, headings=True) as live:
            live.fly(sent, SPEED)
            assert flags(live.listener) == expected
    assert "heading.verified is not used after a restart" in live.node.log


def declared_first(sent):
    return offline(sent, VERIFIED | {"output.keep_tracking": False}).declaration


class Compass(Player):
    """Sends degrees with no stamp, as MAVROS does."""

    def __init__(self, node):
        super().__init__(node)
        self.degrees = node.create_publisher(Float64, "heading", 100)

    def publish(self, measurement):
        if isinstance(measurement, Heading):
            self.degrees.publish(Float64(data=compass(measurement.yaw)))
        else:
            super().publish(measurement)


def test_degrees_without_a_stamp_and_a_silent_source_that_is_no_error():
    recording = with_headings(flight("rest", 8.0), HeadingSource())  # not on the node's clock
    parameters = VERIFIED | {"heading.source": "degrees", "heading.sigma_deg": 1.0}
    with rig(parameters | PATIENT, player=Compass) as live:
        listener = live.listener
        live.settle()
        assert "no heading yet on" in listener.report["message"]
        sent = list(recording.measurements())
        live.player.play(sent[:-400], SPEED)
        live.fly([each for each in sent[-400:] if not isinstance(each, Heading)])
        named = [s for s in listener.heard["diagnostics"] if "no heading on" in s.message]
        assert named[0].level == DiagnosticStatus.WARN
        assert listener.initialized
    assert heading_error(listener.heard["odometry"][-1], recording) < 3


def test_an_operator_corrects_a_heading_from_rviz_and_is_told_of_mistakes():
    recording, yaw = on_the_pad(20.0)
    sent = list(recording.measurements())
    click = PoseWithCovarianceStamped()
    set_xyzw(click.pose.pose.orientation, (0, 0, math.sin(yaw / 2), math.cos(yaw / 2)))
    click.pose.covariance[35] = 0.06853891909122467  # RViz's
    with rig(PATIENT) as live:
        node, listener = live.listener.node, live.listener
        degrees = node.create_publisher(Float64, "gnss_inertial_init/set_heading", 10)
        rviz = node.create_publisher(type(click), "gnss_inertial_init/initialpose", 10)
        live.player.wait_for_subscribers(30)

        def answered(publisher, message, words):
            publisher.publish(message)
            return listener.wait(lambda: words in live.node.log, 10)

        assert answered(degrees, Float64(data=10.0), "no IMU sample")
        live.player.play(sent[:100], SPEED)
        assert answered(degrees, Float64(data=400.0), "400 is not from 0 to 360")
        assert answered(rviz, click, "set RViz's fixed frame to map")
        assert answered(degrees, Float64(data=compass(yaw + 1)), f"{compass(yaw + 1):.1f} deg")
        live.fly(sent[100:1000], SPEED)
        wrong = listener.heard["odometry"][-1]
        click.header.frame_id = "map"
        assert answered(rviz, click, f"{compass(yaw):.1f} deg from true north, sigma 2.0")
        live.fly(sent[1000:], SPEED)
        assert flags(listener) == [False, True, False, True]
    assert heading_error(wrong, recording) == pytest.approx(math.degrees(1), abs=3)
    assert heading_error(listener.heard["odometry"][-1], recording) < 3
    assert (listener.report["resets"], listener.report["heading_confirmed"]) == ("1", "false")


def test_the_initial_heading_is_for_the_first_core_of_the_first_process(tmp_path):
    recording, yaw = on_the_pad(20.0)
    sent = list(recording.measurements())
    parameters = PATIENT | {"heading.initial_deg": compass(yaw), "output.keep_tracking": False}
    command = [*NODE_COMMAND, "--origin-file", str(tmp_path / "origin.json")]
    with rig(parameters, command) as live:
        live.fly(sent[:1000], SPEED)
        assert heading_error(live.listener.heard["odometry"][0], recording) < 3
        reset(live)  # after a hand-over the node has not watched the vehicle
        live.fly(sent[1000:], SPEED)
        assert flags(live.listener) == [False, True, False]
    (tmp_path / "origin.json").unlink()  # as if it had died before its first fix
    with rig(parameters, command) as live:
        live.fly(sent[:1000], SPEED)
        assert flags(live.listener) == [False]
    assert "heading.initial_deg is not used" in live.node.log


@pytest.mark.parametrize(
    ("source", "words"), [("quaternion", "set heading.convention"), ("px4", "input.source: px4")]
)
def test_a_source_that_cannot_be_read_is_refused_at_start(source, words):
    with NodeProcess(new_namespace(), {"heading.source": source}) as node:
        assert node.process.wait(60) == 2
    assert words in node.log
