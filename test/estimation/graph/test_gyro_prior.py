"""What the gyro's mean rate and an earlier attempt say of its bias."""

import math
from types import SimpleNamespace as Some

import numpy as np
import pytest

from gnss_inertial_init import Config
from gnss_inertial_init.estimation.graph.belief import Belief
from gnss_inertial_init.estimation.graph.gyro_prior import GyroPrior


def vertical_bias(rates, up=(0.0, 0.0, 1.0), earlier=None):
    """The mixture's mean and sigma about the vertical, once the level axes have proved good."""
    prior, up = GyroPrior(Config(), np.array(up), earlier), np.array(up)
    for rate in rates:
        prior.add(Some(mean=np.r_[rate * up, 0, 0, 0], duration=0.2))
    level, odds, means, squares = np.eye(3) - np.outer(up, up), [], [], []
    for prior_odds, belief in prior.mixture():
        odds.append(prior_odds / (np.trace(level @ belief.covariance) / 2 + 0.002**2))
        means.append(belief.mean @ up)
        squares.append(up @ belief.covariance @ up + means[-1] ** 2)
    mean = np.average(means, weights=odds)
    return mean, math.sqrt(np.average(squares, weights=odds) - mean**2)


def test_a_mean_rate_of_zero_leaves_the_vertical_axis_as_good_as_the_others():
    mean, sigma = vertical_bias([0.0] * 25)
    assert mean == 0 and sigma < 0.008


@pytest.mark.parametrize("up", [(0.0, 0.0, 1.0), (-1.0, 0.0, 0.0)])
def test_a_steady_rate_keeps_open_that_the_gyro_was_zeroed_in_a_turn(up):
    mean, sigma = vertical_bias([0.12] * 25, up)
    assert 0 < mean < 0.02 and sigma > 0.02


@pytest.mark.parametrize("rate", [0.8, -2.5, 30.0])
def test_a_fast_turn_is_no_bias(rate):
    mean, _ = vertical_bias([rate] * 5)
    assert abs(mean) < 0.001


def test_an_earlier_estimate_counts_but_is_not_taken_for_certain():
    mean, sigma = vertical_bias([], earlier=Belief.of((0, 0, 0.1), 0.001))
    assert 0.01 < mean < 0.05 and sigma > 0.03


def test_an_earlier_estimate_that_no_gyro_has_is_not_handed_on():
    mean, _ = vertical_bias([], earlier=Belief.of((0, 0, 0.6), 0.001))
    assert abs(mean) < 0.001
