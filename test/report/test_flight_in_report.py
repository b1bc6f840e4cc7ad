"""The sensors, the reference and the smoothed flight in the picture, the table and the result."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from recording_makers import START_NS, flight
from scipy.spatial.transform import Rotation

from gnss_inertial_init import Config, Fix, ImuSample
from gnss_inertial_init.report.picture import draw, figure_of
from gnss_inertial_init.report.result import result_of
from gnss_inertial_init.report.run import Run
from gnss_inertial_init.report.summary import summary
from gnss_inertial_init.smoothing.flight import smooth
from gnss_inertial_init.smoothing.recorder import Recorder
from gnss_inertial_init.smoothing.trajectory import Smoothed, Trajectory

MOUNTING = (180, 0, 90)


def flown(recording, change=lambda item, time: item, values=()):
    run = Run(Config().with_values(recording.parameters | dict(values)), True, recording.reference)
    items = (change(item, (item.stamp_ns - START_NS) / 1e9) for item in recording.measurements())
    run.feed(filter(None, items), False)
    return run


def lines(run, recording, label):
    figure = figure_of(run, result_of(run, recording), recording.reference)
    axes = next(axes for axes in figure.axes if axes.get_ylabel().startswith(label))
    return {line.get_label(): np.array(line.get_data(), float) for line in axes.lines}


def table_of(run, folder):
    run.table.write(folder / "a.csv")
    with (folder / "a.csv").open() as file:
        rows = list(csv.DictReader(file))
    titles = [title for title in rows[0] if title not in ("state", "cause")]
    return {title: np.array([float(row[title] or "nan") for row in rows]) for title in titles}


def without_a_fix(item, time):
    return replace(item, status=-1) if isinstance(item, Fix) and 12 < time < 13 else item


@pytest.fixture(scope="module")
def turning():
    recording = flight("turns", 16, mounting_rpy_deg=MOUNTING)
    return flown(recording, without_a_fix, {"imu.mounting_rpy_deg": MOUNTING}), recording


def test_the_table_has_each_fix_once_and_after_the_older_columns(turning, tmp_path):
    table = table_of(turning[0], tmp_path)
    titles = list(table)
    assert titles[titles.index("fix_stamp") - 1] == "heading_offset_sigma_deg"
    fixes = [item for item in turning[1].measurements() if isinstance(item, Fix)]
    fixes = [fix for fix in fixes if not 12e9 < fix.stamp_ns - START_NS < 13e9]
    rows = table["fix_status"] >= 0
    assert table["fix_latitude"][rows] == pytest.approx([fix.latitude for fix in fixes], abs=1e-9)
    assert table["fix_sigma_u"][rows] == pytest.approx([fix.sigma_enu[2] for fix in fixes])
    assert (table["stamp"] - table["fix_stamp"])[rows] == pytest.approx(0.05, abs=0.06)
    rows &= table["initialized"] == 1
    assert table["fix_position_n"][rows] == pytest.approx(table["position_n"][rows], abs=2.5)
    lost = table["fix_status"] == -1
    assert lost.sum() == 5 and np.isnan(table["fix_position_e"][lost]).all()


def test_the_tables_reference_is_of_the_body_and_about_the_estimates_origin(turning, tmp_path):
    table = table_of(turning[0], tmp_path)
    rows = table["initialized"] == 1
    assert np.ptp(table["roll_deg"][rows]) > 20
    for title, most in (("position_u", 1.5), ("velocity_e", 1), ("roll_deg", 3), ("pitch_deg", 3)):
        assert table[f"reference_{title}"][rows] == pytest.approx(table[title][rows], abs=most)
    apart = table["reference_heading_deg"] - table["heading_deg"]
    assert np.abs((apart[rows] + 180) % 360 - 180).max() < 10


def test_a_table_without_a_reference_has_its_columns_empty(tmp_path):
    table = table_of(flown(replace(flight("turns", 2), reference=None)), tmp_path)
    assert np.isnan(table["reference_qw"]).all() and np.isfinite(table["fix_latitude"]).any()


def test_the_fixes_speed_and_quality_are_drawn(turning):
    speeds = lines(*turning, "speed")
    times, by_fixes = speeds["fixes"][:, np.isfinite(speeds["fixes"][1])]
    assert by_fixes == pytest.approx(np.interp(times, *speeds["reference"]), abs=1)
    quality = lines(*turning, "fixes' sigma")
    assert quality["no fix"][0] == pytest.approx([12.5] * 5, abs=0.5)
    fix = turning[0].fixes.listed[0]
    assert quality["reported, vertical"][1, 0] == fix.sigma_enu[2]


def test_a_velocity_of_the_right_size_and_the_wrong_direction_shows(turning):
    run, recording = turning
    backwards = replace(recording.reference, velocity_enu=-recording.reference.velocity_enu)
    speeds = lines(run, replace(recording, reference=backwards), "speed")
    assert speeds["velocity error"][1, -1] == pytest.approx(2 * speeds["reference"][1, -1], abs=1)


def test_vibration_and_clipping_are_drawn_though_no_fix_ever_comes():
    rng = np.random.default_rng(0)

    def shaken(item, time):
        if not isinstance(item, ImuSample):
            return None
        force = item.acceleration + rng.normal(size=3) * (2 if time > 4 else 0)
        return replace(item, acceleration=tuple(force), clipped=0b100000 * (6 < time < 7))

    recording = flight("turns", 9, vibration=0.0)
    drawn = lines(flown(recording, shaken), recording, "vibration")
    times, scatter = drawn["accelerometer"]
    assert scatter[times < 3.5].max() < 0.2  # though it manoeuvres
    assert scatter[times > 4.5] == pytest.approx(2 * np.sqrt(3), rel=0.2)
    assert drawn["a sensor clipped"][0] == pytest.approx(6.5, abs=0.8)


def test_the_limits_are_not_drawn_across_the_errors(turning):
    run, recording = turning
    figure = figure_of(run, result_of(run, recording), recording.reference)
    limited = [
        axes.get_ylabel()
        for axes in figure.axes
        if any("limit" in label for label in axes.get_legend_handles_labels()[1])
    ]
    assert limited == ["heading sigma,\ndeg"]


def test_a_smoothed_flight_is_scored_and_drawn(turning):
    run, recording = turning
    assert "smoothed" not in result_of(run, recording)
    assert "moothed" not in summary(result_of(run, recording))
    run = flown(recording := flight("turns", 6), values={"gnss.origin": recording.reference.origin})
    truth, stretches = recording.reference, []
    for rows in (slice(0, 101), slice(150, 301)):
        turn = Rotation.from_euler("z", -4, degrees=True)
        orientations = (turn * Rotation.from_quat(truth.orientation_xyzw[rows])).as_quat()
        sigmas = np.radians([0.1, 0.1, 2.0]) * np.ones((len(orientations), 1))
        sigmas[-1, 2] = np.radians(7)
        motion = truth.position_enu[rows] + (3, 0, 4), truth.velocity_enu[rows] + (0, 0.5, 0)
        stretches.append(Trajectory(truth.stamps_ns[rows], orientations, *motion, *[sigmas] * 3))
    run.smoothed = Smoothed(stretches, [run.clock.start_ns] * 2, ["the IMU stuck"])
    result = result_of(run, recording)
    assert np.ravel(result["smoothed"]["during"]) == pytest.approx([0, 2, 3, 6], abs=0.02)
    assert result["smoothed"]["errors"]["heading_worst_deg"] == pytest.approx(4)
    for words in (
        "Smoothed 5.0 s of 6.0 s, in 2 stretches. Heading sigma: median 2.0 deg, worst 7.0 deg.",
        "error: heading 4.0 deg, tilt 0.0 deg, velocity 0.50 m/s, position 5.00 m.",
        "the IMU stuck",
    ):
        assert words in summary(result)
    assert (stretches[0].position[:, :2] == lines(run, recording, "north")["smoothed"].T).all()
    assert lines(run, recording, "heading error")["smoothed"][1] == pytest.approx(4)


def test_a_smoothing_that_found_nothing_says_so(tmp_path):
    run = flown(recording := flight("rest", 1))
    run.smoothed = Smoothed([], [], ["the IMU stuck"])
    result = result_of(run, recording)
    assert result["smoothed"] == {"during": [], "notes": ["the IMU stuck"]}
    assert "Nothing could be smoothed" in summary(result)
    draw(run, result, recording.reference, tmp_path / "a.png")


def test_smoothed_spans_go_on_counting_where_the_stamps_start_again():
    once = flight("turns", 12)
    twice = replace(once, measurements=lambda: (*once.measurements(), *once.measurements()))
    run = Run(Config().with_values(once.parameters), reference=once.reference)
    run.observe(recorder := Recorder(run.clock))
    run.feed(twice.measurements(), False)
    run.smoothed = smooth(recorder, run.config, lambda share: None)
    spans = result_of(run, twice)["smoothed"]["during"]
    assert np.ravel(spans) == pytest.approx([0, 12, 12, 24], abs=0.2)
