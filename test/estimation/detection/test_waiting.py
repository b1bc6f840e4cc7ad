"""A vehicle may wait for minutes before it moves, and must learn nothing false in that time."""

import numpy as np
import pytest
from flying import flight, fly

from gnss_inertial_init.estimation.graph.variables import Column
from gnss_inertial_init.simulation.kinematics import Plan
from gnss_inertial_init.simulation.simulator import Setup, Simulation


def inside(run):
    return run.core._attempt.smoother


@pytest.fixture(scope="module")
def rested():
    return fly(flight("rest", 90, imu_rate=50.0, gyro_drift=(1e-4, -1e-4, 1e-4)))


@pytest.mark.xdist_group("rested")
def test_rest_says_nothing_of_the_gyros_scale(rested):
    solution = inside(rested).solution
    assert np.abs(solution.sensors[Column.GYRO_SCALE]).max() < 0.01
    assert solution.covariance.diagonal()[Column.GYRO_SCALE].min() > 0.015**2


@pytest.mark.xdist_group("rested")
def test_rest_leaves_no_heading_in_the_prior(rested):
    assert inside(rested).graph._prior.yaw_variance > 50**2
    assert not rested.status.warnings


@pytest.mark.xdist_group("rested")
def test_a_gyro_that_warms_up_on_the_ground_is_followed(rested):
    assert rested.status.at_rest
    assert rested.core._attempt.snapshot.learned_walk[1] > rested.core.config.imu.gyro_bias_walk
    truth = rested.recording.reference.gyro_bias[-1]
    estimate = rested.core.provisional
    assert estimate.gyro_bias == pytest.approx(truth, abs=1e-3)
    assert estimate.gyro_bias == pytest.approx(truth, abs=4 * estimate.covariance[11, 11] ** 0.5)


def test_once_it_has_moved_the_crest_of_a_slow_turn_is_not_the_gyros_bias():
    rate = 0.02
    plan = Plan(spin_rate=[(0, 0.5), (2, -rate), (5, rate), (8, -rate)])
    recording = Simulation(plan, Setup(imu_rate=100.0), 7.5).recording("swaying")
    estimate = fly(recording).core.provisional
    error = estimate.gyro_bias[2] - recording.reference.gyro_bias[-1, 2]
    assert abs(error) < 4 * estimate.covariance[11, 11] ** 0.5


def test_it_wakes_as_soon_as_a_long_rest_ends():
    def start(wait):
        dash = [(wait, 0), (wait + 2, 5), (wait + 5, 0)]
        plan = Plan(forward=dash, airborne_from=wait)
        run = fly(Simulation(plan, Setup(imu_rate=100.0), wait + 5).recording("waiting"))
        run.assert_sound()
        return run.flags[0][0] - wait

    assert start(20.0) < start(5.0) + 0.5
