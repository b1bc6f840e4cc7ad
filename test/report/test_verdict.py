"""The motion's verdict on two headings, of which either or both may be wrong."""

from dataclasses import replace

import pytest
from recording_makers import START_NS, flight
from scipy.spatial.transform import Rotation

from gnss_inertial_init import Config, Fix, Initializer
from gnss_inertial_init.recordings import open_recording
from gnss_inertial_init.recordings.common.recording import AUTOPILOT
from gnss_inertial_init.report.result import result_of
from gnss_inertial_init.report.run import Run
from gnss_inertial_init.report.summary import summary
from gnss_inertial_init.simulation.mishaps.mishap import lay_over
from gnss_inertial_init.simulation.mishaps.receiver import FrozenReceiver


def turned(orientations, degrees):
    turn = Rotation.from_euler("z", degrees, degrees=True)
    return (turn * Rotation.from_quat(orientations)).as_quat()


def judged(recording, degrees=0, values=()):
    """With an autopilot whose heading is so far counter-clockwise of the recording's reference."""
    truth = recording.reference
    theirs = replace(truth, orientation_xyzw=turned(truth.orientation_xyzw, degrees))
    recording = replace(recording, reference=theirs, reference_source=AUTOPILOT)
    run = Run(Config().with_values(recording.parameters | dict(values)), False, theirs)
    run.feed(recording.measurements(), False)
    result = result_of(run, recording)
    return result["heading_verdict"], summary(result)


@pytest.mark.parametrize(
    ("name", "ours", "theirs", "supports", "words"),
    [
        ("takeoff", 0, 40, "estimate", "supports our heading, not the autopilot's"),
        ("orbit", 0, -60, "estimate", "supports our heading, not the autopilot's"),
        ("turns", 0, 180, "estimate", "supports our heading, not the autopilot's"),
        ("takeoff", 20, 0, "reference", "supports the autopilot's heading, not ours"),
        ("turns", -25, 25, "neither", "supports neither"),
        ("turns", 30, 30, "neither", "supports neither"),
        ("takeoff", 0, 1, "undecided", "cannot tell"),
    ],
)
def test_the_verdict_goes_against_whichever_is_turned(
    name, ours, theirs, supports, words, monkeypatch
):
    published = Initializer.attitude_at_fix

    def wrong(core):
        stamp_ns, orientation = published(core)
        return stamp_ns, tuple(turned(orientation, ours))

    monkeypatch.setattr(Initializer, "attitude_at_fix", wrong)
    recording = flight(name, 50, mounting_rpy_deg=(180, 0, 90))
    verdict, text = judged(recording, theirs, {"imu.mounting_rpy_deg": (180, 0, 90)})
    assert verdict["supports"] == supports and words in text
    assert verdict["sigma_deg"] < 3 and f"each +/- {verdict['sigma_deg']:.1f}." in text
    for whose, named, degrees in (("estimate", "ours", ours), ("reference", "autopilot's", theirs)):
        offset = verdict[f"{whose}_offset_deg"]
        assert abs((offset - degrees + 180) % 360 - 180) < 2 * verdict["sigma_deg"]
        assert not degrees or f"{named} {-offset:+.1f} deg" in text


def test_a_hover_cannot_tell():
    by_hand = {"heading.initial_deg": 330.0}
    verdict, text = judged(flight("hover", 40, white=0.1), 40, by_hand)
    assert (verdict["supports"], verdict["seconds"], verdict["sigma_deg"]) == ("undecided", 0, None)
    assert "cannot tell" in text and "No manoeuvre tested them" in text


def test_a_wrong_heading_by_hand_is_held_against_us_though_it_is_withdrawn():
    verdict, text = judged(flight("takeoff", 14), 0, {"heading.initial_deg": 20.0})
    assert "withdrawn" in text
    assert verdict["supports"] == "reference"
    assert verdict["estimate_offset_deg"] == pytest.approx(-50, abs=10)


def test_the_manoeuvre_before_a_long_outage_still_counts():
    recording = flight("turns", 90)
    kept = [
        item
        for item in recording.measurements()
        if not (isinstance(item, Fix) and 12e9 < item.stamp_ns - START_NS < 89e9)
    ]
    verdict, _ = judged(replace(recording, measurements=lambda: iter(kept)), 40)
    assert verdict["reference_offset_deg"] == pytest.approx(40, abs=5)


def test_a_real_compass_is_found_wrong(data):
    recording = open_recording(data / "logs/erle_copter_103.bin")
    run = Run(Config().with_values(recording.parameters), False, recording.reference)
    run.feed(recording.measurements(), False)
    verdict = result_of(run, recording)["heading_verdict"]
    assert verdict["supports"] == "estimate"
    assert abs(verdict["reference_offset_deg"]) > 10 * verdict["sigma_deg"]


def test_fixes_that_the_estimator_passes_over_spoil_no_window():
    verdict, _ = judged(lay_over(flight("turns", 30), [FrozenReceiver(12, 20)]), 40)
    assert verdict["reference_offset_deg"] == pytest.approx(40, abs=5)
