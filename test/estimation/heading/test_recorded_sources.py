"""Heading sources in the recorded examples, and made ones laid over real flights."""

import pytest

from gnss_inertial_init import Initializer
from gnss_inertial_init.config import Config
from gnss_inertial_init.evaluation.methods import DEFAULT
from gnss_inertial_init.evaluation.protocols import Case
from gnss_inertial_init.evaluation.scoring import TO_THE_END, Run, perform
from gnss_inertial_init.evaluation.track import Track
from gnss_inertial_init.recordings import open_recording
from gnss_inertial_init.simulation.headings import HeadingSource

VERIFIED = {"heading.verified": True}


@pytest.mark.parametrize(
    ("name", "wrong_until", "words", "ends_true"),
    [
        ("deck_turns", 0, "it and the gyro disagree", False),
        ("float_heading_then_fixed", 13, "it and the gyro disagree", True),
        ("yaw_drifts", 0, "disagree", True),
        ("clockwise_heading", 12, "heading.convention", True),
        ("heading_late", 0, "it and the gyro disagree", True),
        ("ublox_navheading", 0, "too coarse", True),
    ],
)
def test_each_example_is_found_out_and_gets_no_offset(data, name, wrong_until, words, ends_true):
    recording = open_recording(data / "faults" / name, heading_source="yaw_enu_rad")
    core, track, start = Initializer(Config().with_values(VERIFIED)), Track(), None
    for each in recording.measurements():
        core.add(each)
        start = each.stamp_ns if start is None else start
        track.watch(core, recording.reference, (each.stamp_ns - start) / 1e9)
    assert not track.seconds("wrong", wrong_until)
    assert track.seconds("overconfident", wrong_until) < 5
    assert any(words in text for text in track.said)
    assert not any("heading.offset_deg" in text for text in track.said)
    assert core.initialized == ends_true


@pytest.mark.parametrize("name", ["px4_quad_a5", "mavros_plane_19", "phantom_03"])
@pytest.mark.parametrize(
    ("source", "values", "within"),
    [
        (HeadingSource(2.0), VERIFIED, 6),
        (HeadingSource(latency=0.6), VERIFIED, 8),
        (HeadingSource(offset_deg=20), {}, 8),
        (HeadingSource(sense=-1), {}, 8),
    ],
)
def test_a_made_source_never_misleads_a_real_flight(data, name, source, values, within):
    case = Case(name, data / "fleet" / name, sources=(source,))
    run = perform(Run(case, DEFAULT.but("source", values), TO_THE_END))
    assert run.time < within
    assert (run.wrong_time, run.resets) == (0, 0)
    assert any("heading.offset_deg" in text for text in run.track.said) == bool(source.offset_deg)
