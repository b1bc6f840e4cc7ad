"""Each row of `evaluate --only biases` on one seed, and what its messages must give."""

import numpy as np
import pytest
from flying import flight, fly

from gnss_inertial_init.evaluation.experiments.biases import trial
from gnss_inertial_init.evaluation.experiments.rows.bias_rows import BIAS_ROWS
from gnss_inertial_init.simulation.mishaps.imu import (
    RoundedRates,
    SlowImu,
    Spikes,
    WrongAccelRange,
    ZeroedInATurn,
)
from gnss_inertial_init.simulation.mishaps.mishap import lay_over
from gnss_inertial_init.simulation.mishaps.receiver import NoisyFixes
from gnss_inertial_init.simulation.sorties import Script


def fly_with(mishap, name="weave", duration=12, values=None, **setup):
    return fly(lay_over(flight(name, duration, **setup), [mishap]), values=values)


@pytest.mark.long
@pytest.mark.parametrize("row", BIAS_ROWS)
def test_each_row_meets_its_rule(row):
    verdict = trial(row, 0).verdict()
    assert verdict.passed, str(verdict)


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


def test_a_gyro_that_has_shown_a_large_bias_is_not_taken_for_a_good_one_after_a_restart():
    core = fly_with(ZeroedInATurn(0.15), duration=20).core
    assert np.linalg.norm(core.provisional.gyro_bias) > 0.1
    assert not core._attempt.next_config(core.config).method.learn_gyro_grade
    sound = fly(flight()).core
    assert sound._attempt.next_config(sound.config).method.learn_gyro_grade


def test_a_gyro_bias_that_was_found_is_kept_across_an_outage_only():
    core = fly(flight()).core
    kept = core._attempt.next_config(core.config, outage=True).imu
    assert kept.gyro_bias == pytest.approx(core.provisional.gyro_bias, abs=0.002)
    assert kept.gyro_bias_repeatability > 0
    assert core._attempt.next_config(core.config) == core.config
