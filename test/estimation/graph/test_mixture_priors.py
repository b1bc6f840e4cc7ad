"""The factor that stands in for a mixture of priors, against the mixture itself."""

import numpy as np
import pytest

from gnss_inertial_init import Config
from gnss_inertial_init.estimation.graph.gyro_prior import GyroPrior
from gnss_inertial_init.estimation.graph.mixture_priors import BLOCKS, MixturePriors
from gnss_inertial_init.estimation.graph.variables import Column

SIZE, GYRO = Column.SCALE.stop, Column.GYRO_BIAS
STATED = {"imu.gyro_bias": (0.02, -0.01, 0.03), "imu.gyro_bias_repeatability": 0.002}


def posterior(config, measured, sigmas):
    mixture_priors = MixturePriors(config, GyroPrior(config))
    for _ in range(2):
        hessian, info_vector = np.eye(SIZE), np.zeros(SIZE)
        for name, block in BLOCKS.items():
            hessian[block, block] = np.linalg.inv(mixture_priors.widest[name].covariance)
        hessian[GYRO, GYRO] += np.diag(sigmas**-2)
        info_vector[GYRO] += measured / sigmas**2
        mixture_priors.apply(hessian, info_vector, np.zeros(SIZE))
        covariance = np.linalg.inv(hessian)
        mixture_priors.revise(covariance @ info_vector, covariance, False)
    return (covariance @ info_vector)[GYRO], np.sqrt(covariance.diagonal()[GYRO]), mixture_priors


def test_the_moments_are_the_mixtures():
    measured, sigmas = np.array([0.004, -0.002, 0.0]), np.array([0.002, 0.002, 1.0])
    odds, means, squares = [], [], []
    for prior_odds, belief in GyroPrior(Config()).mixture():
        prior = belief.covariance.diagonal()
        total = prior + sigmas**2
        odds.append(prior_odds * np.prod(np.exp(-0.5 * measured**2 / total) / np.sqrt(total)))
        means.append(measured * prior / total)
        squares.append(prior * sigmas**2 / total + means[-1] ** 2)
    expected = np.average(means, axis=0, weights=odds)
    spread = np.sqrt(np.average(squares, axis=0, weights=odds) - expected**2)
    mean, sigma, _ = posterior(Config(), measured, sigmas)
    assert mean == pytest.approx(expected, abs=1e-6)
    assert sigma == pytest.approx(spread, rel=0.01)


def test_a_stated_bias_that_the_level_axes_confirm_gives_the_third():
    level = np.array([0.001, 0.001, 1.0])
    mean, sigma, found = posterior(Config().with_values(STATED), np.array([0.021, -0.01, 0]), level)
    assert mean[2] == pytest.approx(0.03, abs=0.001)
    assert sigma[2] < 0.003
    assert found.posterior_weight("gyro_bias") > 0.99


def test_a_stated_bias_that_they_contradict_is_overruled():
    level = np.array([0.001, 0.001, 1.0])
    mean, sigma, found = posterior(Config().with_values(STATED), np.array([-0.03, 0.02, 0]), level)
    assert abs(mean[2]) < 0.001
    assert sigma[2] > 0.02
    assert found.posterior_weight("gyro_bias") < 1e-6


@pytest.mark.parametrize("sigma", np.linspace(0.16, 0.24, 17))
def test_a_vague_stated_value_cannot_blow_up_a_bias_that_has_walked(sigma):
    """The graph then knows less than its own first prior, which the component must not take off."""
    vague = Config().with_values(
        {"imu.accel_bias": (0.05,) * 3, "imu.accel_bias_repeatability": 0.25}
    )
    mixture_priors, accel = MixturePriors(vague, GyroPrior(vague)), Column.ACCEL_BIAS
    mean, covariance = np.zeros(SIZE), 1e-6 * np.eye(SIZE)
    mean[accel], covariance[accel, accel] = 0.1, sigma**2 * np.eye(3)
    mixture_priors.revise(mean, covariance, False)
    assert np.abs(mixture_priors.prior_mean("accel_bias")).max() < 0.4
