"""From an Estimate to the IMU's state and GTSAM's types."""

import functools
from dataclasses import replace

import gtsam
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from gnss_inertial_init import Config, Handover, Initializer, InputError
from gnss_inertial_init.handover import from_texts, handover_from, to_texts
from gnss_inertial_init.simulation.simulator import Setup, simulate

MOUNTING, POSITION, LEVER_ARM = (170.0, -20.0, 65.0), (1.5, -1.0, 0.5), (0.5, -0.3, 0.4)
PLACED = {"imu.mounting_rpy_deg": MOUNTING, "imu.position": POSITION}


@functools.cache
def flown(seed, placed=True):
    """A state from a banked turn, and the truth. The biases are drawn as the defaults expect."""
    rng = np.random.default_rng(seed)
    recording = simulate(
        "turns", 16.0, seed, imu_rate=50.0, mounting_rpy_deg=MOUNTING, lever_arm=LEVER_ARM,
        heading_deg=rng.uniform(-180, 180), gyro_bias=tuple(rng.normal(0, 0.02, 3)),
        accel_bias=tuple(rng.normal(0, 0.15, 3)), white=0.3, wander=0.0,
    )  # fmt: skip
    values = {"gnss.lever_arm": LEVER_ARM, "gnss.origin": Setup().origin}
    core = Initializer(Config().with_values(values | (PLACED if placed else {})))
    for measurement in recording.measurements():
        core.add(measurement)
    state, truth = Handover.from_estimate(core.estimate), recording.reference
    assert truth.stamps_ns[-1] == state.stamp_ns
    attitude = gtsam.Rot3(Rotation.from_quat(truth.orientation_xyzw[-1]).as_matrix())
    true_state = gtsam.NavState(attitude, truth.position_enu[-1], truth.velocity_enu[-1])
    return state, true_state, gtsam.imuBias.ConstantBias(truth.accel_bias[-1], truth.gyro_bias[-1])


def values_of(*variables):
    values = gtsam.Values()
    for key, variable in enumerate(variables):
        values.insert(key, variable)
    return values


@pytest.mark.xdist_group("handover")
def test_error_over_sigma_is_near_one_in_gtsams_tangent_space():
    ratios, squares = [], []
    for seed in range(10):
        state, truth, bias = flown(seed)
        error = np.r_[
            state.nav_state().localCoordinates(truth), bias.vector() - state.imu_bias().vector()
        ]
        ratios.append(error / np.sqrt(state.gtsam_covariance().diagonal()))
        two = state.prior(0, 1)[0].error(values_of(truth, bias))
        three = state.prior(0, 1, 2)[0].error(values_of(truth.pose(), truth.velocity(), bias))
        assert three == pytest.approx(two, rel=0.1)
        squares.append(2 * two / 15)
    by_block = np.sqrt(np.mean(np.square(ratios).reshape(-1, 5, 3), axis=(0, 2)))
    print(by_block, np.sqrt(np.mean(squares)))
    assert (by_block > 0.4).all() and (by_block < 1.4).all(), by_block
    assert 0.5 < np.sqrt(np.mean(squares)) < 1.3  # the correlations count here


@pytest.mark.xdist_group("handover")
def test_the_imus_state_does_not_depend_on_the_body_frame():
    placed, plain = flown(0)[0], flown(0, placed=False)[0]
    assert placed.nav_state().equals(plain.nav_state(), 1e-9)
    assert placed.imu_bias().equals(plain.imu_bias(), 1e-12)
    assert placed.gravity_enu == pytest.approx((0, 0, -9.80), abs=0.01)
    sigmas = np.sqrt(plain.covariance.diagonal())
    # The published covariance is of the latest check, so its Jacobians are up to 0.15 s old.
    assert np.abs((placed.covariance - plain.covariance) / np.outer(sigmas, sigmas)).max() < 0.02


@pytest.mark.xdist_group("handover")
def test_gtsam_finds_the_same_covariance_in_the_prior():
    state = flown(0)[0]
    prior, values = state.prior(0, 1)
    graph = gtsam.NonlinearFactorGraph()
    graph.add(prior)
    assert graph.error(values) < 1e-12
    joint = gtsam.Marginals(graph, values).jointMarginalCovariance(gtsam.KeyVector([0, 1]))
    assert joint.fullMatrix() == pytest.approx(state.gtsam_covariance(), rel=1e-5, abs=1e-12)
    with pytest.raises(InputError, match="2 or 3 keys"):
        state.prior(0)


@pytest.mark.xdist_group("handover")
def test_the_text_form_keeps_every_digit_and_takes_more_keys():
    state = replace(flown(0)[0], origin=(41.68, -0.89, 250.0), run="a", count=3)
    texts = to_texts(vars(state) | {"added_later": True})
    read = handover_from(from_texts(texts))
    assert np.array_equal(read.covariance, state.covariance)
    assert vars(read) | {"covariance": 0} == vars(state) | {"covariance": 0}
    with pytest.raises(InputError, match="version 2"):
        from_texts(texts | {"version": "2"})
