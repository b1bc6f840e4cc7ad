"""What IMUs and their drivers really send."""

import math
from dataclasses import replace

import numpy as np
import pytest
from flying import START_NS, changed, flight, fly, seconds
from scipy.spatial.transform import Rotation

from gnss_inertial_init import Fix, ImuSample
from gnss_inertial_init.report.metrics import orientation_at
from gnss_inertial_init.simulation.mishaps.clocks import ClockStep
from gnss_inertial_init.simulation.mishaps.mishap import lay_over
from gnss_inertial_init.simulation.sorties import Script


def fly_changed(change, start=-np.inf, end=np.inf, recording=None, values=None):
    recording = recording or flight()
    return fly(recording, changed(recording.measurements(), ImuSample, change, start, end), values)


def scaled(gyro=1.0, accel=1.0):
    return lambda sample: replace(
        sample,
        angular_velocity=tuple(gyro * np.array(sample.angular_velocity)),
        acceleration=tuple(accel * np.array(sample.acceleration)),
    )


def test_repeated_and_backward_stamps_are_dropped():
    run = fly_changed(lambda s: [s, s, replace(s, stamp_ns=s.stamp_ns - 30_000_000)], 1)
    run.assert_sound()
    assert run.status.dropped["imu_out_of_order"] == 2 * 1901


def test_bursts_are_spread_out():
    def batched(sample):
        batch, place = divmod(round(seconds(sample) * 100), 10)
        return replace(sample, stamp_ns=START_NS + batch * 10**8 + 9 * 10**7 + place * 2000)

    run = fly_changed(batched, recording=flight(vibration=1.5))
    run.assert_sound()
    assert run.status.heading_sigma_deg < 1.5 * fly(flight(vibration=1.5)).status.heading_sigma_deg


def test_a_gap_resets_and_it_initializes_again():
    run = fly_changed(lambda _: None, 14, 17, flight(duration=35))
    assert [flag for _, flag in run.flags] == [True, False, True]
    assert run.worst_heading() < 12
    assert run.warned("imu.max_gap")


def test_a_short_gap_is_bridged():
    fly_changed(lambda _: None, 14, 14.4).assert_sound()


def test_an_imu_that_stops_ends_the_initialization():
    run = fly_changed(lambda _: None, 13, recording=flight(duration=25))
    assert [flag for _, flag in run.flags] == [True, False]
    assert "IMU has stopped" in run.status.reason
    assert not run.warned("gnss.delay")


def test_a_looping_bag_initializes_each_time():
    run = fly(flight(), list(flight().measurements()) * 2)
    assert [flag for _, flag in run.flags] == [True, False, True]
    assert run.flags[2][0] == run.flags[0][0]
    assert run.warned("jumped back")


def test_simulated_time_may_start_at_zero():
    stream = [replace(m, stamp_ns=m.stamp_ns - START_NS) for m in flight().measurements()]
    found, expected = fly(flight(), stream).core.declaration, fly(flight()).core.declaration
    assert found.orientation_xyzw == expected.orientation_xyzw


@pytest.mark.parametrize("rate", [19.0, 1000.0])
def test_slow_and_fast_imus(rate):
    run = fly(flight(imu_rate=rate))
    run.assert_sound()
    assert run.status.imu_rate == pytest.approx(rate, rel=0.01)


@pytest.mark.parametrize(
    ("fault", "parameter", "cure"),
    [
        (scaled(accel=1 / 9.80665), "imu.accel_scale", 9.80665),
        (scaled(accel=1000 / 9.80665), "imu.accel_scale", 9.80665e-3),
        (scaled(gyro=180 / math.pi), "imu.gyro_scale", math.pi / 180),
    ],
)
@pytest.mark.parametrize("name", ["takeoff", "turns"])
def test_wrong_units_are_named_and_the_parameter_mends_them(name, fault, parameter, cure):
    run = fly_changed(fault, recording=flight(name))
    assert not run.flags
    assert parameter in run.status.reason
    fly_changed(fault, recording=flight(name), values={parameter: cure}).assert_sound()


@pytest.mark.parametrize("rate", [10.0, 100.0, 1000.0])
def test_removed_gravity_is_named(rate):
    recording = flight(imu_rate=rate)

    def linear(sample):
        up = orientation_at(recording.reference, sample.stamp_ns).inv().apply((0, 0, 9.8))
        return replace(sample, acceleration=tuple(sample.acceleration - up))

    run = fly_changed(linear, recording=recording)
    assert not run.flags
    assert "raw topic" in run.status.reason


@pytest.mark.parametrize("rate", [5.0, 10.0, 50.0, 400.0, 2000.0])
@pytest.mark.parametrize("name", ["takeoff", "turns"])
def test_increments_are_named_with_both_scales(name, rate):
    recording = flight(name, imu_rate=rate)
    run = fly_changed(scaled(accel=1 / rate, gyro=1 / rate), recording=recording)
    assert not run.flags and not any("removed" in reason for reason in run.reasons)
    assert "increments" in run.status.reason
    assert f"imu.accel_scale to {rate:g} and imu.gyro_scale to {rate:g}" in run.status.reason


def test_a_slow_imu_in_g_is_still_told_so():
    run = fly_changed(scaled(accel=1 / 9.80665), recording=flight(imu_rate=10.0))
    assert "in g: set imu.accel_scale to 9.80665" in run.status.reason


@pytest.mark.parametrize("value", [math.nan, math.inf, 1e30, 900.0])
def test_impossible_values_are_dropped(value):
    def spoil(sample):
        turn = round(seconds(sample) * 100) % 70
        field = {35: "acceleration", 69: "angular_velocity"}.get(turn)
        return replace(sample, **{field: (value, 0.0, 0.0)}) if field else sample

    run = fly_changed(spoil)
    run.assert_sound()
    assert run.status.dropped["imu_invalid"] == 57


def test_saturation_is_down_weighted():
    def clip(sample):
        return replace(sample, acceleration=tuple(np.clip(sample.acceleration, -19.6, 19.6)))

    fly_changed(clip, recording=flight(duration=30, imu_rate=200.0, vibration=7.0)).assert_sound()


def test_heavy_vibration_raises_the_uncertainty():
    calm, shaken = fly(flight(duration=25)), fly(flight(duration=25, vibration=5.0))
    shaken.assert_sound()
    assert shaken.estimates[-1].covariance[6, 6] > 1.5 * calm.estimates[-1].covariance[6, 6]


@pytest.mark.parametrize("mounting", [(180, 0, 0), (0, -90, 0), (90, 0, 40)])
def test_any_mounting_works_and_the_parameter_only_turns_the_output(mounting):
    recording = flight(mounting_rpy_deg=mounting)
    bare, told = fly(recording), fly(recording, values={"imu.mounting_rpy_deg": mounting})
    bare.assert_sound()
    told.assert_sound()
    if mounting == (180, 0, 0):  # untold, it must first rule out a negated accelerometer
        assert told.core.declaration.stamp_ns < bare.core.declaration.stamp_ns
        assert told.core.estimate.position_enu == pytest.approx(
            bare.core.estimate.position_enu, abs=0.2
        )
    else:
        assert told.core.declaration.position_enu == bare.core.declaration.position_enu
    assert told.core.declaration.gravity_body[2] < -8.5


@pytest.mark.parametrize("name", ["cruise", "turns"])
def test_a_start_at_speed_assumes_no_standstill(name):
    run = fly(flight(name))
    assert not run.status.at_rest
    assert np.linalg.norm(run.error(run.core.provisional).velocity_enu) < 0.5
    assert run.core.initialized == (name == "turns")


@pytest.mark.parametrize("name", ["takeoff", "turns"])
@pytest.mark.parametrize("slip", [(0, 0, 45), (0, 0, 90), (0, 0, 180), (40, 0, 0)])
@pytest.mark.long
def test_an_imu_that_slips_in_its_mount_is_noticed(name, slip):
    turn = Rotation.from_euler("xyz", slip, degrees=True)

    def slipped(sample):
        rate, force = turn.apply([sample.angular_velocity, sample.acceleration])
        return replace(sample, angular_velocity=tuple(rate), acceleration=tuple(force))

    run = fly_changed(slipped, 20, recording=flight(name, 50))
    assert [flag for _, flag in run.flags] == [True, False, True], run.status
    assert 20 < run.flags[1][0] < (25 if slip[0] else 30)
    assert run.warned("IMU and GNSS disagree on the motion")


@pytest.mark.parametrize("name", ["takeoff", "turns"])
def test_a_gyro_glitch_that_turns_the_heading_is_noticed(name):
    def glitch(sample):
        return replace(sample, angular_velocity=tuple(np.add(sample.angular_velocity, (0, 0, 2))))

    run = fly_changed(glitch, 20, 20.5, flight(name, 50))
    late = [each for each in run.estimates if seconds(each) > 28]
    assert late
    assert max(abs(run.error(each).heading_deg) for each in late) < 12


def signed(gyro, accel):
    def change(sample):
        rate, force = np.multiply([sample.angular_velocity, sample.acceleration], [gyro, accel])
        return replace(sample, angular_velocity=tuple(rate), acceleration=tuple(force))

    return change


@pytest.mark.parametrize(
    ("name", "fault"),
    [
        ("turns", signed((1, 1, 1), (-1, -1, -1))),
        ("turns", signed((1, -1, 1), (1, -1, 1))),
        ("turns", signed((0, 0, 0), (1, 1, 1))),
        ("takeoff", signed((0, 0, 0), (1, 1, 1))),
    ],
)
def test_mirrored_axes_or_a_dead_gyro_are_not_declared(name, fault):
    assert not fly_changed(fault, recording=flight(name, 40)).flags


def test_a_silent_sensor_is_named():
    stream = list(flight(duration=3).measurements())
    for kind, words in ((Fix, "waiting for IMU"), (ImuSample, "waiting for the first fixes")):
        run = fly(flight(), [each for each in stream if isinstance(each, kind)])
        assert words in run.status.reason


@pytest.mark.parametrize(
    ("axis", "words"),
    [((1, 0, 0), "the last manoeuvre"), ((0, 0, 1), "fixes in a row are far off")],
)
def test_a_velocity_that_the_imu_invents_is_not_coasted_on(axis, words):
    """Every later fix is rejected, and only their agreeing with each other shows who is right."""

    def kicked(sample):
        kick = 100 - 1000 * abs(seconds(sample) - 20.1)  # 10 m/s in all, with no flat top
        return replace(sample, acceleration=tuple(sample.acceleration + kick * np.array(axis)))

    run = fly_changed(kicked, 20, 20.2, flight("turns", 25))
    assert [flag for _, flag in run.flags] == [True, False]
    assert 20 < run.flags[1][0] < 22
    assert run.warned(words)


@pytest.mark.parametrize("step", [-0.2, -0.333])
def test_a_flip_across_a_step_back_of_the_clock_is_not_lost(step):
    sound = flight("scripted", 16, script=Script(flip=(12.0, 12.7)))
    run = fly(lay_over(sound, [ClockStep(12.3, step, strays=0)]))
    assert [flag for _, flag in run.flags] == [True]
    assert "imu_out_of_order" not in run.status.dropped
    assert run.warned("stepped back") and not run.warned("dropping IMU")
    stamps = [each.stamp_ns for each in run.estimates]
    assert stamps == sorted(stamps)
    assert abs(run.error().heading_deg) < 5


def test_a_run_of_samples_that_is_sent_again_is_no_step_of_the_clock():
    stream = list(flight().measurements())
    again = [m for m in stream[1500:1520] if isinstance(m, ImuSample)]
    run = fly(flight(), [*stream[:1520], *again, *stream[1520:]])
    run.assert_sound()
    assert run.status.dropped["imu_out_of_order"] == len(again)


@pytest.mark.parametrize(("leap", "creep_ns"), [(0.0, 0), (0.0, 1), (0.5, 0)])
def test_stamps_that_stand_still_withdraw_within_a_second_and_are_named(leap, creep_ns):
    recording, stopped = flight("turns", 30), 15.0
    core, true_until, stamp_ns = fly(recording, []).core, 0.0, START_NS + int((15 + leap) * 1e9)
    for message in recording.measurements():
        time = seconds(message)
        if isinstance(message, ImuSample) and time >= stopped:
            message = replace(message, stamp_ns=(stamp_ns := stamp_ns + creep_ns))
        core.add(message)
        true_until = time if core.initialized else true_until
    assert stopped - 0.1 < true_until < stopped + 1
    assert "the IMU's clock has stopped" in core.status.reason
    assert not any("gnss.delay" in warning for warning in core.status.warnings)
