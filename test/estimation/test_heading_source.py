"""A heading source: a slice of `evaluate --only heading-source`, and the library's ways in."""

import math
from dataclasses import replace

import gtsam
import numpy as np
import pytest
from flying import START_NS, changed, flight, fly, seconds

from gnss_inertial_init import Config, Fix, Heading, InputError
from gnss_inertial_init.estimation.graph.heading_source import local_yaw
from gnss_inertial_init.estimation.intake.heading_intake import Reading
from gnss_inertial_init.evaluation.experiments import heading_source
from gnss_inertial_init.simulation.headings import HeadingSource, with_headings

NOSE_DEG = 330.0  # the simulator's, by the compass
BY_HAND = {"heading.initial_deg": NOSE_DEG}


def fly_with(source, name="takeoff", duration=16, values=None, **setup):
    return fly(with_headings(flight(name, duration, **setup), source), values=values)


@pytest.mark.long
@pytest.mark.parametrize("row", heading_source.ROWS)
def test_each_row_meets_its_rule(row):
    assert not heading_source.failures(row, 2)  # that seed has the IMU upside down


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
    run = fly(with_headings(recording, HeadingSource(offset_deg=offset), seed))
    last_change, initialized = run.flags[-1]
    assert initialized and last_change < fly(recording).flags[0][0] + 2.5
    assert abs(run.error().heading_deg) < 8
    assert run.warned("heading source") and not run.warned("starting again")


def test_a_rejected_source_is_not_believed_after_a_restart_but_is_after_a_reset():
    recording = with_headings(flight("landing", 34), HeadingSource(offset_deg=90))
    run = fly(recording, changed(recording.measurements(), Fix, lambda _: None, 14, 25))
    assert not run.status.initialized
    assert run.flags[-1][0] < 25
    run.core.reset()
    assert not run.core._monitors.source.rejected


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
    run = fly(recording, changed(recording.measurements(), Heading, spoil))
    assert not run.flags
    assert run.status.dropped["heading_invalid"] == 30


def test_a_source_on_another_clock_is_dropped_until_its_delay_is_given():
    recording = with_headings(flight("rest", 6), HeadingSource())
    in_gps_time = lambda each: replace(each, stamp_ns=each.stamp_ns + 18 * 10**9)  # noqa: E731
    stream = list(changed(recording.measurements(), Heading, in_gps_time))
    run = fly(recording, stream)
    assert not run.flags
    assert run.warned("set heading.delay to 18.0")
    fly(recording, stream, {"heading.delay": 18.0}).assert_sound(heading=3)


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


def test_the_yaws_jacobian_holds_when_tilted():
    attitude = gtsam.Rot3.RzRyRx(0.5, -0.6, 2.0)
    reading = Reading(0.0, np.array((0.6, 0.8, 0.0)), 0.02, 0.0, 0.2, False)
    yaw, jacobian = local_yaw(attitude.matrix(), reading)
    turned = [local_yaw(attitude.retract(1e-6 * a).matrix(), reading)[0] for a in np.eye(3)]
    assert (np.array(turned) - yaw) / 1e-6 == pytest.approx(jacobian, abs=1e-4)
