"""The receiver's nominal epochs, from stamps that jitter."""

import numpy as np
import pytest

from gnss_inertial_init.estimation.intake.cadence import Cadence


def epoch_errors(epochs, lateness):
    cadence, nominal = Cadence(), {}
    for time in (epochs + lateness).tolist():
        nominal |= {time: time} | cadence.place(time)
    errors = np.array(list(nominal.values())) - epochs
    return errors - errors.mean()  # a constant is the delay's to find


@pytest.mark.parametrize("seed", range(5))
def test_jitter_is_taken_out_of_the_whole_history(seed):
    lateness = np.random.default_rng(seed).exponential(0.02, 60).clip(max=0.11)
    assert np.abs(epoch_errors(0.2 * np.arange(60), lateness)).max() < 0.008


@pytest.mark.parametrize("steps", [(2, 3), (1, 1, 1, 1, 2, 1, 1, 4)])
def test_a_logger_may_skip_epochs(steps):
    epochs = 0.2 * np.cumsum(np.resize(steps, 40))
    lateness = np.random.default_rng(0).uniform(0, 0.01, 40)
    assert np.abs(epoch_errors(epochs, lateness)).max() < 0.002


def test_exact_stamps_stay_as_they_are():
    assert not epoch_errors(0.25 * np.arange(30), 0.0).any()
