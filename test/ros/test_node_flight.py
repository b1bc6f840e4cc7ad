"""The node as a separate process, over real DDS."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from nav_msgs.msg import Odometry
from scenario import (
    SPEED,
    assert_same_answer,
    assert_sound,
    flags,
    flight,
    fly_and_check_takeoff,
    heading_error,
    offline,
    reset,
)
from scipy.spatial.transform import Rotation

from gnss_inertial_init.ros.messages import stamp_of, xyz, xyzw
from gnss_inertial_init.ros.outputs import LATCHED
from gnss_inertial_init.ros.rigs.listener import Listener
from gnss_inertial_init.ros.rigs.rig import rig
from gnss_inertial_init.simulation.simulator import Setup

pytestmark = pytest.mark.usefixtures("ros")

MOUNTING, LEVER_ARM = (170.0, -20.0, 65.0), (0.5, -0.3, 0.4)
PARAMETERS = {
    "imu.mounting_rpy_deg": MOUNTING,
    "gnss.lever_arm": LEVER_ARM,
    "gnss.origin": Setup().origin,
    "output.odometry_rate": 20,
    "output.map_frame": "world",
    "output.base_frame": "body",
}


def test_takeoff_initializes_and_ctrl_c_exits_cleanly():
    with rig({"imu.max_gap": 5.0}) as live:
        fly_and_check_takeoff(live)
        assert live.node.stop() == 0
        assert live.listener.wait(lambda: flags(live.listener) == [False, True, False])
    assert "initialized: heading sigma" in live.node.log
    assert "Traceback" not in live.node.log


@pytest.fixture(scope="module")
def turning(ros):
    """Banked turns at 15 m/s, with the IMU askew, a lever arm and late fixes."""
    recording = flight("turns", 30.0, mounting_rpy_deg=MOUNTING, lever_arm=LEVER_ARM, delay=0.15)
    # On a busy machine the node may stall, and would then withhold odometry that is too old.
    with rig(PARAMETERS | {"input.imu_timeout": 5.0}) as live:
        live.fly(recording.measurements(), SPEED)
    return recording, live.listener


def body_truth(recording, stamp_ns):
    """Attitude, position, velocity and body rates, at a stamp that the truth has."""
    truth = recording.reference
    row = int(np.searchsorted(truth.stamps_ns, stamp_ns))
    assert truth.stamps_ns[row] == stamp_ns
    mounting = Rotation.from_euler("xyz", MOUNTING, degrees=True)
    before, now, after = (
        Rotation.from_quat(truth.orientation_xyzw[row - 1 : row + 2]) * mounting.inv()
    )
    span = (truth.stamps_ns[row + 1] - truth.stamps_ns[row - 1]) / 1e9
    rates = (before.inv() * after).as_rotvec() / span
    return now, truth.position_enu[row], truth.velocity_enu[row], rates


@pytest.mark.xdist_group("turning")
def test_pose_and_twist_are_in_their_frames(turning):
    recording, listener = turning
    odometry = list(listener.heard["odometry"])
    assert_sound(odometry)
    assert (odometry[0].header.frame_id, odometry[0].child_frame_id) == ("world", "body")
    ratios = []
    for message in [m for m in odometry[-200:-2] if stamp_of(m) % 100_000_000 == 0]:
        attitude, position, velocity, rates = body_truth(recording, stamp_of(message))
        pose, twist = message.pose.pose, message.twist.twist
        turn = (Rotation.from_quat(xyzw(pose.orientation)) * attitude.inv()).as_rotvec()
        errors = np.r_[
            xyz(pose.position) - position,
            turn,
            xyz(twist.linear) - attitude.inv().apply(velocity),
            xyz(twist.angular) - rates,
        ]
        assert (np.abs(errors) < np.repeat([3.0, 0.06, 1.0, 0.05], 3)).all()
        sigmas = np.sqrt(np.r_[message.pose.covariance[::7], message.twist.covariance[::7]])
        ratios.append(errors / sigmas)
    assert len(ratios) > 80
    by_block = np.sqrt(np.mean(np.square(ratios).reshape(-1, 4, 3), axis=(0, 2)))
    assert (by_block < 3).all() and (by_block > 0.05).all(), by_block


@pytest.mark.xdist_group("turning")
def test_covariances_are_in_ros_order_and_axes(turning):
    recording, listener = turning
    first = listener.heard["odometry"][0]
    declared = offline(recording.measurements(), PARAMETERS).declaration
    pose = first.pose.covariance.reshape(6, 6)
    assert pose == pytest.approx(declared.covariance[:6, :6], rel=1e-4, abs=1e-10)
    assert np.degrees(np.sqrt(pose[5, 5])) == pytest.approx(declared.heading_sigma_deg, rel=1e-4)

    # Banked as it is, the least certain rotation is about the vertical, not the body's z.
    attitude = Rotation.from_quat(xyzw(first.pose.pose.orientation))
    assert abs(np.linalg.eigh(pose[3:, 3:])[1][2, -1]) > 0.95

    # Drawing states and turning each velocity into its own body frame gives the twist's.
    draws = np.random.default_rng(0).multivariate_normal(np.zeros(15), declared.covariance, 20000)
    attitudes = Rotation.from_rotvec(draws[:, 3:6]) * attitude
    spread = np.cov(attitudes.inv().apply(declared.velocity_enu + draws[:, 6:9]).T)
    twist = first.twist.covariance.reshape(6, 6)[:3, :3]
    assert twist == pytest.approx(spread, abs=0.05 * spread.max())


@pytest.mark.xdist_group("turning")
def test_biases_gravity_delay_origin_and_rate(turning):
    recording, listener = turning
    heard, mounting = listener.heard, Rotation.from_euler("xyz", MOUNTING, degrees=True)
    truth = recording.reference
    assert heard["gyro_bias"][-1].header.frame_id == "body"
    assert xyz(heard["gyro_bias"][-1].vector) == pytest.approx(
        mounting.apply(truth.gyro_bias[-1]), abs=0.002
    )
    assert xyz(heard["accel_bias"][-1].vector) == pytest.approx(
        mounting.apply(truth.accel_bias[-1]), abs=0.2
    )
    # The listener stops between two topics' messages, so the very last may lack its partner.
    by_stamp = {stamp_of(message): message for message in heard["odometry"]}
    gravity = next(m for m in reversed(heard["gravity"]) if stamp_of(m) <= max(by_stamp))
    odometry = by_stamp[stamp_of(gravity)]
    attitude = Rotation.from_quat(xyzw(odometry.pose.pose.orientation))
    assert attitude.apply(xyz(gravity.vector)) == pytest.approx((0, 0, -9.80), abs=0.01)
    assert heard["fix_delay"][-1].data == pytest.approx(0.15, abs=0.05)
    (origin,) = heard["origin"]
    assert (origin.latitude, origin.longitude, origin.altitude) == Setup().origin
    assert set(np.diff([stamp_of(m) for m in heard["odometry"]][2:])) == {50_000_000}
    assert float(listener.report["imu_rate"]) == pytest.approx(100)
    assert float(listener.report["fix_rate"]) == pytest.approx(5)


def test_two_nodes_reset_and_late_subscribers():
    north, south = flight(duration=36.0), flight(heading_deg=-60.0, origin=(-33.9, -70.7, 500.0))
    measurements = list(north.measurements())
    half = len(measurements) // 2
    patient = {"imu.max_gap": 5.0}
    with rig(patient) as one, rig(patient) as other:
        with ThreadPoolExecutor() as pool:
            pool.submit(other.player.play, south.measurements(), SPEED)
            one.player.play(measurements[:half], SPEED)
        assert one.listener.wait(lambda: one.listener.initialized and other.listener.initialized)
        assert reset(one).success
        assert one.listener.wait(lambda: flags(one.listener) == [False, True, False])
        assert flags(other.listener) == [False, True]

        one.fly(measurements[half:], SPEED)
        with Listener(one.listener.node.get_namespace()) as late:
            assert late.wait(lambda: late.heard["initialized"] and late.heard["origin"])
    assert flags(late)[0] is True
    assert late.heard["origin"][0].latitude == pytest.approx(41.68, abs=1e-3)
    assert len(one.listener.heard["origin"]) == 1
    assert other.listener.heard["origin"][0].latitude == pytest.approx(-33.9, abs=1e-3)
    assert heading_error(one.listener.heard["odometry"][-1], north) < 10
    assert heading_error(other.listener.heard["odometry"][-1], south) < 10


def test_hand_over_is_published_once_and_kept():
    recording = flight(start_ns=0)  # a clock may begin at zero
    with rig({"output.keep_tracking": False}) as live:
        live.fly(recording.measurements(), SPEED)
        live.settle()  # the sensors have now been silent for longer than imu.max_gap
        node, late = live.listener.node, []
        node.create_subscription(Odometry, "odometry", lambda m: late.append(m), LATCHED)
        assert live.listener.wait(lambda: late)
    assert flags(live.listener) == [False, True]
    assert live.listener.report["stage"] == "stopped"
    assert list(live.listener.heard["odometry"]) == late
    assert_same_answer(late[0], offline(recording.measurements()).declaration)
    assert "stamps are zero" not in live.node.log
