"""Each mishap does to a stream what it says."""

import math
from collections import Counter
from itertools import groupby

import numpy as np
import pytest

from gnss_inertial_init import Fix, ImuSample
from gnss_inertial_init.geodesy import EnuFrame
from gnss_inertial_init.report.metrics import orientation_at
from gnss_inertial_init.simulation import sorties
from gnss_inertial_init.simulation.mishaps.mishap import lay_over
from gnss_inertial_init.simulation.mishaps.named import MISHAPS, parse_mishap
from gnss_inertial_init.simulation.simulator import simulate
from gnss_inertial_init.simulation.sorties import Script

FLIGHT = simulate("weave", 60, imu_rate=100.0)
SOUND = list(FLIGHT.measurements())
FLIGHT.measurements = SOUND.__iter__
SAMPLES, FIXES = ([each for each in SOUND if isinstance(each, kind)] for kind in (ImuSample, Fix))


def spoilt(*texts):
    return lay_over(FLIGHT, [parse_mishap(text) for text in texts])


def only(kind, *texts):
    return [each for each in spoilt(*texts).measurements() if isinstance(each, kind)]


def times(measurements):
    return np.array([each.stamp_ns - SOUND[0].stamp_ns for each in measurements]) / 1e9


def readings(samples):
    return np.array([each.angular_velocity + each.acceleration for each in samples])


@pytest.mark.parametrize("name", MISHAPS)
def test_a_mishap_changes_the_stream_the_same_way_each_time_and_reads_as_it_prints(name):
    recording = spoilt(name)
    assert list(recording.measurements()) == list(recording.measurements()) != SOUND
    assert parse_mishap(str(MISHAPS[name]())) == MISHAPS[name]()


@pytest.mark.parametrize("name", [name for name, kind in MISHAPS.items() if hasattr(kind, "end")])
def test_a_passing_mishap_leaves_the_rest_alone(name):
    brief = ",fade=1,settling=0.1" if name == "jamming" else ""
    stream = list(spoilt(f"{name},start=20,end=30{brief}").measurements())
    assert stream[:1900] == SOUND[:1900] and stream[-2500:] == SOUND[-2500:]


def test_losses_of_imu_samples():
    steps = np.diff(times(only(ImuSample, "lossy-link")))
    assert len(steps) / len(SAMPLES) == pytest.approx(0.8, abs=0.04)
    assert 0.2 < steps.max() < 0.271
    steps = np.diff(times(only(ImuSample, "stalls")))
    assert steps[steps > 0.011] == pytest.approx([0.09] * 60)
    assert np.diff(times(only(ImuSample, "imu-gap,start=5,end=5.6"))).max() == pytest.approx(0.61)
    assert only(Fix, "lossy-link", "stalls", "imu-gap,start=5") == FIXES


def test_losses_of_fixes():
    assert np.diff(times(only(Fix, "outage,start=5,end=14"))).max() == pytest.approx(9.2)
    assert np.median(np.diff(times(only(Fix, "slow-fixes,interval=2")))) == pytest.approx(2)
    assert len(only(Fix, "lost-fixes,share=0.4")) / len(FIXES) == pytest.approx(0.6, abs=0.08)
    assert only(ImuSample, "outage", "slow-fixes", "lost-fixes") == SAMPLES


@pytest.mark.parametrize("spacing", [0, 0.002])
def test_batches_keep_every_reading_and_stamp_it_late(spacing):
    samples = only(ImuSample, f"batches,spacing={spacing},unevenness=0.5")
    assert (readings(samples) == readings(SAMPLES)).all()
    late, steps = times(samples) - times(SAMPLES), np.diff(times(samples))
    assert late.min() >= 0 and 0.09 < late.max() <= 0.1
    assert np.median(steps) == pytest.approx(spacing) and steps.min() >= 0


def test_samples_are_lost_before_they_are_batched_in_whatever_order_that_is_asked():
    assert only(ImuSample, "batches", "stalls") == only(ImuSample, "stalls", "batches")


@pytest.mark.parametrize("text", ["clock-step", "clock-step,step=-0.3", "slow-simulator"])
def test_the_truth_follows_the_clock(text):
    truth = spoilt(text).reference
    assert np.diff(truth.stamps_ns).min() > 0
    for place in (1000, 3040, 5000):
        then = orientation_at(truth, only(ImuSample, text)[place].stamp_ns)
        assert (
            then.inv() * orientation_at(FLIGHT.reference, SAMPLES[place].stamp_ns)
        ).magnitude() < 1e-6


def test_a_clock_step_moves_both_sensors_after_one_stray_stamp():
    moved = times(spoilt("clock-step").measurements()) - times(SOUND)
    runs = [(value, len(list(run))) for value, run in groupby(moved.round(6).clip(-1))]
    assert runs == [(0, 3150), (-1, 1), (0.3, 3150)]


def test_a_frozen_receiver_repeats_its_last_position():
    fixes = only(Fix, "frozen-receiver,start=20,end=30")
    assert (times(fixes) == times(FIXES)).all()
    counts = Counter((fix.latitude, fix.longitude, fix.altitude) for fix in fixes)
    assert counts.most_common(1) == [
        ((FIXES[99].latitude, FIXES[99].longitude, FIXES[99].altitude), 51)
    ]


def test_jammed_fixes_fade_vanish_and_converge():
    fixes = only(Fix, "jamming,start=20,end=30")
    frame, true = EnuFrame(FLIGHT.reference.origin), {fix.stamp_ns: fix for fix in FIXES}
    errors = [
        math.dist(
            *(frame.to_enu(f.latitude, f.longitude, f.altitude) for f in (fix, true[fix.stamp_ns]))
        )
        for fix in fixes
    ]
    assert np.diff(times(fixes))[99] == pytest.approx(10.2)
    assert max(errors[:50]) == 0 and 3 < max(errors[80:100]) < 18
    assert (errors[100], errors[125]) == pytest.approx((25, 25 / math.e), rel=0.05)
    assert fixes[100].sigma_enu[0] == pytest.approx(10.5, rel=0.05)


def test_an_alias_and_a_wrong_range_change_the_readings():
    added = readings(only(ImuSample, "aliasing")) - readings(SAMPLES)
    assert added.max(axis=0) == pytest.approx([0.02] * 3 + [1, 1, 0.7], rel=0.01)
    assert 0.22 < np.abs(np.fft.rfft(added[:, 3])).argmax() / 60 < 0.38
    factors = readings(only(ImuSample, "wrong-gyro-range,factor=4")) / readings(SAMPLES)
    assert (factors == [4, 4, 4, 1, 1, 1]).all()


def test_a_script_is_flown():
    script = Script(takeoff=3.0, calm=(10.0, 30.0), spin=(12.0, 23.0, 1.5), flip=(26.0, 26.8))
    recording = simulate("scripted", 40, script=script, imu_rate=50.0)
    rates = readings(each for each in recording.measurements() if isinstance(each, ImuSample))
    speeds = np.linalg.norm(recording.reference.velocity_enu, axis=1)
    assert speeds[:150].max() == 0 and speeds[500:1500].max() < 0.1 and speeds[1500:].max() > 2
    assert rates[600:1150, 2].sum() / 50 == pytest.approx(15, abs=0.1)
    assert abs(rates[1300:1340, 0].sum()) / 50 == pytest.approx(math.tau, abs=0.1)


def test_two_legs_of_20_m_follow_the_hover():
    truth = simulate("hover-then-legs", sorties.AFTER_HOVER + 22).reference
    corners = [-1100, -600, -1]
    legs = np.linalg.norm(np.diff(truth.position_enu[corners], axis=0), axis=1)
    assert legs == pytest.approx([20, 20], abs=0.2)
