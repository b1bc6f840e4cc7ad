"""The rules for faults, on made-up runs either side of each limit."""

import math
from dataclasses import replace
from itertools import pairwise

import pytest

from gnss_inertial_init.evaluation.catalog import FAULTS
from gnss_inertial_init.evaluation.experiments import fault_rows as rows
from gnss_inertial_init.evaluation.experiments.faults import trial
from gnss_inertial_init.evaluation.experiments.verdicts import Rule, judge, time_in_plane
from gnss_inertial_init.evaluation.scoring import Outcome
from gnss_inertial_init.evaluation.track import Moment, Track
from gnss_inertial_init.simulation.simulator import simulate
from gnss_inertial_init.simulation.sorties import EVENT

RIGHT, WRONG, SURE = (1.0, 2.0, 0.1), (16.0, 8.0, 0.1), (6.0, 1.0, 0.1)  # heading, sigma, tilt
FLIPPED = (1.0, 2.0, 179.0, True)


def run(states, said=()):
    """A minute in which each state holds from its time on. None is not initialized."""
    moments = []
    for time in (step / 4 for step in range(241)):
        state = states.get(max((start for start in states if start <= time), default=None))
        moments.append(Moment(time, True, *state) if state else Moment(time, False))
    true = [moment.initialized for moment in moments]
    return Outcome(
        time=true.index(True) / 4 if any(true) else math.inf,
        resets=sum(one and not other for one, other in pairwise(true)),
        track=Track(moments, dict(said)),
    )


def check(verdict, failure):
    assert len(verdict.failures) == bool(failure), str(verdict)
    assert (failure or "passed") in str(verdict)


@pytest.mark.parametrize(
    ("rule", "states", "failure"),
    [
        (rows.FLY, {8: RIGHT}, None),
        (rows.FLY, {8.25: RIGHT}, "against 4.0 s when sound"),
        (rows.FLY, {}, "never true"),
        (rows.FLY, {5: RIGHT, 20: None, 21: RIGHT}, "first at 20.0 s"),
        (rows.FLY, {5: RIGHT, 20: WRONG, 20.25: RIGHT}, "by 16 deg"),
        (rows.HONEST, {30: RIGHT, 35: None, 50: RIGHT}, None),
        (rows.HONEST, {5: RIGHT, 35: None}, "not true again"),
        (rows.HONEST, {5: FLIPPED}, "179 of tilt"),
        (rows.HONEST, {5: SURE, 10: RIGHT}, None),
        (rows.HONEST, {5: SURE, 8: RIGHT, 20: SURE, 22.5: RIGHT}, "four sigma for 5.5 s"),
        (rows.HONEST, {5: (14.0, 4.0, 0.1), 30: (4.9, 0.1, 0.1)}, None),
        (rows.AGES, {5: RIGHT, 20: None, 50: RIGHT}, "aged"),
    ],
)
def test_fly_and_be_honest(rule, states, failure):
    check(judge(rule, run(states), sound_time=4.0), failure)


@pytest.mark.parametrize(
    ("rule", "states", "said", "failure"),
    [
        (rows.GYRO_AXES, {}, {"gyro axes": 9}, None),
        (rows.GYRO_AXES, {}, {"waiting": 0}, "never said gyro axes"),
        (rows.GYRO_AXES, {5: WRONG, 7: None}, {"gyro axes": 9}, None),
        (rows.GYRO_AXES, {5: WRONG, 7.25: None}, {"gyro axes": 9}, "wrong for 2.2 s"),
        (rows.GYRO_AXES, {5: WRONG, 6: None, 7: RIGHT, 8: None}, {"gyro axes": 9}, "from 6.0 s"),
        (rows.GYRO_AXES, {40: RIGHT, 41: None}, {"gyro axes": 9}, "true at 40.8 s"),
        (rows.GYRO_AXES, {}, {"gyro axes": 9, "mirrored": 4}, "blamed a sound sensor at 4.0"),
        (rows.STUCK, {5: RIGHT, 31: None}, {"stuck": 33}, None),
        (rows.STUCK, {5: RIGHT, 31.25: None}, {"stuck": 33}, "false from 31.0 s"),
        (rows.STUCK, {}, {"stuck": 3}, "before the fault"),
        (replace(rows.STUCK, end=35), {5: RIGHT, 31: None, 45: RIGHT}, {"stuck": 31}, None),
        (replace(rows.STUCK, end=35), {5: RIGHT, 31: None}, {"stuck": 31}, "not true again"),
        (rows.FLY, {5: RIGHT}, {"the IMU is stuck": 2}, "blamed"),
        (rows.FLY, {5: RIGHT}, {"upside down, or mirrored": 5}, None),
        (rows.AGES, {5: RIGHT, 20: None, 50: RIGHT}, {"the heading has aged": 20}, None),
        (rows.CLIPS, {5: RIGHT}, {}, "never said clipping"),
    ],
)
def test_what_is_said(rule, states, said, failure):
    check(judge(rule, run(states, said)), failure)


ARM = Rule("fly", ("gnss.lever_arm",), lever_arm=(0.4, 0.0, -0.3))
CLOCK = Rule("name it", ("gnss.delay",), offset=-18.1)


@pytest.mark.parametrize(
    ("rule", "text", "failure"),
    [
        (ARM, "set gnss.lever_arm to [0.35, -0.02, -0.2]", None),
        (ARM, "set gnss.lever_arm to [0.35, -0.02, 0.2]", "for 0.40, 0.00, -0.30"),
        (ARM, "check gnss.lever_arm", "no value"),
        (CLOCK, "set gnss.delay to -18.", None),
        (CLOCK, "set gnss.delay to 18.1", "for -18.10"),
    ],
)
def test_a_value_must_be_near_the_truth(rule, text, failure):
    check(judge(rule, run({5: RIGHT}, {text: 20})), failure)


@pytest.mark.parametrize(
    ("rule", "states", "said", "failure"),
    [
        (rows.MIRRORED, {5: FLIPPED, 27: None}, {"upside down": 5, "mirrored": 27}, None),
        (rows.MIRRORED, {5: WRONG, 27: None}, {"mirrored": 27}, None),
        (rows.MIRRORED, {5: FLIPPED, 27: None}, {"mirrored": 27}, "no warning"),
        (rows.MIRRORED, {5: WRONG, 27: None}, {"mirrored": 30}, "5.0 s after the motion left"),
        (rows.MIRRORED, {5: WRONG, 28: None}, {"upside down or mirrored": 5}, "never said"),
        (replace(rows.FLY, planar=True), {5: RIGHT}, {}, None),
        (replace(rows.FLY, planar=True), {26: RIGHT}, {}, "within one plane"),
    ],
)
def test_motion_in_one_vertical_plane(rule, states, said, failure):
    verdict = judge(rule, run(states, said), leaves_plane=25.0)
    assert verdict.passed == (not failure)
    assert (failure or "passed") in str(verdict)


def test_when_a_flight_leaves_its_plane():
    def seconds(flight):
        return time_in_plane(simulate(flight, 30).reference)

    assert EVENT < seconds("in-a-plane") < EVENT + 2
    assert seconds("dash") < 5
    assert seconds("sideways") == math.inf


def test_a_twin_differs_by_the_fault_alone_and_seeds_differ():
    first, second = trial("glitches", 0), trial("glitches", 1)
    assert first == trial("glitches", 0)
    assert first.twin == replace(first.case, options=first.twin.options)
    faults = dict(first.case.options).items() - dict(first.twin.options).items()
    assert {name for name, _ in faults} == {"glitch_period", "glitch_size"}
    assert not faults & set(second.case.options)


def test_every_row_can_be_flown_and_every_example_has_a_rule():
    assert set(rows.RECORDED) == set(FAULTS)
    for row in rows.ROWS:
        assert next(trial(row, 5).case.load().measurements())
