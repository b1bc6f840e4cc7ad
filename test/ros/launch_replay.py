"""Run by `launch_test`: the replay launch file, on a recording that implies a lever arm."""

import sys
import tempfile
import unittest
from pathlib import Path

import launch_testing
from launch.actions import IncludeLaunchDescription
from launch_ros.substitutions import FindPackageShare
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import Imu, NavSatFix

from gnss_inertial_init.recordings import open_recording, write_csv_folder
from gnss_inertial_init.ros.process.network import isolate
from gnss_inertial_init.ros.rigs.listener import Listener
from gnss_inertial_init.ros.rigs.sandbox import new_namespace
from gnss_inertial_init.ros.session import ros_session
from launch import LaunchDescription

sys.path.insert(0, str(Path(__file__).parent))
from scenario import assert_same_answer, flags, flight, offline

NAMESPACE = new_namespace()
FOLDER = tempfile.TemporaryDirectory()
FLIGHT = Path(FOLDER.name) / "flight"


def generate_test_description():
    isolate()
    write_csv_folder(flight(duration=25.0, lever_arm=(0.4, 0.0, 0.3)), FLIGHT)
    share = FindPackageShare("gnss_inertial_init").find("gnss_inertial_init")
    arguments = {"namespace": NAMESPACE, "recording": str(FLIGHT), "rate": "5", "stay": "true"}
    arguments["play_options"] = "--subscribers 2"
    include = IncludeLaunchDescription(
        f"{share}/launch/replay.launch.py", launch_arguments=arguments.items()
    )
    return LaunchDescription([include, launch_testing.actions.ReadyToTest()])


class TestReplay(unittest.TestCase):
    def test_gives_the_offline_answer(self, proc_info, proc_output):
        with ros_session(), Listener(NAMESPACE) as listener:
            # The player waits for us, so that the first odometry is not missed.
            self.assertTrue(listener.wait(lambda: listener.report))
            listener.subscribe(Imu, "imu", qos_profile_sensor_data)
            listener.subscribe(NavSatFix, "fix", qos_profile_sensor_data)
            proc_output.assertWaitFor("published", stream="stdout", timeout=90)
        recording = open_recording(FLIGHT)
        core = offline(recording.measurements(), recording.parameters)
        self.assertEqual(flags(listener)[-1], True)
        assert_same_answer(listener.heard["odometry"][0], core.declaration)
        proc_info.assertWaitForShutdown("gnss-inertial-init", timeout=30)


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_exit_codes(self, proc_info):
        self.assertEqual([process.returncode for process in proc_info], [0, 0])
