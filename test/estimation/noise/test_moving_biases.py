"""Biases that step, and estimates of them that move for other reasons."""

from types import SimpleNamespace as Some

import numpy as np
import pytest
from campaigns import missions

from gnss_inertial_init import Config
from gnss_inertial_init.estimation.graph.variables import Column
from gnss_inertial_init.estimation.noise.bias_drift import BiasDrift
from gnss_inertial_init.evaluation.methods import DEFAULT
from gnss_inertial_init.evaluation.protocols import Case
from gnss_inertial_init.evaluation.scoring import TO_THE_END, Run, perform


def solution(bias=0.0, sigma=0.001):
    sensors = np.zeros(32)
    sensors[Column.GYRO_BIAS.start] = bias
    return Some(sensors=sensors, covariance=sigma**2 * np.eye(32))


@pytest.mark.parametrize(
    ("moved", "earlier_sigma", "stepped", "walks"),
    [
        (0.0005, 0.001, False, False),
        (0.002, 0.001, True, False),  # twice its sigma, which a reweighed prior can do too
        (0.01, 0.001, True, True),
        (0.01, 0.01, False, False),  # it has merely converged
    ],
)
def test_a_quick_separation_is_a_step_and_only_a_large_one_a_walk(
    moved, earlier_sigma, stepped, walks
):
    drift = BiasDrift(Config())
    assert not any(
        drift.update(time, solution(0.0, earlier_sigma), 0.0, True) for time in range(10)
    )
    assert drift.update(10.0, solution(moved), 0.0, True) == stepped
    assert (drift.walk[1] > 0) == walks
    assert not drift.update(10.5, solution(moved), 0.0, True)


@pytest.mark.parametrize(("sigma", "noise"), [(0.01, 0.0), (0.001, 0.2)])
def test_a_vague_bias_or_one_that_never_fitted_well_is_not_set_free(sigma, noise):
    drift = BiasDrift(Config())
    drift.update(0.0, solution(0.0, sigma), noise, True)
    assert not drift.update(1.0, solution(2 * sigma, sigma), noise, True)


@pytest.mark.parametrize(("earlier_sigma", "sigmas"), [(0.004, 10.0), (0.05, 1.0)])
def test_a_jump_counts_in_sigmas_of_the_earlier_estimate_even_in_a_search(earlier_sigma, sigmas):
    drift = BiasDrift(Config())
    drift.update(0.0, solution(0.0, earlier_sigma), 0.0, False)
    assert not any(drift.update(time, solution(0.05), 0.0, False) for time in range(1, 31))
    assert drift.jump == pytest.approx((sigmas, 0.05), rel=0.01)
    assert not drift.walk.any()
    drift.update(31.0, solution(0.05), 0.0, False)
    assert drift.jump.sigmas == 0


def test_a_slow_separation_is_drift():
    drift = BiasDrift(Config())
    assert not any(drift.update(time, solution(1e-4 * time), 0.0, True) for time in range(45))
    assert drift.walk[1] > 1e-4 * 45**0.5  # enough to cover the change so far


def test_a_vague_vertical_axis_does_not_hide_a_step_in_a_tilted_imu():
    up, drift = np.ones(3) / 3**0.5, BiasDrift(Config())
    before, after = solution(), solution()
    after.sensors[Column.GYRO_BIAS] = (0.002, -0.002, 0)
    for each in (before, after):
        each.covariance[Column.GYRO_BIAS, Column.GYRO_BIAS] += 0.02**2 * np.outer(up, up)
    assert (drift.update(0.0, before, 0.0, True), drift.update(1.0, after, 0.0, True)) == (
        False,
        True,
    )


@pytest.mark.long
@pytest.mark.parametrize(
    "seed",
    [
        144,  # a large bias in a long hover, which fitted crossed axes better
        491,  # a step in a cruise, which the mixture prior would pull back
        736,  # jamming leaves a false bias in the search
    ],
)
def test_a_mission_whose_bias_is_large_stepped_or_spoilt(seed):
    assert str(missions.score(seed)) == "passed"


@pytest.mark.long
def test_a_step_that_the_learned_noise_would_hide_is_followed():
    assert not missions.score(975).far_wrong


@pytest.mark.long
@pytest.mark.parametrize(
    "name",
    [
        "flights/ardupilot_log171",  # its estimates move in a hover, with no step
        "fleet/apm_copter_c",  # a wiring fault fits better unless sound sensors may be noisier
    ],
)
def test_a_sound_real_flight_keeps_its_heading(name, data):
    outcome = perform(Run(Case(name, data / name), DEFAULT, TO_THE_END))
    assert outcome.track.moments[-1].initialized
    assert outcome.resets == 0
