"""The rules for faults, on made-up runs either side of each limit."""

import math
from dataclasses import replace
from itertools import pairwise

import pytest

from campaigns import mishaps, missions
from campaigns.faults import trial
from campaigns.rows import bias_rows, mishap_rows
from campaigns.rows import fault_rows as rows
from campaigns.rows.verdicts import Rule, judge, time_in_plane
from gnss_inertial_init.evaluation.catalog import FAULTS, MISHAPS, Catalog
from gnss_inertial_init.evaluation.protocols import Case
from gnss_inertial_init.evaluation.scoring import Outcome
from gnss_inertial_init.evaluation.track import Moment, Track
from gnss_inertial_init.simulation.mishaps.receiver import FrozenReceiver
from gnss_inertial_init.simulation.simulator import simulate
from gnss_inertial_init.simulation.sorties import EVENT

RIGHT, WRONG, SURE = (1.0, 2.0, 0.1), (16.0, 8.0, 0.1), (6.0, 1.0, 0.1)  # heading, sigma, tilt
FLIPPED = (1.0, 2.0, 179.0, True)


def run(states, said=(), reason=""):
    """A minute in which each state holds from its time on. None is not initialized."""
    moments = []
    for time in (step / 4 for step in range(241)):
        state = states.get(max((start for start in states if start <= time), default=None))
        moments.append(Moment(time, True, *state) if state else Moment(time, False, reason=reason))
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
        (rows.AGES, {5: RIGHT, 20: None, 50: RIGHT}, "sigma has grown"),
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
        (rows.AGES, {5: RIGHT, 20: None, 50: RIGHT}, {"the sigma has grown": 20}, None),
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
        (rows.MIRRORED, {5: FLIPPED, 27: None}, {"upside down": 5, "mirrored": 27}, "a mirror"),
        (rows.MIRRORED, {5: WRONG, 27: None}, {"mirrored": 27}, None),
        (rows.MIRRORED, {5: FLIPPED, 27: None}, {"mirrored": 27}, "a mirror"),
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


DOUBT, DOUBLED = mishap_rows.DOUBT, mishap_rows.RECORDED["gyro_range_doubled"]
FROZEN, CRASH, RESYNC = (
    replace(rule, onset=30.0)
    for rule in (mishap_rows.FROZEN, mishap_rows.CRASH, mishap_rows.RESYNC)
)
APART = {"the sensors disagree by 1.2 m/s": 8}


@pytest.mark.parametrize(
    ("rule", "states", "said", "failure"),
    [
        (DOUBT, {5: WRONG, 7: None}, APART, None),
        (DOUBT, {5: WRONG, 7.25: None}, APART, "wrong for 2.2 s"),
        (DOUBT, {}, {"waiting": 0}, "never said that the sensors disagree"),
        (DOUBT, {}, {"the sensors disagree": 8}, "by how much"),
        (DOUBT, {}, {"they disagree by 2 m/s: set gnss.delay to 18": 8}, "blamed"),
        (DOUBLED, {}, {"set imu.gyro_scale to 0.52": 8}, None),
        (DOUBLED, {}, {"set imu.gyro_scale to 0.0174533": 8, **APART}, "for 0.5"),
        (FROZEN, {5: RIGHT, 33: None}, {"frozen": 33}, None),
        (FROZEN, {5: RIGHT, 33: None}, {"frozen": 34}, "4.0 s after the fault began"),
        (FROZEN, {5: RIGHT, 33.25: None}, {"frozen": 33.25}, "false from 33.0 s"),
        (rows.FLY, {5: RIGHT}, {"the receiver is frozen": 2}, "blamed"),
        (CRASH, {5: RIGHT, 31: None}, {"clipping": 30}, None),
        (CRASH, {5: RIGHT, 31.25: None}, {}, "false from 31.0 s"),
        (CRASH, {}, {}, "nothing to withdraw"),
        (RESYNC, {20: RIGHT, 30: None, 33: RIGHT}, {}, None),
        (RESYNC, {5: RIGHT, 30: None, 32: RIGHT, 40: None, 41.25: RIGHT}, {}, "false for 3.2 s"),
    ],
)
def test_the_rules_for_mishaps(rule, states, said, failure):
    check(judge(rule, run(states, said)), failure)


@pytest.mark.parametrize(
    ("until", "sound_time", "failure"),
    [(5, 3, None), (5.25, math.inf, "accelerate at 5.0 s"), (8, 8, None), (9, 8, "at 8.0 s")],
)
def test_a_manoeuvring_vehicle_is_not_told_to_accelerate(until, sound_time, failure):
    check(judge(DOUBT, run({until: RIGHT}, APART, "accelerate horizontally"), sound_time), failure)


@pytest.mark.parametrize(
    ("states", "cold_time", "failure"),
    [
        ({5: RIGHT}, 4.0, None),
        ({5: RIGHT, 20: None, 45: RIGHT}, 4.0, None),
        ({5: RIGHT, 20: None, 45.25: RIGHT}, 4.0, "a cold start is at 44.0 s"),
        ({5: RIGHT, 42: None, 50: RIGHT}, 4.0, "true again at 50.0 s"),
        ({5: RIGHT, 20: None}, math.inf, None),
    ],
)
def test_it_comes_back_as_soon_as_a_cold_start(states, cold_time, failure):
    rule = replace(rows.HONEST, cold_start=40.0, later_than_cold=1.0)
    check(judge(rule, run(states), cold_time=cold_time), failure)


def test_a_real_flight_is_allowed_its_own_flaws_and_no_more():
    flawed = {5: RIGHT, 10: WRONG, 11: RIGHT, 50: None}
    sound = run(flawed, {"clipping": 3})
    assert len(judge(rows.FLY, sound).failures) == 4
    check(judge(rows.FLY, sound, sound=sound), None)
    check(judge(rows.FLY, run(flawed | {20: None, 21: RIGHT}), sound=sound), "reset 2 times")
    check(judge(rows.FLY, run(flawed | {20: WRONG, 21: RIGHT}), sound=sound), "wrong for 2.0 s")
    check(judge(rows.FLY, run(flawed, {"stuck": 3}), sound=sound), "blamed")


def test_a_cold_start_is_the_rest_of_the_same_flight():
    jammed = mishaps.trial("jamming", 0)
    whole, rest = (list(case.load().measurements()) for case in (jammed.case, jammed.cold))
    assert whole[-len(rest) :] == rest
    began = (rest[0].stamp_ns - whole[0].stamp_ns) / 1e9
    assert began == pytest.approx(jammed.case.mishaps[0].end, abs=0.02)


def test_every_mishap_can_be_flown_and_every_example_has_a_rule():
    assert set(MISHAPS) <= {*mishap_rows.RECORDED, *bias_rows.RECORDED}
    for row in mishap_rows.MISHAP_ROWS:
        assert next(mishaps.trial(row, 5).case.load().measurements())


def test_on_a_real_flight_the_rule_and_the_mishap_agree_on_the_time(data):
    frozen = mishaps.real_trial(Catalog.of(data), "frozen-for-a-while", "apm_plane_g")
    spoilt, sound = (list(case.load().measurements()) for case in (frozen.case, frozen.twin))
    changed = [a.stamp_ns for a, b in zip(spoilt, sound, strict=True) if a != b]
    times = [(stamp - sound[0].stamp_ns) / 1e9 for stamp in (changed[0], changed[-1])]
    assert times == pytest.approx([frozen.rule.onset, frozen.rule.end], abs=0.3)


@pytest.mark.parametrize(
    ("states", "said", "sigma", "amiss"),
    [
        ({5: RIGHT, 20: None, 59: RIGHT}, {"frozen": 31}, 6.5, set()),
        ({5: RIGHT}, {}, 6.51, {"beyond_limit"}),
        ({5: WRONG, 5.25: RIGHT}, {}, 5, {"wrong"}),
        ({5: RIGHT, 9: FLIPPED, 10: RIGHT}, {}, 5, {"wrong", "far_wrong"}),
        ({5: RIGHT}, {"frozen": 29}, 5, {"accused"}),
        ({5: RIGHT}, {"set imu.gyro_scale": 31}, 5, {"accused"}),
        ({5: RIGHT, 59: None}, {}, 5, {"ends_false"}),
        ({5: RIGHT, 30: (math.nan,)}, {}, 5, {"unscored"}),
    ],
)
def test_the_score_of_a_mission(states, said, sigma, amiss):
    outcome = run(states, said)
    outcome.track.peak_sigma = sigma
    score = missions.Score.of(Case("mission", mishaps=(FrozenReceiver(30, 35),)), outcome)
    assert {name for name, text in vars(score).items() if text} == amiss
    assert score.passed == (not amiss)


def test_one_mission_in_a_hundred_may_be_wrong_or_end_false():
    def missed(*scores):
        rest = [missions.Score()] * (100 - len(scores))
        return sum(not met for *_, met in missions.campaign_checks([*scores, *rest]))

    poor = missions.Score(wrong="16 deg", ends_false="waiting")
    assert (missed(poor), missed(poor, poor), missed(missions.Score(accused="stuck"))) == (0, 2, 1)
