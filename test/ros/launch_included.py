"""Run by `launch_test`: the robot's launch file, included by parents with settings of their own."""

import os
import tempfile
import unittest
from pathlib import Path

import launch_testing
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
)
from launch_ros.actions import SetParameter, SetUseSimTime
from launch_ros.substitutions import FindPackageShare
from rcl_interfaces.srv import GetParameters

from gnss_inertial_init.ros.process.network import isolate
from gnss_inertial_init.ros.rigs.listener import Listener
from gnss_inertial_init.ros.rigs.sandbox import new_namespace
from gnss_inertial_init.ros.session import ros_session
from launch import LaunchDescription

NAMESPACE = new_namespace()
HOME = tempfile.TemporaryDirectory()
SIMULATED = {"plain": False, "file": True, "argument": False, "parameter": True, "action": True}


def include(name, **arguments):
    share = FindPackageShare("gnss_inertial_init").find("gnss_inertial_init")
    arguments["namespace"] = f"{NAMESPACE}/{name}"
    return IncludeLaunchDescription(
        f"{share}/launch/initializer.launch.py", launch_arguments=arguments.items()
    )


def check_that_our_defaults_stayed_ours(context):
    assert context.launch_configurations["params_file"] == "theirs.yaml"


def generate_test_description():
    isolate()
    os.environ.setdefault("PYTHONUSERBASE", os.path.expanduser("~/.local"))  # gtsam may be there
    os.environ["HOME"] = HOME.name
    shared = "/**: {ros__parameters: {use_sim_time: true, frequency: 30.0}}"
    Path(HOME.name, "vehicle.yaml").write_text(shared)
    return LaunchDescription(
        [
            SetParameter("robot_name", "uav1"),
            include("plain"),
            DeclareLaunchArgument("params_file", default_value="theirs.yaml"),
            OpaqueFunction(function=check_that_our_defaults_stayed_ours),
            GroupAction([include("file", params_file="~/vehicle.yaml")]),
            GroupAction([include("argument", params_file="~/vehicle.yaml", use_sim_time="false")]),
            GroupAction([SetParameter("use_sim_time", True), include("parameter", params_file="")]),
            SetUseSimTime(True),
            include("action", params_file=""),
            launch_testing.actions.ReadyToTest(),
        ]
    )


class TestIncluded(unittest.TestCase):
    def test_each_node_has_its_parents_clock(self):
        found = {}
        with ros_session(), Listener(NAMESPACE) as listener:
            for name in SIMULATED:
                service = f"{name}/gnss_inertial_init/get_parameters"
                client = listener.node.create_client(GetParameters, service)
                self.assertTrue(client.wait_for_service(90), name)
                answer = client.call_async(GetParameters.Request(names=["use_sim_time"]))
                self.assertTrue(listener.wait(answer.done, 90), name)
                found[name] = answer.result().values[0].bool_value
        self.assertEqual(found, SIMULATED)


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_exit_codes(self, proc_info):
        self.assertEqual([process.returncode for process in proc_info], [0] * len(SIMULATED))
