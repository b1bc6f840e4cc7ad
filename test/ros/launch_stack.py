"""Run by `launch_test`: a stack's topics and preset, under the user's topic, file and parent."""

import tempfile
import unittest
from pathlib import Path

import launch_testing
from launch.actions import IncludeLaunchDescription
from launch_ros.actions import SetParameter, SetParametersFromFile
from launch_ros.substitutions import FindPackageShare
from rcl_interfaces.srv import GetParameters

from gnss_inertial_init.ros.process.network import isolate
from gnss_inertial_init.ros.rigs.listener import Listener
from gnss_inertial_init.ros.rigs.sandbox import new_namespace
from gnss_inertial_init.ros.session import ros_session
from launch import LaunchDescription

NAMESPACE = new_namespace()
FOLDER = tempfile.TemporaryDirectory()


def generate_test_description():
    isolate()
    own = Path(FOLDER.name, "own.yaml")
    own.write_text("/**: {ros__parameters: {gnss: {lever_arm: [0.1, 0.0, -0.2], sigma: 2}}}")
    parents = Path(FOLDER.name, "parents.yaml")
    parents.write_text("/**: {ros__parameters: {gnss.sigma: 3.0}}")
    share = FindPackageShare("gnss_inertial_init").find("gnss_inertial_init")
    arguments = {"namespace": NAMESPACE, "stack": "ardupilot", "params_file": str(own)}
    arguments["fix_topic"] = "ap/v1/navsat/navsat0"
    arguments |= {"heading_topic": "navheading", "heading_type": "imu"}
    include = IncludeLaunchDescription(
        f"{share}/launch/initializer.launch.py", launch_arguments=arguments.items()
    )
    parent = [SetParametersFromFile(str(parents)), SetParameter("gnss.origin", [41.5, -1.0, 9.0])]
    return LaunchDescription([*parent, include, launch_testing.actions.ReadyToTest()])


class TestStack(unittest.TestCase):
    def test_topics_and_parameters(self, proc_output):
        topics = f"{NAMESPACE}/ap/v1/imu/experimental/data and {NAMESPACE}/ap/v1/navsat/navsat0"
        topics += f" and {NAMESPACE}/navheading"
        proc_output.assertWaitFor(f"listening on {topics}", timeout=60)
        with ros_session(), Listener(NAMESPACE) as listener:
            client = listener.node.create_client(GetParameters, "gnss_inertial_init/get_parameters")
            self.assertTrue(client.wait_for_service(30))
            names = ["imu.mounting_rpy_deg", "gnss.lever_arm", "gnss.origin", "gnss.sigma"]
            answer = client.call_async(GetParameters.Request(names=names))
            self.assertTrue(listener.wait(answer.done))
        values = [list(v.double_array_value) or v.double_value for v in answer.result().values]
        self.assertEqual(values, [[180, 0, 0], [0.1, 0, -0.2], [41.5, -1, 9], 3])


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_exit_code(self, proc_info):
        self.assertEqual([process.returncode for process in proc_info], [0])
