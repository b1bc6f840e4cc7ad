import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from gnss_inertial_init.config import Config
from gnss_inertial_init.evaluation.rivals import (
    CourseOverGround,
    ErrorStateEkf,
    OptimizationAlignment,
    YawBank,
)
from gnss_inertial_init.evaluation.rivals.inertial import Interval
from gnss_inertial_init.report.metrics import attitude_error
from gnss_inertial_init.simulation.simulator import simulate

CLEAN = {"white": 0.03, "wander": 0, "imu_rate": 50, "vibration": 0.05}
MAKERS = {
    "ekf": lambda config: ErrorStateEkf(config, 5, 1, 0.02, 0.02, 0.1),
    "alignment": lambda config: OptimizationAlignment(config, 5, 1, 0.05, 0.04),
    "yaw bank": lambda config: YawBank(config, 10, 1, 0.4, 0.05),
    "course": lambda config: CourseOverGround(config, 3),
}


def fly(name, flight, duration, **setup):
    recording = simulate(flight, duration, **{**CLEAN, **setup})
    rival = MAKERS[name](Config().with_values(recording.parameters))
    for measurement in recording.measurements():
        rival.add(measurement)
    return rival, recording.reference


def heading_error(state, truth):
    return abs(attitude_error(state.orientation_xyzw, truth, state.stamp_ns)[0])


def test_bias_jacobians_match_differences():
    rng = np.random.default_rng(0)
    interval = Interval(np.full(50, 0.01), rng.normal(1, 1, (50, 3)), rng.normal(5, 3, (50, 3)))
    base = interval.integrated(np.zeros(6))
    for column, change in enumerate(1e-6 * np.eye(6)):
        other = interval.integrated(change)
        turn = Rotation.from_matrix(other.rotation @ base.rotation.T).as_rotvec()
        found = np.concatenate(
            [turn, other.velocity - base.velocity, other.position - base.position]
        )
        assert found / 1e-6 == pytest.approx(base.by_bias[:, column], abs=2e-3)


def test_the_ekf_converges_from_a_nearby_heading():
    rival, truth = fly("ekf", "takeoff", 50, heading_deg=25, lever_arm=(0.3, 0, 0.2))
    assert heading_error(rival.declaration, truth) < 10
    assert heading_error(rival.provisional, truth) < 1
    assert rival.provisional.gyro_bias == pytest.approx(truth.gyro_bias[-1], abs=1e-3)


@pytest.mark.parametrize("heading", [0, 100, 180])
def test_alignment_needs_no_guess_and_finds_a_large_gyro_bias(heading):
    setup = {"mounting_rpy_deg": (170, -80, 30), "gyro_bias": (0.0, 0.02, 0.075)}
    rival, truth = fly("alignment", "takeoff", 35, heading_deg=heading, **setup)
    assert heading_error(rival.declaration, truth) < 12
    assert heading_error(rival.provisional, truth) < 1.5
    assert rival.provisional.gyro_bias == pytest.approx(truth.gyro_bias[-1], abs=1.5e-3)


@pytest.mark.parametrize("heading", [0, 36, 100, 180, -110])
def test_the_yaw_bank_converges_from_the_ground_at_any_heading(heading):
    rival, truth = fly("yaw bank", "takeoff", 16, heading_deg=heading, gyro_bias=(1e-3, 0, 1e-3))
    assert heading_error(rival.declaration, truth) < 10
    assert heading_error(rival.provisional, truth) < 5


def test_course_is_right_nose_first_and_wrong_sideways():
    rival, truth = fly("course", "turns", 10)
    assert heading_error(rival.declaration, truth) < 5
    rival, truth = fly("course", "sideways", 10)
    assert heading_error(rival.declaration, truth) == pytest.approx(90, abs=10)


@pytest.mark.parametrize("name", ["alignment", "yaw bank", "course"])
def test_they_wait_at_rest(name):
    rival, _ = fly(name, "rest", 20)
    assert not rival.initialized
