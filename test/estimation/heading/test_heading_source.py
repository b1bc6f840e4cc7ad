"""A heading source: the library's ways in."""

import math
from dataclasses import replace

import pytest
from flying import START_NS, changed, flight, fly, seconds

from gnss_inertial_init import Config, Fix, Heading, InputError
from gnss_inertial_init.estimation.heading.source import revised
from gnss_inertial_init.simulation.headings import HeadingSource, with_headings

NOSE_DEG = 330.0  # the simulator's, by the compass
BY_HAND = {"heading.initial_deg": NOSE_DEG}
VERIFIED = {"heading.verified": True}


def fly_with(source, name="takeoff", duration=16, values=None, **setup):
    return fly(
        with_headings(flight(name, duration, **setup), source), values=VERIFIED | (values or {})
    )


def test_by_default_it_waits_on_the_pad_and_says_why_and_then_gives_the_parameter(tmp_path):
    unverified = {"heading.verified": False}
    on_the_pad = fly_with(HeadingSource(), duration=5, values=unverified)
    assert not on_the_pad.flags
    assert "heading.verified" in on_the_pad.status.reason
    assert on_the_pad.status.heading_standing == "unverified"
    flown = fly_with(HeadingSource(), duration=25, values=unverified).status
    assert (flown.heading_standing, flown.heading_unused) == ("trusted", None)
    (advice,) = flown.warnings
    file = tmp_path / "vehicle.yaml"
    file.write_text(f"/**:\n  ros__parameters:\n{advice.splitlines()[-1]}\n")
    assert Config.from_file(file).heading.verified


@pytest.mark.parametrize(
    ("before", "lasting", "after"),
    [
        ("unverified", [], "unverified"),
        ("unverified", ["confirmed"], "trusted"),
        ("trusted", ["strayed"], "in_conflict"),
        ("trusted", ["disputed", "confirmed"], "in_conflict"),
        ("in_conflict", [], "in_conflict"),
        ("in_conflict", ["contradicted", "strayed"], "rejected"),
        ("rejected", ["strayed"], "rejected"),
        ("rejected", ["confirmed"], "trusted"),
    ],
)
def test_only_motion_ends_a_conflict(before, lasting, after):
    assert revised(before, lasting) == after


@pytest.mark.parametrize("source", [HeadingSource(offset_deg=90), HeadingSource(15.0)])
def test_a_source_that_is_not_used_changes_no_answer(source):
    alone, run = fly(flight(duration=16)), fly(with_headings(flight(duration=16), source))
    assert run.flags == alone.flags
    assert run.core.estimate.orientation_xyzw == alone.core.estimate.orientation_xyzw
    assert "is not used" in run.status.heading_unused


def test_a_source_in_use_teaches_the_graph_nothing():
    """Solves are scheduled by the published sigma, so every fix is solved here."""
    values, drifting = {"method.solve_interval": 0}, HeadingSource(drift=0.2)
    run, alone = fly_with(drifting, "rest", 12, values), fly(flight("rest", 12), values=values)
    assert run.status.initialized
    assert run.core.provisional.gyro_bias == alone.core.provisional.gyro_bias


@pytest.mark.parametrize("heading", [0.0, 90.0, 180.0, -90.0])
def test_the_position_follows_the_sources_yaw_round_a_long_lever_arm(heading):
    setup = {"lever_arm": (1.0, 0.0, 0.2), "heading_deg": heading, "wander": 0.0, "white": 0.02}
    run = fly_with(HeadingSource(), "rest", 8, **setup)
    run.assert_sound(heading=3)
    assert math.hypot(*run.error().position_enu) < 0.15


def test_the_status_says_whether_motion_has_confirmed_the_heading():
    on_the_pad = fly_with(HeadingSource(), duration=5).status
    assert (on_the_pad.initialized, on_the_pad.heading_confirmed) == (True, False)
    assert on_the_pad.heading_offset_deg is None
    run = fly_with(HeadingSource(3.0, error=0.1, offset_deg=4.0), duration=25)
    run.assert_sound()
    assert run.status.heading_confirmed
    assert run.status.heading_offset_deg == pytest.approx(4.0, abs=2.5)


def test_a_cautious_user_waits_for_the_motion_and_is_never_misled():
    run = fly_with(HeadingSource(offset_deg=180), values={"heading.require_motion": True})
    run.assert_sound()
    assert run.flags[0][0] == pytest.approx(fly(flight(duration=16)).flags[0][0], abs=0.7)
    assert run.warned("heading.offset_deg")


def test_the_offset_that_is_named_mends_antennas_that_are_mounted_across():
    across = HeadingSource(baseline=(0, 1, 0))
    status = fly_with(across, duration=20).status
    assert status.resets == 1
    assert status.heading_offset_deg == pytest.approx(90, abs=5)
    run = fly_with(across, values={"heading.offset_deg": 90})
    run.assert_sound(heading=3)
    assert not run.status.warnings


@pytest.mark.parametrize(
    ("name", "seed", "offset"), [("turns", 0, 90), ("weave", 2, 180), ("takeoff", 2, 180)]
)
def test_a_wrong_source_is_not_absorbed_by_tilt_biases_or_delay(name, seed, offset):
    recording = flight(name, 14, seed)
    run = fly(with_headings(recording, HeadingSource(offset_deg=offset), seed), values=VERIFIED)
    last_change, initialized = run.flags[-1]
    assert initialized and last_change < fly(recording).flags[0][0] + 2.5
    assert abs(run.error().heading_deg) < 8
    assert run.warned("heading source") and not run.warned("starting again")


def test_a_rejected_source_is_not_believed_after_a_restart_but_is_after_a_reset():
    recording = with_headings(flight("landing", 34), HeadingSource(offset_deg=90))
    run = fly(recording, changed(recording.measurements(), Fix, lambda _: None, 14, 25), VERIFIED)
    assert not run.status.initialized
    assert run.flags[-1][0] < 25
    assert run.status.heading_standing == "rejected"
    run.core.reset()
    assert run.core.status.heading_standing == "trusted"


def test_the_mounting_is_allowed_for():
    mounting = (180.0, 0.0, 90.0)
    source = HeadingSource(baseline=(0, 1, 0))  # the nose, in the IMU's axes
    run = fly_with(source, "rest", 6, {"imu.mounting_rpy_deg": mounting}, mounting_rpy_deg=mounting)
    run.assert_sound(heading=3)


def test_a_source_near_the_vertical_is_not_used():
    run = fly_with(HeadingSource(), "rest", 8, {"heading.baseline": (0.1, 0, 1)})
    assert not run.flags
    assert run.status.dropped["heading_near_vertical"] > 20


@pytest.mark.parametrize(
    ("yaw", "sigma"), [(math.nan, 0.02), (1.0, 0.0), (1.0, math.nan), (120.0, 0.02), (1.0, 50.0)]
)
def test_impossible_values_are_dropped_and_counted(yaw, sigma):
    recording = with_headings(flight("rest", 6), HeadingSource())
    spoil = lambda heading: replace(heading, yaw=yaw, sigma=sigma)  # noqa: E731
    run = fly(recording, changed(recording.measurements(), Heading, spoil), VERIFIED)
    assert not run.flags
    assert run.status.dropped["heading_invalid"] == 30


def test_a_source_on_another_clock_is_dropped_until_its_delay_is_given():
    recording = with_headings(flight("rest", 6), HeadingSource())
    in_gps_time = lambda each: replace(each, stamp_ns=each.stamp_ns + 18 * 10**9)  # noqa: E731
    stream = list(changed(recording.measurements(), Heading, in_gps_time))
    run = fly(recording, stream, VERIFIED)
    assert not run.flags
    assert "heading.delay" in run.status.reason
    assert run.warned("set heading.delay to 18.0")
    fly(recording, stream, VERIFIED | {"heading.delay": 18.0}).assert_sound(heading=3)


def test_a_wrong_source_that_comes_once_motion_has_the_heading_costs_nothing():
    run = fly_with(HeadingSource(offset_deg=90, start=14.0), duration=18)
    run.assert_sound()
    assert run.warned("heading.offset_deg")


def test_the_parameter_starts_it_on_the_pad_even_if_the_fixes_come_late():
    recording = flight("rest", 20)
    run = fly(recording, changed(recording.measurements(), Fix, lambda _: None, 0, 12), BY_HAND)
    run.assert_sound(heading=1)
    assert run.flags[0][0] < 17


@pytest.mark.parametrize("name", ["cruise", "spin"])
def test_the_parameter_does_not_apply_to_a_vehicle_that_moves(name):
    recording = flight(name, 15)
    stream = [each for each in recording.measurements() if seconds(each) > 4]
    assert not fly(recording, stream, BY_HAND).flags


def test_the_parameter_does_not_apply_again_after_a_landing():
    core = fly(flight(), values=BY_HAND).core
    core.reset()
    for message in flight("rest", 10, start_ns=START_NS + 20_010_000_000).measurements():
        core.add(message)
    assert core.status.at_rest
    assert not core.initialized


def test_a_second_heading_by_hand_replaces_the_first():
    recording = flight("rest", 12)
    stream = list(recording.measurements())
    right = Heading(START_NS + 6 * 10**9, math.radians(120), math.radians(2), manual=True)
    stream.insert(next(i for i, each in enumerate(stream) if seconds(each) > 6), right)
    run = fly(recording, stream, {"heading.initial_deg": 0.0})
    assert [flag for _, flag in run.flags] == [True, False, True]
    assert abs(run.error().heading_deg) < 1


def test_a_compass_does_not_displace_a_better_heading_given_by_hand():
    run = fly_with(HeadingSource(15.0, start=4.0), "rest", 12, BY_HAND)
    run.assert_sound(heading=1)


def test_a_baseline_of_zero_is_refused():
    with pytest.raises(InputError, match=r"heading\.baseline"):
        Config().with_values({"heading.baseline": (0, 0, 0)})
