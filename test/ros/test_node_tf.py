"""TF: the sensors' places in, and output by REP-105, both through tf2."""

import subprocess
from dataclasses import replace
from importlib.util import find_spec
from types import SimpleNamespace

import numpy as np
import pytest
from geometry_msgs.msg import TransformStamped
from rclpy.node import Node
from rclpy.time import Time
from scenario import SPEED, assert_same_answer, flags, flight, offline
from scipy.spatial.transform import Rotation

from gnss_inertial_init import Config, Fix, ImuSample
from gnss_inertial_init.estimation.intake.journal import Journal
from gnss_inertial_init.report.metrics import orientation_at
from gnss_inertial_init.ros.frames import FrameTree, pose_of
from gnss_inertial_init.ros.messages import set_xyz, set_xyzw, stamp_of, time_message, xyz, xyzw
from gnss_inertial_init.ros.placement import HELD, locate, placed
from gnss_inertial_init.ros.rigs.listener import Listener
from gnss_inertial_init.ros.rigs.rig import rig
from gnss_inertial_init.ros.rigs.sandbox import NODE_COMMAND, new_namespace
from gnss_inertial_init.simulation.simulator import Setup

pytestmark = pytest.mark.usefixtures("ros")
HAS_TF2 = find_spec("tf2_ros") is not None
needs_tf2 = pytest.mark.skipif(not HAS_TF2, reason="tf2_ros comes only with a full ROS")
# Numbers that tf2 composes without rounding, so that the node and the offline run get equal input.
MOUNTING, TURN = (90.0, 0.0, 90.0), (0.5, 0.5, 0.5, 0.5)
IMU_AT, ANTENNA_AT, LEVER_ARM = (0.75, -0.5, 0.125), (-0.5, 0.25, 0.625), (0.75, 0.5, -1.25)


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
@pytest.mark.parametrize("setting", ["output.tf=map_to_base", "input.use_tf=true"])
def test_missing_tf2_is_one_clear_line(setting):
    command = [*NODE_COMMAND, "--set", setting]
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


@pytest.mark.parametrize("mounting", [(170, -20, 65), (180, 0, 0), (30, 90, 0), (10, -90, 40)])
def test_poses_in_the_body_become_the_parameters(mounting):
    turn = Rotation.from_euler("xyz", mounting, degrees=True)
    values = placed(pose_of(turn.as_quat(), IMU_AT), pose_of((0, 1, 0, 0), ANTENNA_AT))
    found = Rotation.from_euler("xyz", values["imu.mounting_rpy_deg"], degrees=True)
    assert (found.inv() * turn).magnitude() < 1e-6
    assert values["imu.position"] == IMU_AT
    assert turn.apply(values["gnss.lever_arm"]) + IMU_AT == pytest.approx(ANTENNA_AT)


@pytest.mark.parametrize(
    ("frames", "given", "position", "lever_arm"),
    [
        (("base_link", "base_link"), (0, 0, 0.5), (0.25, 0, 0), (0, 0, 0.5)),  # MAVROS
        (("", "/base_link"), (0, 0, 0.5), (0.25, 0, 0), (0, 0, 0.5)),
        (("imu", "imu"), (0, 0, 0.5), (1, 0, 0), (0, 0, 0.5)),
        (("imu", "base_link"), (0, 0, 0.5), (1, 0, 0), (0, 0, 0.5)),
        (("imu", "base_link"), (0, 0, 0), (1, 0, 0), (-1, 0, 0)),
        (("imu", "gnss"), (0, 0, 0.5), (1, 0, 0), (-1, 2, 0)),
        (("base_link", "gnss"), (0, 0, 0.5), (0.25, 0, 0), (-0.25, 2, 0)),
    ],
)
def test_a_sensor_without_a_frame_of_its_own_keeps_its_parameters(
    frames, given, position, lever_arm
):
    config = Config().with_values({"imu.position": (0.25, 0, 0), "gnss.lever_arm": given})
    poses = {"imu": pose_of((0, 0, 0, 1), (1, 0, 0)), "gnss": pose_of((0, 0, 0, 1), (0, 2, 0))}
    journal = Journal()
    values = placed(*locate(config, lambda _, frame: poses.get(frame), journal, *frames))
    assert (values["imu.position"], values["gnss.lever_arm"]) == (position, lever_arm)
    said = any("keeping gnss.lever_arm [0, 0, 0.5]" in text for text in journal.warnings.values())
    assert said == (lever_arm == given)


def mount(live, parent, child, position, orientation=(0, 0, 0, 1)):
    """Each from a broadcaster of its own, as static_transform_publisher's are."""
    from tf2_ros import StaticTransformBroadcaster

    message = TransformStamped(child_frame_id=child)
    message.header.frame_id = parent
    set_xyz(message.transform.translation, position)
    set_xyzw(message.transform.rotation, orientation)
    StaticTransformBroadcaster(live.listener.node).sendTransform(message)


@needs_tf2
def test_use_tf_names_what_is_missing_and_then_gives_the_bodys_origin():
    recording = flight("turns", 24.0, mounting_rpy_deg=MOUNTING, lever_arm=LEVER_ARM)
    sent = list(recording.measurements())
    given = {"input.use_tf": True, "output.base_frame": "three", "imu.max_gap": 5.0}
    with rig(given | {"gnss.origin": Setup().origin}) as live:
        listener = live.listener

        def says(text):
            return listener.wait(lambda: text in listener.report["message"])

        live.fly(sent[:100], SPEED)
        assert says("no transform from three to imu, the frame of the IMU")
        mount(live, "three", "imu", IMU_AT, TURN)
        assert says("no transform from three to gnss, the frame of the fixes")
        mount(live, "three", "gnss", ANTENNA_AT)
        assert listener.wait(lambda: "TF gives" in live.node.log)
        live.fly(sent[100:], SPEED)
    told = {"imu.mounting_rpy_deg": MOUNTING, "imu.position": IMU_AT, "gnss.lever_arm": LEVER_ARM}
    told["gnss.origin"] = Setup().origin
    assert_same_answer(listener.heard["odometry"][0], offline(sent, told).declaration)
    at_imu = offline(sent, told | {"imu.position": (0, 0, 0)}).declaration
    pose = listener.heard["odometry"][0].pose.pose
    arm = Rotation.from_quat(xyzw(pose.orientation)).apply(IMU_AT)
    assert xyz(pose.position) + arm == pytest.approx(at_imu.position_enu, abs=1e-6)


@needs_tf2
def test_use_tf_starts_again_on_another_antenna_and_keeps_the_origin():
    def two_antennas():
        first, second = flight(duration=40.0), flight(duration=40.0, lever_arm=(1.0, 0.0, 0.0))
        for one, other in zip(first.measurements(), second.measurements(), strict=True):
            if not isinstance(one, Fix):
                yield one
                continue
            if one.stamp_ns < Setup().start_ns + 18 * 10**9:
                yield replace(one, receiver="")
            yield replace(other, receiver="/front")

    # The player names the IMU's frame imu and the first antenna's gnss.
    with rig({"input.use_tf": True, "output.base_frame": "four", "imu.max_gap": 5.0}) as live:
        for child, x in (("imu", 0), ("gnss", 0), ("front", 1)):
            mount(live, "four", child, (x, 0, 0))
        live.fly(two_antennas(), SPEED / 2)
        assert flags(live.listener) == [False, True, False, True]
    assert live.node.log.count("TF gives") == 2
    assert "gnss.lever_arm [1, 0, 0]" in live.node.log
    assert live.listener.report["resets"] == "1"
    assert int(live.listener.report["dropped: fix_other_receiver"]) > 80
    assert len(live.listener.heard["origin"]) == 1


@needs_tf2
def test_use_tf_keeps_the_lever_arm_where_both_streams_name_the_body():
    recording = flight("turns", 24.0, mounting_rpy_deg=MOUNTING, lever_arm=LEVER_ARM)
    sent = [
        replace(m, receiver="imu") if isinstance(m, Fix) else m for m in recording.measurements()
    ]
    told = {"imu.mounting_rpy_deg": MOUNTING, "gnss.lever_arm": LEVER_ARM}
    told["gnss.origin"] = Setup().origin
    with rig(told | {"input.use_tf": True, "output.base_frame": "imu"}) as live:
        live.fly(sent, SPEED)
    assert_same_answer(live.listener.heard["odometry"][0], offline(sent, told).declaration)
    assert "keeping gnss.lever_arm [0.75, 0.5, -1.25]" in live.node.log


@needs_tf2
def test_static_transforms_outlive_a_clear_that_drops_them():
    import tf2_ros

    class LyricalsBuffer(tf2_ros.Buffer):
        def clear(self):
            self.__init__()

    library = SimpleNamespace(Buffer=LyricalsBuffer, TransformException=tf2_ros.TransformException)
    node = Node("tree", namespace=new_namespace())
    tree = FrameTree(node, library)
    with Listener(new_namespace()) as listener:
        mount(SimpleNamespace(listener=listener), "five", "mast", ANTENNA_AT)
        assert listener.wait(lambda: tree.drain() or tree.pose("five", "mast"))
    tree.clear()
    assert tuple(tree.pose("five", "mast").translation()) == ANTENNA_AT
    node.destroy_node()


@needs_tf2
@pytest.mark.parametrize(("waited", "used"), [(HELD // 2, True), (HELD + 100, False)])
def test_the_initial_heading_outlasts_a_wait_for_tf_only_if_no_sample_is_lost(waited, used):
    from tf2_ros import StaticTransformBroadcaster

    sent = list(flight("rest", 18.0).measurements())
    links = [TransformStamped(child_frame_id=frame) for frame in ("imu", "gnss")]
    for link in links:
        link.header.frame_id = "three"
    parameters = {"input.use_tf": True, "output.base_frame": "three", "heading.initial_deg": 10.0}
    with rig(parameters) as live:
        live.fly(sent[:waited], SPEED)
        StaticTransformBroadcaster(live.listener.node).sendTransform(links)
        assert live.listener.wait(lambda: "TF gives" in live.node.log)
        live.fly(sent[waited:], SPEED)
    assert (True in flags(live.listener)) == used
    assert ("heading.initial_deg is not used" in live.node.log) != used
