"""False biases, bad samples and plain causes: what is counted, and what the messages give."""

from dataclasses import replace

import numpy as np
import pytest
from flying import flight, fly, seconds

from gnss_inertial_init import Config
from gnss_inertial_init.estimation.graph.gyro_prior import GyroPrior
from gnss_inertial_init.estimation.graph.mixture_priors import MixturePriors
from gnss_inertial_init.estimation.graph.variables import Column
from gnss_inertial_init.simulation.mishaps.imu import (
    RoundedRates,
    SlowImu,
    Spikes,
    WrongAccelRange,
    ZeroedInATurn,
)
from gnss_inertial_init.simulation.mishaps.mishap import lay_over
from gnss_inertial_init.simulation.mishaps.receiver import NoisyFixes, Outage
from gnss_inertial_init.simulation.sorties import Script


def fly_with(mishap, name="weave", duration=12, values=None, **setup):
    return fly(lay_over(flight(name, duration, **setup), [mishap]), values=values)


@pytest.mark.parametrize("full_scale", [(4.36, 0.0), (34.9, 0.0), (0.0, 19.6), (0.0, 157.0)])
def test_single_samples_at_full_scale_are_dropped_and_counted(full_scale):
    run = fly_with(Spikes(7.0, 11.0, 1.0, *full_scale))
    run.assert_sound(heading=8)
    assert 3 <= run.status.dropped["imu_spike"] <= 8


@pytest.mark.parametrize("rate", [2.0, 3.0, 4.0])
def test_a_slow_imu_is_named_with_its_rate_and_nothing_else_is(rate):
    run = fly_with(SlowImu(rate=rate), duration=30)
    assert (run.flags, run.status.fault) == ([], "imu_rate")
    assert run.status.warnings == (f"the IMU comes at {rate:.1f} Hz: raise that to 5 at least",)


@pytest.mark.parametrize("factor", [0.25, 0.5, 2.0, 4.0])
@pytest.mark.parametrize("name", ["takeoff", "dash"])
def test_a_wrong_accelerometer_range_is_named_with_its_cure(name, factor):
    run = fly_with(WrongAccelRange(factor=factor), name)
    assert (run.flags, run.status.fault) == ([], "units")
    assert f"set imu.accel_scale to {1 / factor:g}," in run.status.reason
    assert not any("removed" in reason for reason in run.reasons)


def test_a_start_in_a_hard_turn_is_no_wrong_range():
    script = Script(20.0, calm=(0.0, 12.0), orbit=(12.0, 20.0))
    assert not fly(flight("scripted", 8, script=script)).status.warnings


def test_a_steady_rate_that_is_coarsely_rounded_is_not_clipping():
    script = Script(calm=(0.0, 12.0), spin=(0.0, 12.0, 2.5))
    assert not fly_with(RoundedRates(), "scripted", 10, script=script).status.warnings


def test_fixes_far_noisier_than_they_claim_are_named_and_the_imu_is_not():
    run = fly_with(NoisyFixes(error=6.0), duration=25)
    assert run.warned("the fixes disagree")
    assert not any("units" in text for text in (*run.status.warnings, run.status.reason))


def bias_just_after(run, later):
    """About the vertical, as the next attempt first estimates it."""
    for message in later:
        run.core.add(message)
        if (state := run.core.provisional) and run.status.epochs < 10:
            return state.gyro_bias[2]
    raise AssertionError("it did not start again")


@pytest.mark.parametrize("reset", [False, True])
def test_a_gyro_bias_that_was_found_outlasts_an_outage_but_not_a_reset(reset):
    recording = lay_over(flight("weave", 36), [ZeroedInATurn(0.1), Outage(20.0, 32.0)])
    stream = list(recording.measurements())
    run = fly(recording, [each for each in stream if seconds(each) < 31.5])
    if reset:
        run.core.reset()
    bias = bias_just_after(run, [each for each in stream if seconds(each) >= 31.5])
    # The true bias is -0.1. The prior doubts the earlier estimate, so it goes only part of the way.
    assert bias == pytest.approx(0.0 if reset else -0.04, abs=0.018)


def test_the_last_attempts_accelerometer_bias_widens_the_prior_and_does_not_move_it():
    config = Config()
    priors = MixturePriors(config, GyroPrior(config), np.array((0.7, 0.0, 0.0)))
    belief = priors.widest["accel_bias"]
    assert not belief.mean.any()
    assert np.sqrt(belief.covariance.diagonal()) == pytest.approx((0.72, 0.15, 0.15), abs=0.01)


@pytest.mark.parametrize(
    ("bias", "model_error", "handed_on"),
    [(0.7, 1.0, True), (0.1, 1.0, False), (1.3, 1.0, False), (0.7, 2.0, False)],
)
def test_only_a_large_and_credible_accelerometer_bias_is_handed_on(bias, model_error, handed_on):
    attempt = fly(flight("weave", 8)).core._attempt
    attempt.snapshot = replace(attempt.snapshot, model_error=model_error)
    attempt.snapshot.solution.sensors[Column.ACCEL_BIAS] = (0.0, bias, 0.0)
    assert (attempt.biases().accel is not None) == handed_on


def test_a_large_accelerometer_bias_is_found_again_soon_after_an_outage():
    bias = np.array((0.6, -0.5, 0.6))
    recording = lay_over(flight("weave", 50, accel_bias=tuple(bias)), [Outage(30.0, 42.0)])
    run = fly(recording)
    assert run.status.resets == 1
    assert np.linalg.norm(run.core.provisional.accel_bias - bias) < 0.3
