"""What receivers and their drivers really send."""

import math
from dataclasses import replace

import numpy as np
import pytest
from flying import arriving, changed, flight, fly, moved, seconds

from gnss_inertial_init import Fix

NAN = math.nan


def fly_changed(change, start=-np.inf, end=np.inf, recording=None, values=None):
    recording = recording or flight()
    return fly(recording, changed(recording.measurements(), Fix, change, start, end), values)


@pytest.mark.parametrize("sigma", [None, (0, 0, 0), (NAN, NAN, NAN), (-1, -1, -1)])
def test_unknown_covariance_falls_back_to_the_configured_sigma(sigma):
    run = fly_changed(lambda fix: replace(fix, sigma_enu=sigma), values={"gnss.sigma": 2.5})
    run.assert_sound()
    assert run.warned("gnss.sigma, 2.5 m")
    assert 1.5 < math.sqrt(run.estimates[-1].covariance[0, 0]) < 3.5


@pytest.mark.parametrize("claim", [0.005, 25.0])
def test_the_residuals_overrule_a_false_covariance(claim):
    recording = flight(duration=30, white=0.3, wander=0.0)
    run = fly_changed(lambda fix: replace(fix, sigma_enu=(claim,) * 3), recording=recording)
    run.assert_sound()
    assert run.status.gnss_white == pytest.approx(0.3, rel=0.25)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"status": -1, "latitude": 10.0}, "no_fix"),
        ({"latitude": NAN}, "fix_invalid"),
        ({"longitude": math.inf}, "fix_invalid"),
        ({"latitude": 0.0, "longitude": 0.0}, "fix_invalid"),
    ],
)
def test_unusable_fixes_are_dropped_and_never_the_origin(fields, cause):
    run = fly_changed(lambda fix: replace(fix, **fields) if seconds(fix) % 15 < 1 else fix)
    run.assert_sound()
    assert run.status.dropped[cause] == 10
    assert run.status.origin[:2] == pytest.approx(flight().reference.origin[:2], abs=1e-4)


def test_an_unset_status_is_usable_and_said_once():
    run = fly_changed(lambda fix: replace(fix, status=-2))
    run.assert_sound()
    assert run.warned("unset")


@pytest.mark.parametrize("missing", [lambda t: True, lambda t: t % 1 < 0.4, lambda t: t < 3])
def test_fixes_without_altitude_give_their_horizontal_part(missing):
    run = fly_changed(lambda fix: replace(fix, altitude=NAN) if missing(seconds(fix)) else fix)
    run.assert_sound()
    assert np.linalg.norm(run.error().velocity_enu[:2]) < 0.3
    assert run.warned("altitude")


def test_one_fix_is_used_of_several_with_one_stamp():
    run = fly_changed(lambda fix: [fix, moved(fix, (3, 0, 0))])
    assert run.status.dropped["fix_same_stamp"] >= 99
    assert run.core.declaration.orientation_xyzw == fly(flight()).core.declaration.orientation_xyzw


@pytest.mark.parametrize(
    ("start", "end"), [(0, 0.2), (0.4, 0.6), (3, 3.2), (8, 8.2), (7, 10), (15, 15.2), (14, 18)]
)
def test_a_jump_harms_neither_heading_nor_velocity(start, end):
    run = fly_changed(lambda fix: moved(fix, (30, -20, 10)), start, end, flight(duration=25))
    run.assert_sound()
    assert run.flags[0][0] < 15
    assert max(np.linalg.norm(run.error(each).velocity_enu) for each in run.estimates) < 0.7
    assert np.linalg.norm(run.error().position_enu) < 3


def test_seconds_of_scattered_fixes_harm_nothing():
    rng = np.random.default_rng(0)
    run = fly_changed(lambda fix: moved(fix, rng.normal(0, 20, 3)), 14, 18, flight(duration=30))
    run.assert_sound()
    assert np.linalg.norm(run.error().position_enu) < 3


def test_a_lasting_jump_is_followed():
    run = fly_changed(lambda fix: moved(fix, (30, 0, 0)), 14, recording=flight(duration=30))
    run.assert_sound()
    assert run.error().position_enu == pytest.approx((30, 0, 0), abs=2)
    in_doubt = next(each for each in run.estimates if seconds(each) > 16)
    assert in_doubt.covariance[0, 0] > 25**2


@pytest.mark.parametrize("reported", [True, False])
def test_rtk_dropping_to_standalone_and_back(reported):
    rng, error = np.random.default_rng(1), np.array([1.2, -0.8, 2.0])

    def standalone(fix):
        error[:] += rng.normal(0, 0.06, 3)
        return replace(moved(fix, error), sigma_enu=(1.5, 1.5, 2.5) if reported else fix.sigma_enu)

    run = fly_changed(standalone, 13, 28, flight(duration=45, white=0.01, wander=0.0))
    run.assert_sound(heading=6)
    assert np.linalg.norm(run.error().position_enu) < 0.2


def test_repeated_positions_give_no_false_precision():
    recording = flight(duration=30, fix_rate=1.0, white=0.3)
    stream = changed(
        recording.measurements(),
        Fix,
        lambda fix: [replace(fix, stamp_ns=fix.stamp_ns + i * 100_000_000) for i in range(10)],
    )
    run, plain = fly(recording, arriving(stream, lambda _: 0)), fly(recording)
    run.assert_sound()
    assert run.status.epochs == plain.status.epochs
    assert run.status.heading_sigma_deg == pytest.approx(plain.status.heading_sigma_deg, rel=0.1)


def test_a_frozen_receiver_ends_the_initialization():
    recording = flight(duration=35)
    last = [f for f in recording.measurements() if isinstance(f, Fix) and seconds(f) < 15][-1]
    run = fly_changed(lambda fix: replace(last, stamp_ns=fix.stamp_ns), 15, recording=recording)
    assert [flag for _, flag in run.flags] == [True, False]
    assert run.worst_heading() < 15


@pytest.mark.parametrize("rate", [1.0, 50.0])
def test_slow_and_fast_fixes_work_at_bounded_cost(rate):
    run = fly(flight(duration=25, fix_rate=rate))
    run.assert_sound()
    assert run.status.epochs <= 25 * 6
    assert run.status.fix_rate == pytest.approx(rate, rel=0.01)


@pytest.mark.parametrize("seed", [3, 5])
def test_slow_fixes_are_solved_for_though_each_changes_the_learned_noise(seed):
    run = fly(flight(duration=14, seed=seed, fix_rate=1.0))  # it moves sideways from 8 s
    run.assert_sound()
    assert not run.status.warnings


@pytest.mark.parametrize("length", [1, 8])
def test_a_short_outage_is_bridged_with_growing_covariance(length):
    run = fly_changed(lambda _: None, 14, 14 + length, flight(duration=28))
    run.assert_sound()
    during = [each for each in run.estimates if 14.2 < seconds(each) < 14 + length]
    assert (np.diff([np.trace(each.covariance[6:9, 6:9]) for each in during]) > 0).all()
    error = np.abs(run.error(during[-1]).velocity_enu)
    assert (error < 4 * np.sqrt(np.diag(during[-1].covariance)[6:9])).all()


def test_a_long_outage_goes_false_and_recovers():
    run = fly_changed(lambda _: None, 14, 74, flight(duration=90))
    assert [flag for _, flag in run.flags] == [True, False, True]
    assert run.flags[1][0] == pytest.approx(24, abs=0.5)
    assert run.worst_heading() < 12
    assert run.warned("gnss.max_outage")


def test_an_outage_before_initialization_is_waited_out():
    run = fly_changed(lambda _: None, 3, 18, flight(duration=35))
    run.assert_sound()
    assert run.flags[0][0] > 18


@pytest.mark.parametrize("lateness", [-1.0, 0.3, 2.5])
def test_when_a_fix_arrives_does_not_change_the_answer(lateness):
    run = fly(flight(), arriving(flight().measurements(), lambda _: lateness))
    expected = fly(flight()).core.declaration
    assert run.core.declaration.stamp_ns == expected.stamp_ns
    assert run.core.declaration.orientation_xyzw == expected.orientation_xyzw
    assert run.status.resets == 0


def test_fixes_out_of_order_are_sorted():
    run = fly(flight(), arriving(flight().measurements(), lambda count: 0.5 * (count % 2)))
    run.assert_sound()
    assert run.status.dropped["fix_out_of_order"] <= 2
    assert run.status.epochs > 90


@pytest.mark.parametrize("offset", [18.0, -7200.0])
def test_another_clock_is_measured_and_the_parameter_mends_it(offset):
    def shift(fix):
        return replace(fix, stamp_ns=fix.stamp_ns + round(offset * 1e9))

    run = fly_changed(shift)
    assert not run.flags
    assert run.warned(f"gnss.delay to {offset:.1f}")
    assert "gnss.delay" in run.status.reason
    fly_changed(shift, values={"gnss.delay": offset}).assert_sound()


@pytest.mark.parametrize("offset", [-2.0, 1.0, 2.0, 4.0])
@pytest.mark.parametrize("name", ["takeoff", "turns"])
@pytest.mark.long
def test_an_offset_too_large_to_estimate_is_not_declared(name, offset):
    run = fly(flight(name, 40, delay=offset))
    assert not run.flags


def test_zero_stamps_fall_back_to_arrival():
    stream = (replace(m, stamp_ns=0, arrival_ns=m.stamp_ns) for m in flight().measurements())
    run = fly(flight(), stream)
    run.assert_sound()
    assert run.warned("fix stamps are zero")
    assert run.warned("IMU stamps are zero")


def test_jitter_in_the_stamps_is_taken_out():
    rng, recording = np.random.default_rng(2), flight("turns", white=0.01, wander=0.0)
    run = fly_changed(
        lambda fix: replace(fix, stamp_ns=fix.stamp_ns + int(rng.uniform(0, 3e7))),
        recording=recording,
    )
    run.assert_sound()
    assert run.status.gnss_white < 0.05  # as stamped, 15 m/s would make it 0.09 m


@pytest.mark.parametrize("origin", [(-35.4, -70.7, 600.0), (-16.8, 179.9999, 5.0), (89.0, 20, -30)])
def test_any_place_on_earth(origin):
    run = fly(flight(origin=origin))
    run.assert_sound()
    assert run.status.origin[2] == pytest.approx(origin[2], abs=3)
    assert np.linalg.norm(run.error().position_enu) < 3


def test_a_distant_origin_turns_and_moves_the_answer():
    near, far = fly(flight()), fly(flight(), values={"gnss.origin": (41.9, -0.5, 0.0)})
    assert far.status.origin == (41.9, -0.5, 0.0)
    assert np.linalg.norm(far.estimates[-1].position_enu) > 40_000
    assert np.linalg.norm(far.error().position_enu) < 3
    assert far.estimates[-1].gravity_body == pytest.approx(
        near.estimates[-1].gravity_body, abs=2e-3
    )


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_a_receiver_that_slides_beside_a_still_imu_gives_no_heading(seed):
    def converging(fix):
        left = math.exp(-((seconds(fix) / 5) ** 2))
        return moved(fix, (8 * left, 3 * left * math.sin(seconds(fix)), 0))

    run = fly_changed(converging, recording=flight("rest", 20, seed, white=0.005, wander=0.0))
    assert not run.flags
    assert run.status.heading_sigma_deg > 30
    assert run.warned("receiver settle")


@pytest.mark.parametrize("count", [1, 2, 3])
@pytest.mark.parametrize(("degrees", "rate"), [(0.27, 5.0), (40.0, 5.0), (40.0, 1.0)])
def test_a_remembered_place_is_never_the_origin(count, degrees, rate):
    recording = flight("turns", 25, fix_rate=rate)
    stream = list(recording.measurements())
    fixes = [each for each in stream if isinstance(each, Fix)]
    remembered = {id(fix): replace(fix, latitude=fix.latitude - degrees) for fix in fixes[:count]}
    core, origins = fly(recording, []).core, set()
    for message in stream:
        core.add(remembered.get(id(message), message))
        origins.add(core.status.origin)
    first = fixes[count]
    assert origins == {None, (first.latitude, first.longitude, first.altitude)}
    assert core.initialized
    assert any("from those that follow" in warning for warning in core.status.warnings)


def test_on_sound_data_the_origin_is_the_first_fix_and_a_later_jump_leaves_it():
    first = next(each for each in flight().measurements() if isinstance(each, Fix))
    run = fly_changed(lambda fix: moved(fix, (30_000, 0, 0)), 2.0, 2.5)
    assert run.status.origin == (first.latitude, first.longitude, first.altitude)


def test_fixes_that_each_have_a_new_name_are_one_receivers():
    run = fly_changed(lambda fix: replace(fix, receiver=str(fix.stamp_ns)))
    run.assert_sound()
    assert run.warned("frame_id")
    assert len(run.core._fixes._receivers._others) < 10
