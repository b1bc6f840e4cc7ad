"""Sigmas must cover the next flight, whatever the segments' own claim."""

import numpy as np
import pytest

from gnss_inertial_init.calibration.batch import GYRO_BIAS, LEVER_ARM, SIZE, Likelihood
from gnss_inertial_init.calibration.pooling import pool


def saying(block, value, sigma):
    information, mean = np.zeros((SIZE, SIZE)), np.zeros(SIZE)
    information[block, block], mean[block] = np.eye(3) / sigma**2, value
    return Likelihood(information, information @ mean, 30.0, None)


def test_what_no_segment_speaks_of_stays_where_it_was_and_wide():
    centre = np.zeros(SIZE)
    centre[LEVER_ARM] = 0.3
    pooled = pool([[saying(GYRO_BIAS, 0.01, 1e-5)] * 4], centre)
    assert pooled.mean[LEVER_ARM] == pytest.approx(0.3)
    assert pooled.sigma[LEVER_ARM].min() > 0.5
    assert pooled.mean[GYRO_BIAS] == pytest.approx(0.01, abs=1e-4)
    assert pooled.sigma[GYRO_BIAS].min() > 0.002  # one power-up says nothing of the next


@pytest.mark.parametrize("spread", [0.0007, 0.008])
def test_the_spread_between_power_ups_is_learned(spread):
    biases = np.random.default_rng(0).normal(0.005, spread, (8, 3))
    pooled = pool([[saying(GYRO_BIAS, bias, 1e-4)] * 2 for bias in biases], np.zeros(SIZE))
    assert pooled.sigma[GYRO_BIAS] == pytest.approx(spread * 1.2, rel=0.35)


def test_segments_that_disagree_widen_the_sigma():
    arms = np.random.default_rng(0).normal(0.0, 0.2, (6, 3))
    pooled = pool([[saying(LEVER_ARM, arm, 0.01) for arm in arms]], np.zeros(SIZE))
    assert pooled.sigma[LEVER_ARM].min() > 0.1


def test_the_one_axis_that_moves_sets_its_own_sigma():
    flights = [[saying(GYRO_BIAS, (0.0, moved, 0.0), 1e-4)] for moved in (0.0, 0.001, -0.015)]
    assert pool(flights, np.zeros(SIZE)).sigma[GYRO_BIAS][1] > 0.009


def test_one_flight_states_what_more_flights_might_show():
    flight = [saying(GYRO_BIAS, 0.005, 1e-4)] * 2
    one, four = (pool([flight] * count, np.zeros(SIZE)).stated[GYRO_BIAS] for count in (1, 4))
    assert one.min() > 0.005 and four.max() < 0.0025
