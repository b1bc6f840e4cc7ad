"""TF output by REP-105, read back through tf2."""

import subprocess
from importlib.util import find_spec

import numpy as np
import pytest
from geometry_msgs.msg import TransformStamped
from rclpy.time import Time
from scenario import SPEED, flight
from scipy.spatial.transform import Rotation

from gnss_inertial_init import ImuSample
from gnss_inertial_init.report.metrics import orientation_at
from gnss_inertial_init.ros.messages import set_xyz, set_xyzw, stamp_of, time_message, xyz, xyzw
from gnss_inertial_init.ros.rigs.rig import rig
from gnss_inertial_init.ros.rigs.sandbox import NODE_COMMAND

pytestmark = pytest.mark.usefixtures("ros")
HAS_TF2 = find_spec("tf2_ros") is not None
needs_tf2 = pytest.mark.skipif(not HAS_TF2, reason="tf2_ros comes only with a full ROS")


def listen(live):
    from tf2_ros import Buffer, Duration, TransformListener

    buffer = Buffer(cache_time=Duration(seconds=60))
    live.tf_listener = TransformListener(buffer, live.listener.node, qos=4000)
    return buffer


def assert_agrees(buffer, odometry, base, metres, radians):
    found = buffer.lookup_transform("map", base, Time(nanoseconds=stamp_of(odometry))).transform
    pose = odometry.pose.pose
    turn = Rotation.from_quat(xyzw(found.rotation)).inv() * Rotation.from_quat(
        xyzw(pose.orientation)
    )
    assert xyz(found.translation) == pytest.approx(xyz(pose.position), abs=metres)
    assert turn.magnitude() < radians


@pytest.mark.skipif(HAS_TF2, reason="tf2_ros is installed")
def test_missing_tf2_is_one_clear_line():
    command = [*NODE_COMMAND, "--set", "output.tf=map_to_base"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert done.returncode == 2
    (line,) = done.stderr.splitlines()
    assert "needs tf2_ros" in line


@needs_tf2
def test_map_to_base_is_the_odometry():
    with rig({"output.tf": "map_to_base", "output.base_frame": "one"}) as live:
        buffer = listen(live)
        live.fly(flight().measurements(), SPEED / 2)
    assert_agrees(buffer, live.listener.heard["odometry"][-20], "one", 1e-9, 1e-9)


@needs_tf2
def test_map_to_odom_completes_another_nodes_chain():
    from tf2_ros import TransformBroadcaster

    recording = flight("turns", 24.0)
    truth, askew = recording.reference, Rotation.from_euler("z", 70, degrees=True)

    def with_odom(measurements, broadcaster):
        """The true motion in a turned and shifted frame, at 25 Hz and 0.2 s behind."""
        for measurement in measurements:
            yield measurement
            stamp_ns = measurement.stamp_ns - 200_000_000
            if isinstance(measurement, ImuSample) and stamp_ns % 40_000_000 == 0:
                message = TransformStamped(child_frame_id="two")
                message.header.frame_id, message.header.stamp = "odom", time_message(stamp_ns)
                position = truth.position_enu[np.searchsorted(truth.stamps_ns, stamp_ns)]
                attitude = askew * orientation_at(truth, stamp_ns)
                set_xyz(message.transform.translation, askew.apply(position) + 5)
                set_xyzw(message.transform.rotation, attitude.as_quat())
                broadcaster.sendTransform(message)

    measurements = list(recording.measurements())
    with rig({"output.tf": "map_to_odom", "output.base_frame": "two", "imu.max_gap": 5}) as live:
        buffer, broadcaster = listen(live), TransformBroadcaster(live.listener.node)
        live.fly(measurements[:-500], SPEED / 2)
        assert "no recent transform from odom to two" in live.listener.report["message"]
        live.fly(with_odom(measurements[-500:], broadcaster), 2.0)
        assert "transform" not in live.listener.report["message"]
    # At 15 m/s, pairing poses that are 0.2 s apart would be 3 m wrong.
    assert_agrees(buffer, live.listener.heard["odometry"][-30], "two", 0.3, 0.02)
