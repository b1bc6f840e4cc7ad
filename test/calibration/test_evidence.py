"""The given wiring and scales are the null hypothesis."""

import numpy as np
import pytest

from gnss_inertial_init import Config
from gnss_inertial_init.calibration import scales
from gnss_inertial_init.calibration.batch import ACCEL_BIAS, ACCEL_SCALE, GYRO_SCALE, SIZE
from gnss_inertial_init.calibration.pooling import Pooled
from gnss_inertial_init.calibration.search.evidence import Evidence
from gnss_inertial_init.calibration.search.hypotheses import Hypotheses
from gnss_inertial_init.calibration.search.verdict import decide

HYPOTHESES = Hypotheses(Config(), np.tile((0.5, 0, 0, 0, 0, 9.8), (10, 1)))
Z_NEGATED, Y_NEGATED = 1, 2
APART = [slice(40 * k, 40 * k + 40) for k in range(20)]
UP = np.array([0.0, 0.0, 1.0])


def verdict(stretches, chi2s):
    table = np.full((len(stretches), *HYPOTHESES.neg_log_prior.shape), 50.0)
    for reading, chi2 in chi2s.items():
        table[:, reading, 0] = chi2
    return decide(HYPOTHESES, [Evidence(stretches, table)])[1]


def test_separate_stretches_prove_another_reading():
    found = verdict(APART[:2], {0: 3.0, Z_NEGATED: 0.5})
    assert found.accepted and found.axes_known and found.cure.config.imu.gyro_axes == "x,y,-z"


@pytest.mark.parametrize(("given", "other"), [(1.35, 1.0), (0.08, 0.02)])
def test_what_model_error_can_cause_never_adds_up_to_a_change(given, other):
    found = verdict(APART, {0: given, Z_NEGATED: other})
    assert found.cure.config == Config() and not found.axes_known


def test_one_moment_proves_nothing_however_many_stretches_hold_it():
    overlapping = [slice(k, k + 40) for k in range(0, 40, 10)]
    assert not verdict(overlapping, {0: 30.0, Z_NEGATED: 0.5}).accepted


def test_of_two_cures_that_fit_alike_neither_is_taken():
    assert not verdict(APART, {0: 30.0, Z_NEGATED: 0.5, Y_NEGATED: 0.52}).accepted


def pooled(block, error, sigma, bias=0.0):
    mean, sigmas = np.zeros(SIZE), np.full(SIZE, sigma)
    mean[ACCEL_BIAS], mean[block] = bias, error
    return Pooled(mean, sigmas, sigmas)


@pytest.mark.parametrize(
    ("sigma", "halves", "known"),
    [
        (0.004, (0.12, 0.125), True),
        (0.02, (0.12, 0.12), False),  # six sigmas, but barely excited
        (0.004, (0.2, 0.04), False),
        (0.004, (0.12,), False),
    ],
)
def test_a_gyro_scale_needs_motion_and_both_halves(sigma, halves, known):
    parts = [pooled(GYRO_SCALE, error, sigma) for error in halves]
    assert scales.gyro_known(pooled(GYRO_SCALE, 0.12, sigma), parts).tolist() == [known] * 3


@pytest.mark.parametrize(("bias", "off"), [(0.9, True), (0.0, False)])
def test_without_motion_only_gravity_shows_an_accelerometers_scale(bias, off):
    found = pooled(ACCEL_SCALE, 0.1, 0.015, bias)
    assert scales.accel_off(found, [found, found], UP).tolist() == [False, False, off]
