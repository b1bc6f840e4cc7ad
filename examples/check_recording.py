"""A launch_testing test that a recording initializes in time, and stays initialized.

launch_test check_recording.py recording:=my_flight params_file:=vehicle.yaml within:=30
"""

import unittest
from typing import Any

import launch_testing
import rclpy
from ament_index_python import get_package_share_directory
from launch.actions import IncludeLaunchDescription
from launch.events.process import ProcessExited
from launch.substitutions import LaunchConfiguration
from rcl_interfaces.srv import ListParameters
from rclpy.qos import qos_profile_sensor_data
from rclpy.task import Future
from rclpy.time import Time
from sensor_msgs.msg import Imu, NavSatFix

from gnss_inertial_init.client import HandoverClient, isolate
from launch import LaunchDescription

WITHIN = 60.0  # s of the recording, unless the argument `within` is given
PATIENCE = 120.0  # s for the recording to be read, and for the node to answer


def generate_test_description() -> LaunchDescription:
    isolate()  # the recording must not reach a vehicle
    share = get_package_share_directory("gnss_inertial_init")
    arguments = {
        "recording": LaunchConfiguration("recording"),
        "rate": LaunchConfiguration("rate", default="4"),
        "stay": "true",
        "play_options": "--subscribers 2",  # the player waits for this test too
    }
    replay = IncludeLaunchDescription(
        f"{share}/launch/replay.launch.py", launch_arguments=arguments.items()
    )
    return LaunchDescription([replay, launch_testing.actions.ReadyToTest()])


class TestRecording(unittest.TestCase):
    def test_initializes_and_stays(self, proc_info: Any, test_args: dict[str, str]) -> None:
        rclpy.init()
        self.addCleanup(rclpy.shutdown)
        node, events, stamps = rclpy.create_node("check_recording"), [], []
        client = HandoverClient(node, lambda event: events.append((event, client.state)), timeout=5)

        def on_imu(message: Imu) -> None:
            if not stamps:
                stamps.append(Time.from_msg(message.header.stamp).nanoseconds)

        def has_ended() -> bool:
            return any(isinstance(event, ProcessExited) for event in list(proc_info))

        node.create_subscription(Imu, "imu", on_imu, 1000)
        node.create_subscription(NavSatFix, "fix", lambda _: None, qos_profile_sensor_data)
        deadline = node.get_clock().now().nanoseconds + PATIENCE * 1e9
        while not has_ended():
            rclpy.spin_once(node, timeout_sec=0.1)
            self.assertTrue(stamps or node.get_clock().now().nanoseconds < deadline, "no samples")

        # The node may be behind the player. It empties its queues before it answers.
        service = node.create_client(ListParameters, "gnss_inertial_init/list_parameters")
        self.assertTrue(service.wait_for_service(PATIENCE), "the node has gone")
        answer = service.call_async(ListParameters.Request())
        rclpy.spin_until_future_complete(node, answer, timeout_sec=PATIENCE)
        self.assertTrue(answer.done(), "the node does not answer")
        rclpy.spin_until_future_complete(node, Future(), timeout_sec=0.5)  # for its last messages

        self.assertTrue(events, "it never initialized")
        self.assertEqual([event for event, _ in events], ["ready"], "it did not stay initialized")
        took = (events[0][1].stamp_ns - stamps[0]) / 1e9
        self.assertLess(took, float(test_args.get("within", WITHIN)), "it initialized too late")


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_exit_codes(self, proc_info: Any) -> None:
        launch_testing.asserts.assertExitCodes(proc_info)
