"""What the result and the picture make of a flight whose fixes stop twice."""

import re
from dataclasses import replace

import numpy as np
import pytest
from recording_makers import START_NS, flight

from gnss_inertial_init import Config, Fix, ImuSample
from gnss_inertial_init.report.picture import COASTING, figure_of
from gnss_inertial_init.report.result import result_of
from gnss_inertial_init.report.run import Run
from gnss_inertial_init.report.summary import summary

OUTAGES = ((14, 20), (34, 40))  # s
LIMIT = 3  # s, as gnss.max_outage


def flown(recording, outages=OUTAGES, detailed=True):
    def is_lost(item):
        time = (item.stamp_ns - START_NS) / 1e9
        return isinstance(item, Fix) and any(start < time < end for start, end in outages)

    config = Config().with_values({**recording.parameters, "gnss.max_outage": LIMIT})
    run = Run(config, detailed, recording.reference)
    run.feed((item for item in recording.measurements() if not is_lost(item)), False)
    return run, result_of(run, recording)


@pytest.fixture(scope="module")
def twice():
    return flown(flight("turns", 42))


def panel(figure, label):
    return next(axes for axes in figure.axes if axes.get_ylabel().startswith(label))


def longest_segment(line):
    times, values = np.array(line.get_data(), float)
    return np.nanmax(np.diff(times) + 0 * np.diff(values))


def test_each_loss_is_listed_once_with_its_time_and_cause(twice):
    result = twice[1]
    cause = f"no usable fix for over {LIMIT} s"
    times = [re.fullmatch(rf".* at (\S+) s: {cause}.*", text)[1] for text in result["warnings"]]
    assert list(map(float, times)) == pytest.approx([14 + LIMIT, 34 + LIMIT], abs=0.5)
    assert summary(result).count(cause) == 2


def test_a_restart_that_was_no_loss_keeps_its_warning():
    result = flown(flight("turns", 6), [(1, 6)])[1]
    assert [text.startswith("starting again") for text in result["warnings"]] == [True]


def test_rho_is_drawn_only_while_it_is_computed(twice):
    line = panel(figure_of(*twice, None), "relative change").lines[0]
    assert np.isfinite(line.get_ydata()).sum() > 5
    assert 0 not in np.diff(line.get_ydata())
    assert longest_segment(line) < LIMIT


def test_no_line_joins_the_two_sides_of_a_gap():
    recording = flight("turns", 6)
    truth = recording.reference
    rows = np.abs(truth.stamps_ns - START_NS - 3e9) > 1e9
    truth = replace(
        truth, stamps_ns=truth.stamps_ns[rows], orientation_xyzw=truth.orientation_xyzw[rows]
    )
    figure = figure_of(*flown(recording, [(2.5, 4.5)]), truth)
    for label in ("gyro bias", "accel bias", "heading, "):
        assert longest_segment(panel(figure, label).lines[0]) < 1
    assert np.isnan(panel(figure, "north").lines[1].get_xdata()[8:]).any()


def test_coasting_lasts_from_an_overdue_fix_to_the_loss(twice):
    result = twice[1]
    spans = result["coasting_during"]
    assert [end for _, end in spans] == [end for _, end in result["initialized_during"]]
    for (start, _), (outage, _) in zip(spans, OUTAGES, strict=True):
        assert outage < start < outage + 2
    assert "Coasted on the IMU alone 2 times" in summary(result)
    track = {line.get_label(): line for line in panel(figure_of(*twice, None), "north").lines}
    assert np.isfinite(track["coasting"].get_xdata()).sum() >= 10


@pytest.mark.parametrize(("axis", "angle"), [(0, "tilt"), (2, "heading")])
def test_what_goes_wrong_between_fixes_is_scored_and_drawn(axis, angle):
    recording, error = flight("turns", 17), np.radians(20) * np.eye(3)[axis]

    def spoilt(item):
        """For a second, the gyro reads a turn that is not made."""
        if isinstance(item, ImuSample) and 15 < (item.stamp_ns - START_NS) / 1e9 < 16:
            return replace(item, angular_velocity=tuple(item.angular_velocity + error))
        return item

    wrong = replace(recording, measurements=lambda: map(spoilt, recording.measurements()))
    run, result = flown(wrong, [(14, 17)])
    errors = result["errors"]
    assert errors[f"tracking_{angle}_worst_deg"] == pytest.approx(20, abs=6)
    assert errors[f"tracking_{angle}_worst_time"] > 15.7
    assert f"worst {errors[f'tracking_{angle}_worst_deg']:.1f} deg" in summary(result)
    if angle == "tilt":  # gravity leaks into the velocity
        assert errors["unaided_velocity_worst"] > 2
        assert errors["unaided_position_worst"] > 1
    lines = panel(figure_of(run, result, recording.reference), f"{angle} error").lines
    coasted = next(line for line in lines if line.get_color() == COASTING)
    assert np.abs(coasted.get_ydata()).max() == pytest.approx(20, abs=6)
    assert flown(wrong, [(14, 17)], detailed=False)[1] == result


def test_a_flight_without_an_outage_has_no_coasting():
    result = flown(flight("turns", 17), [])[1]
    assert (result["coasting_during"], result["errors"]["unaided_velocity_worst"]) == ([], None)
    assert "Coasted" not in summary(result)
