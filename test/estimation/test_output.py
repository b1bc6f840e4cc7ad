"""What is published: frames, covariances, and the life of `initialized`."""

import gc
import subprocess
import sys

import numpy as np
import pytest
from flying import flight, fly, seconds
from scipy.spatial.transform import Rotation

from gnss_inertial_init import Config, Initializer
from gnss_inertial_init.estimation.epochs.epoch import Epoch
from gnss_inertial_init.estimation.graph.solver import Solver
from gnss_inertial_init.report.metrics import orientation_at

MOUNTING = (160.0, -50.0, 70.0)


def askew(heading=55.0, seed=0, duration=20, wander=0.0):
    setup = {"heading_deg": heading, "mounting_rpy_deg": MOUNTING, "lever_arm": (0.6, -0.4, 0.8)}
    recording = flight("turns", duration, seed, white=0.05, wander=wander, **setup)
    return fly(recording, values={"imu.mounting_rpy_deg": MOUNTING})


def true_body_velocity(run, estimate):
    imu = orientation_at(run.recording.reference, estimate.stamp_ns)
    body = imu * Rotation.from_euler("xyz", MOUNTING, degrees=True).inv()
    return body.inv().apply(estimate.velocity_enu - run.error(estimate).velocity_enu)


def test_pose_and_twist_with_yaw_lever_arm_and_mounting():
    run = askew()
    last, error = run.estimates[-1], run.error()
    assert np.linalg.norm(error.position_enu) < 0.3  # the IMU's, a metre from the antenna
    assert abs(error.heading_deg) < 2
    assert last.velocity_body == pytest.approx(true_body_velocity(run, last), abs=0.3)
    assert last.velocity_body[0] > 14  # the nose is along the track
    assert Rotation.from_quat(last.orientation_xyzw).apply(last.gravity_body) == pytest.approx(
        (0, 0, -9.8), abs=0.01
    )
    middle = run.estimates[len(run.estimates) // 2]
    early, late = (
        orientation_at(run.recording.reference, middle.stamp_ns + step)
        for step in (-(10**7), 10**7)
    )
    rate = Rotation.from_euler("xyz", MOUNTING, degrees=True).apply(
        (early.inv() * late).as_rotvec()
    )
    assert middle.angular_velocity == pytest.approx(rate / 0.02, abs=0.03)


def test_pose_covariance_turns_with_the_world_and_twist_covariance_does_not():
    def covariances(heading):
        setup = {"heading_deg": heading, "white": 1e-4, "wander": 0.0, "reports_sigma": False}
        recording = flight(
            "sideways", 10, mounting_rpy_deg=MOUNTING, lever_arm=(0.3, 0, 1), **setup
        )
        values = {"imu.mounting_rpy_deg": MOUNTING, "gnss.sigma": 0.1}
        last = fly(recording, values=values | {"method.learn_gnss_noise": False}).estimates[-1]
        return last.covariance[:6, :6], last.twist_covariance

    def close(one, other):
        scale = np.sqrt(np.outer(np.diag(one), np.diag(one)))
        return np.abs((one - other) / scale).max() < 0.03

    (pose, twist), (turned_pose, turned_twist) = covariances(0.0), covariances(70.0)
    turn = np.kron(np.eye(2), Rotation.from_euler("z", 70, degrees=True).as_matrix())
    assert close(turned_pose, turn @ pose @ turn.T)
    assert not close(turned_pose, pose)
    assert close(turned_twist, twist)
    assert pose[5, 5] > 2 * max(pose[3, 3], pose[4, 4])  # heading is the least known


def test_pose_and_twist_covariances_are_honest():
    pose, twist = [], []
    for seed in range(6):
        run = askew(60.0 * seed, seed, 14, wander=0.8)
        for each in run.estimates[::4]:
            error = run.error(each)
            vector = np.r_[error.position_enu, error.tilt_enu, np.radians(error.heading_deg)]
            pose.append(vector @ np.linalg.solve(each.covariance[:6, :6], vector) / 6)
            vector = each.velocity_body - true_body_velocity(run, each)
            twist.append(vector @ np.linalg.solve(each.twist_covariance[:3, :3], vector) / 3)
    assert 0.35 < np.mean(pose) < 1.7
    assert 0.35 < np.mean(twist) < 1.7


def test_nothing_is_given_out_before_initialization():
    core = fly(flight(duration=7)).core
    assert (core.initialized, core.estimate, core.declaration) == (False, None, None)


def test_it_can_stop_at_the_hand_over():
    run = fly(flight(), values={"output.keep_tracking": False})
    assert run.status.stage == "stopped"
    assert run.core.estimate is run.core.declaration
    assert run.core.estimate.position_enu == fly(flight()).core.declaration.position_enu


@pytest.mark.parametrize("keep_tracking", [True, False])
def test_a_reset_starts_again_and_keeps_the_origin(keep_tracking):
    core = Initializer(Config().with_values({"output.keep_tracking": keep_tracking}))
    stream = list(flight(duration=30).measurements())
    for each in stream[:1400]:
        core.add(each)
    origin = core.status.origin
    assert core.initialized
    core.reset()
    assert (core.initialized, core.estimate, core.status.resets) == (False, None, 1)
    for each in stream[1400:]:
        core.add(each)
    assert seconds(core.declaration) > 14
    assert core.status.origin == origin


@pytest.mark.parametrize("failure", [RuntimeError("indeterminate"), np.linalg.LinAlgError("no")])
def test_a_solver_failure_is_reported_and_recovered_from(monkeypatch, failure):
    step, calls = Solver.step, iter(range(10**6))

    def failing_once(solver, window, searching, marginalized):
        if not searching and next(calls) == 10:
            raise failure
        return step(solver, window, searching, marginalized)

    monkeypatch.setattr(Solver, "step", failing_once)
    run = fly(flight("turns", 35))
    assert [flag for _, flag in run.flags] == [True, False, True]
    assert run.warned("the solver failed")
    assert run.worst_heading() < 12


@pytest.mark.parametrize("name", ["rest", "hover", "takeoff"])
def test_old_epochs_and_samples_are_freed(name):
    def alive():
        gc.collect()
        return sum(isinstance(each, Epoch) for each in gc.get_objects())

    before, core = alive(), fly(flight(name, 25)).core
    assert 3 < alive() - before <= core.config.method.window + 2
    assert len(core._imu.buffer) < 8 * 100


def test_the_method_loads_no_heavy_library():
    code = "import sys; from gnss_inertial_init import Initializer; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"rclpy", "rosbags", "matplotlib", "scipy"} & set(loaded)
