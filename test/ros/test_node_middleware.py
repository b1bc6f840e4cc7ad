"""Damaged messages, subscribers, and what the node says when nothing comes."""

import pytest
from geometry_msgs.msg import Vector3Stamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.serialization import serialize_message
from scenario import SPEED, Vehicle, assert_same_answer, flight, offline
from std_msgs.msg import Empty

from gnss_inertial_init import Config, Fix
from gnss_inertial_init.ros.messages import fix_message, imu_message
from gnss_inertial_init.ros.node import InitializerNode
from gnss_inertial_init.ros.outputs import LATCHED, Outputs
from gnss_inertial_init.ros.rigs.listener import Listener
from gnss_inertial_init.ros.rigs.rig import rig
from gnss_inertial_init.ros.rigs.sandbox import NODE_COMMAND, NodeProcess, new_namespace

pytestmark = pytest.mark.usefixtures("ros")


def test_truncated_messages_are_counted_and_the_flight_goes_on():
    sent = list(flight().measurements())
    fix = next(measurement for measurement in sent if isinstance(measurement, Fix))
    sample = next(measurement for measurement in sent if not isinstance(measurement, Fix))
    with rig({"input.imu_timeout": 5.0}) as live:
        player = live.player
        for part, length in (sent[:300], 300), (sent[300:600], 100), (sent[600:], 8):
            player.imu.publish(serialize_message(imu_message(sample))[:length])
            player.fix.publish(serialize_message(fix_message(fix))[: length // 4 + 5])
            player.samples += 1
            player.play(part, SPEED)
        live.settle()
    report = live.listener.report
    assert_same_answer(live.listener.heard["odometry"][0], offline(sent).declaration)
    assert report["dropped: imu_unreadable"] == report["dropped: fix_unreadable"] == "3"
    assert report["imu_lost"] == report["resets"] == "0"
    assert any("300 bytes are not a whole Imu" in text for text in report.values())
    assert "are not a whole NavSatFix" in live.node.log


def test_a_subscriber_of_the_wrong_qos_is_logged_while_samples_flow():
    with rig() as live:
        vehicle = Vehicle(live)
        vehicle.take_off()
        live.listener.subscribe(Odometry, "odometry", LATCHED)
        assert vehicle.fly(lambda: "incompatible QoS" in live.node.log)


def test_an_output_is_wanted_from_its_first_subscriber_on_and_always_if_latched():
    namespace = new_namespace()
    node, single = Node("stream", namespace=namespace), Node("single", namespace=new_namespace())
    outputs = Outputs(node, Config())
    latched = Outputs(single, Config().with_values({"output.keep_tracking": False}))
    assert latched.odometry_is_wanted() and latched.calibration_is_wanted()
    assert not outputs.odometry_is_wanted() and not outputs.calibration_is_wanted()
    with Listener(namespace) as listener:  # it hears the odometry, but not this node's biases
        assert listener.wait(outputs.odometry_is_wanted)
        assert not outputs.calibration_is_wanted()
        listener.subscribe(Vector3Stamped, "stream/gravity")
        assert listener.wait(outputs.calibration_is_wanted)
    node.destroy_node()
    single.destroy_node()


def test_silence_points_to_the_agent_or_to_px4s_preset():
    namespace = new_namespace()
    command = [*NODE_COMMAND, "--ros-args", "-r", "fix:=ap/navsat"]
    with NodeProcess(namespace, command=command), Listener(namespace) as listener:
        listener.node.create_publisher(Empty, "fmu/out/sensor_combined", 1)  # the name tells
        assert listener.wait(lambda: "stack:=px4" in listener.report.get("message", ""))
    _, about_imu, about_fix = listener.report["message"].split("no message yet on")
    assert "stack:=px4" in about_imu and "agent" not in about_imu
    assert "micro-ROS agent" in about_fix and "stack:=px4" not in about_fix


def test_a_revised_warning_is_logged_again_only_if_its_words_change(capfd):
    node = InitializerNode(namespace=new_namespace())
    revisions = ["late by 0.25 s", "late by -1e-05 s", "mirrored", "late by 3 s", "mirrored"]
    for text in revisions:
        node._diagnostics.log_warnings("core", ["first", text])
    node.destroy_node()
    logged = [line.rpartition(": ")[2] for line in capfd.readouterr().err.splitlines()[1:]]
    assert logged == ["first", "late by 0.25 s", "mirrored"]
