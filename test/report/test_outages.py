"""What the result and the picture make of a flight whose fixes stop twice."""

import csv
import re
from dataclasses import replace

import numpy as np
import pytest
from recording_makers import START_NS, flight

from gnss_inertial_init import Config, Fix, ImuSample
from gnss_inertial_init.estimation.supervision.supervisor import CHECKS, EVENT, TRIGGER
from gnss_inertial_init.report.events import plain_words
from gnss_inertial_init.report.picture import figure_of
from gnss_inertial_init.report.picture.events import COASTING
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


def test_the_summary_and_the_picture_give_each_event_with_its_cause(twice):
    result = twice[1]
    kinds = [(event["event"], event["cause"]) for event in result["events"]]
    assert [kind for kind, _ in kinds] == ["initialized", "withdrawn", "restarted"] * 2
    assert {cause for kind, cause in kinds if kind != "initialized"} == {"outage"}
    text, figure = summary(result), figure_of(*twice, None)
    for start, end in result["initialized_during"]:
        assert f"{start:.1f} s  initialized; until then held back by " in text
        assert f"{end:.1f} s  withdrawn and restarted: no usable fix" in text
    labels = panel(figure, "heading,").texts
    assert [label.get_text() for label in labels] == ["missing fixes"] * 2
    assert [label.xy[0] for label in labels] == [end for _, end in result["initialized_during"]]
    rows = [label.get_text() for label in panel(figure, "cause").get_yticklabels()]
    assert {"an uncertain attitude", "missing fixes"} <= set(rows)


def test_every_check_has_plain_words():
    names = [check.name for check in (*CHECKS, TRIGGER, EVENT)]
    assert [name for name in names if plain_words(name) == name] == []


def hit(sample, time):
    return replace(sample, acceleration=(200 + 1000 * time, 0, 0)) if time < 0.035 else sample


def clipped(sample, time):
    rates = (*sample.angular_velocity[:2], min(20 * time, 4.0))
    return replace(sample, angular_velocity=rates) if time < 0.8 else sample


def lost(sample, time):
    return None if time < 0.9 else sample


@pytest.mark.parametrize(
    ("spoil", "named"), [(hit, "impact"), (clipped, "clipping"), (lost, "gap")]
)
def test_a_turn_that_was_not_measured_is_named_without_advice_to_manoeuvre(spoil, named):
    recording = flight("turns", 17)

    def measurements():
        for item in recording.measurements():
            time = (item.stamp_ns - START_NS) / 1e9 - 15
            yield spoil(item, time) if isinstance(item, ImuSample) and time >= 0 else item

    wrong = replace(recording, measurements=lambda: filter(None, measurements()))
    run, result = flown(wrong, [(14.9, 17)])
    (line,) = (line for line in summary(result).splitlines() if "withdrawn" in line)
    assert named in line and "hid how the vehicle turned" in line and "manoeuvr" not in line
    assert named in panel(figure_of(run, result, None), "heading,").texts[0].get_text()


def test_no_check_holds_it_back_while_it_is_initialized(twice):
    spans, (first, second) = twice[1]["held_back_during"], twice[1]["initialized_during"]
    waits = (0, first[0]), (first[1], second[0]), (second[1], 43)
    assert all(any(a <= start < end <= b for a, b in waits) for start, end, _ in spans)
    assert sum(end - start for start, end, check in spans if check == "attitude") > 1
    assert spans[0][2] == "untested"  # no check is blamed before it has run


def test_the_limit_that_is_drawn_is_the_one_that_applies(twice):
    limits, edges, _ = panel(figure_of(*twice, None), "heading sigma").patches[0].get_data()
    assert limits.tolist() == [5, 6.5, 5, 6.5, 5]
    assert edges[1:-1].tolist() == np.ravel(twice[1]["initialized_during"]).tolist()


def test_the_time_series_is_the_run_as_plain_numbers(twice, tmp_path):
    run, result = twice
    run.table.write(tmp_path / "a.csv")
    with (tmp_path / "a.csv").open() as file:
        rows = list(csv.DictReader(file))
    words = {key: np.array([row.pop(key) for row in rows]) for key in ("state", "cause")}
    table = {key: np.array([float(row[key] or "nan") for row in rows]) for key in rows[0]}
    time, flag = table["time"], table["initialized"] == 1
    assert np.diff(time).min() > 0 and np.diff(time).max() < 0.11
    assert table["stamp"] - time == pytest.approx(START_NS / 1e9, abs=1e-5)
    changes = time[1:][np.diff(flag)]
    assert changes == pytest.approx(np.ravel(result["initialized_during"]), abs=0.02)
    assert set(words["state"][flag]) == {"tracking", "coasting"}
    assert set(words["cause"][1:][flag[:-1] & ~flag[1:]]) == {"outage"}
    assert (table["check_attitude"][words["cause"] == "attitude"] > 1).all()
    assert table["check_attitude"][flag].max() <= 1
    assert table["check_outage"][flag].max() == pytest.approx(1, abs=0.1)

    row = flag.argmax()
    for key, titles in (
        ("position_enu", ["position_e", "position_n", "position_u"]),
        ("velocity_enu", ["velocity_e", "velocity_n", "velocity_u"]),
        ("orientation_xyzw", ["qx", "qy", "qz", "qw"]),
        ("accel_bias", ["accel_bias_x", "accel_bias_y", "accel_bias_z"]),
    ):
        assert [table[title][row] for title in titles] == pytest.approx(result[key], abs=0.3)
    for key in ("heading_sigma_deg", "fix_delay", "fix_delay_sigma"):
        assert table[key][row] == pytest.approx(result[key], rel=0.02)
    assert f"heading    {table['heading_deg'][row]:.0f}"[:13] in summary(result)
    assert np.isnan(table["position_e"][0]) and set(table["format_version"]) == {1}


def test_a_restart_that_was_no_loss_keeps_its_warning():
    result = flown(flight("turns", 6), [(1, 6)])[1]
    assert [text.startswith("starting again") for text in result["warnings"]] == [True]
    assert [(event["event"], event["cause"]) for event in result["events"]] == [
        ("restarted", "outage")
    ]


def test_rho_is_drawn_only_while_it_is_computed(twice):
    line = panel(figure_of(*twice, None), "change of rho").lines[0]
    assert np.isfinite(line.get_ydata()).sum() > 5
    assert 0 not in np.diff(line.get_ydata())
    assert longest_segment(line) < LIMIT


@pytest.mark.parametrize("seed", range(4))
def test_rho_is_under_the_threshold_where_k_star_is_marked(seed):
    run, result = flown(flight("takeoff", 12, seed=seed), [])
    curve, _, mark, *_ = panel(figure_of(run, result, None), "change of rho").lines
    assert mark.get_label() == f"settled at fix k* = {run.status.trigger_index}"
    times, changes = np.array(curve.get_data())
    assert times[changes < run.config.method.trigger_threshold][0] == mark.get_xdata()[0]


def test_no_line_joins_the_two_sides_of_a_gap():
    recording = flight("turns", 6)
    truth = recording.reference
    rows = np.abs(truth.stamps_ns - START_NS - 3e9) > 1e9
    truth = replace(
        truth, stamps_ns=truth.stamps_ns[rows], orientation_xyzw=truth.orientation_xyzw[rows]
    )
    figure = figure_of(*flown(recording, [(2.5, 4.5)]), truth)
    for label in ("gyro bias", "accel bias", "heading,"):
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


def test_fixes_that_come_but_get_no_epoch_are_not_missing():
    recording = flight("turns", 25)
    config = Config().with_values({**recording.parameters, "gnss.min_interval": 0.5})
    run = Run(config, True, recording.reference)
    run.feed(recording.measurements(), False)
    result = result_of(run, recording)
    assert result["errors"]["unaided_velocity_worst"] is None
    drawn = panel(figure_of(run, result, None), "gyro bias").lines[0].get_xdata()
    assert np.diff(drawn[drawn > result["time_to_initialize"] + 1]).max() < 0.25
