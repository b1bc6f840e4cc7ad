"""Run by `launch_test`: the robot's launch file, with a flight streamed into it."""

import sys
import unittest
from pathlib import Path

import launch_testing
from launch.actions import IncludeLaunchDescription
from launch_ros.substitutions import FindPackageShare

from gnss_inertial_init.ros.player import Player
from gnss_inertial_init.ros.process.network import isolate
from gnss_inertial_init.ros.rigs.listener import Listener
from gnss_inertial_init.ros.rigs.rig import Rig
from gnss_inertial_init.ros.rigs.sandbox import new_namespace
from gnss_inertial_init.ros.session import ros_session
from launch import LaunchDescription

sys.path.insert(0, str(Path(__file__).parent))
from scenario import fly_and_check_takeoff

NAMESPACE = new_namespace()


def generate_test_description():
    isolate()
    share = FindPackageShare("gnss_inertial_init").find("gnss_inertial_init")
    arguments = {"namespace": NAMESPACE, "imu_topic": "raw/imu", "fix_topic": "raw/fix"}
    include = IncludeLaunchDescription(
        f"{share}/launch/initializer.launch.py", launch_arguments=arguments.items()
    )
    return LaunchDescription([include, launch_testing.actions.ReadyToTest()])


class TestFlight(unittest.TestCase):
    def test_takeoff(self):
        remappings = ["-r", "imu:=raw/imu", "-r", "fix:=raw/fix"]
        with ros_session(remappings), Listener(NAMESPACE) as listener:
            live = Rig(Player(listener.node), listener)
            live.connect()
            fly_and_check_takeoff(live)


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_exit_code(self, proc_info):
        self.assertEqual([process.returncode for process in proc_info], [0])
