"""The checks of one solve, the scheduler and the words, on snapshots written by hand."""

import math
from types import SimpleNamespace as Some

import gtsam
import numpy as np
import pytest

from gnss_inertial_init import Config
from gnss_inertial_init.estimation.advice import Advisor
from gnss_inertial_init.estimation.detection.innovations import Innovations
from gnss_inertial_init.estimation.detection.motion import Activity
from gnss_inertial_init.estimation.graph.variables import Column
from gnss_inertial_init.estimation.intake.journal import Journal
from gnss_inertial_init.estimation.noise.bias_drift import BiasJump
from gnss_inertial_init.estimation.state.snapshot import Snapshot
from gnss_inertial_init.estimation.supervision.estimate import EstimateMonitor
from gnss_inertial_init.estimation.supervision.explanation import Explanation
from gnss_inertial_init.estimation.supervision.scheduler import Scheduler
from gnss_inertial_init.estimation.supervision.supervisor import (
    ATTITUDE,
    ISOLATION,
    RANGE,
    Finding,
    Limits,
    Supervision,
)

CONFIG = Config()
TRACKING = Supervision("tracking", aligned=True)


def solution(heading=3.0, tilt=0.5, **columns):
    sensors, covariance = np.zeros(32), np.eye(32) * 1e-4
    covariance[0, 0] = math.radians(tilt) ** 2
    for name, value in columns.items():
        sensors[getattr(Column, name.upper())] = value
    return Some(
        sensors=sensors, covariance=covariance, heading_sigma=math.radians(heading),
        delay_sigma=0.02,
    )  # fmt: skip


def snapshot(time=10.0, **changes):
    epoch = Some(
        index=9,
        time=time,
        fix=Some(time=time, skipped=()),
        measured=np.zeros(3),
        regressor=np.zeros(6),
        clipping={},
    )
    sound = dict.fromkeys(Snapshot.__dataclass_fields__) | {
        "epochs": (epoch,), "solved_epoch": epoch,
        "span": 10.0, "state": gtsam.NavState(), "solution": solution(), "model_error": 1.0,
        "aligned": False, "activity": min(Activity), "unexcited_gain": 0.0,
        "innovations": Innovations(False, 0, 1.0), "acceleration": 2.0, "bias_jump": BiasJump(),
        "noise": Some(accel=(0.02, 0.02)), "prior_weights": {"lever_arm": 1.0},
        "learned_walk": np.zeros(2),
    }  # fmt: skip
    return Snapshot(**sound | changes)


def checked(monitor, solved):
    return monitor.update(solved, solved)


def doubts(**changes):
    found = checked(EstimateMonitor(CONFIG), snapshot(**changes))
    return {check.name: each for check, each in found.items() if each.verdict != "pass"}


def test_a_sound_solve_passes():
    assert not doubts()


@pytest.mark.parametrize(
    ("changes", "check", "words"),
    [
        ({"solution": solution(heading=9)}, "attitude", "its sigma is 9.0 deg, where 5"),
        ({"solution": solution(tilt=9)}, "attitude", "its sigma is 9.0 deg"),
        ({"solution": solution(9), "acceleration": 0.1}, "attitude", "accelerate"),
        ({"solution": solution(9), "model_error": 3.0}, "attitude", "disagree"),
        ({"span": 2.0}, "residuals", "learning"),
        ({"innovations": Innovations(False, 0, 7.0)}, "residuals", "chi-square is 7.0"),
        ({"innovations": Innovations(False, 2, 1.0)}, "rejections", "2 fixes in a row"),
        ({"solution": solution(gyro_bias=0.3)}, "parameters", "gyro bias of 0.30"),
        ({"solution": solution(accel_bias=2)}, "parameters", "accelerometer bias of 2.0"),
        ({"solution": solution(gyro_scale=0.5)}, "parameters", "scale error of 50%"),
        ({"solution": solution(delay=0.7)}, "parameters", "shifted by 0.70"),
        ({"bias_jump": BiasJump(8.0, 0.03)}, "parameters", "jump of 0.030"),
        ({"unexcited_gain": 1.5}, "excitation", "no acceleration"),
    ],
)
def test_each_statistic_has_its_check_and_its_words(changes, check, words):
    found = doubts(**changes)
    assert list(found) == [check]
    assert words in found[check].message


@pytest.mark.parametrize(
    ("sigma", "model_error", "aligned", "fails"),
    [(9, 2.0, True, True), (6, 2.0, True, False), (9, 1.1, True, False), (9, 2.0, False, False)],
)
def test_the_fit_fails_once_it_has_cost_a_heading_that_was_found(
    sigma, model_error, aligned, fails
):
    found = doubts(solution=solution(sigma), model_error=model_error, aligned=aligned)
    assert found.keys() == ({"attitude", "fit"} if fails else {"attitude"})


@pytest.mark.parametrize("aligned", [False, True])
def test_a_search_is_given_up_at_a_smaller_jump_of_the_bias(aligned):
    assert ("parameters" in doubts(bias_jump=BiasJump(6.0, 0.02), aligned=aligned)) != aligned


@pytest.mark.parametrize(("sigma", "given_up"), [(40.0, True), (2.0, False)])
def test_a_long_search_is_given_up_unless_a_source_supplies_the_heading(sigma, given_up):
    far = snapshot(solution=solution(sigma))
    far.epoch.measured[0] = 2500.0
    assert (checked(EstimateMonitor(CONFIG), far)[RANGE].verdict == "fail") == given_up


@pytest.mark.parametrize(("manoeuvred", "advice"), [(7.0, "keep manoeuvring"), (2.0, "accelerate")])
def test_a_lull_between_manoeuvres_is_not_told_to_accelerate(manoeuvred, advice):
    monitor = EstimateMonitor(CONFIG)
    checked(monitor, snapshot(manoeuvred))
    calm = snapshot(solution=solution(9), acceleration=0.1)
    assert advice in checked(monitor, calm)[ATTITUDE].message


@pytest.mark.parametrize(("values", "limit"), [({}, 6.5), ({"gate.withdrawal_ratio": 2.0}, 10.0)])
def test_the_limit_for_withdrawing_is_a_parameter(values, limit):
    monitor, sigmas = (
        EstimateMonitor(CONFIG.with_values(values)),
        (4.9, 5.1, limit - 0.1, limit + 0.1),
    )
    solved = [snapshot(solution=solution(sigma)) for sigma in sigmas]
    verdicts = [checked(monitor, each)[ATTITUDE].verdict for each in solved]
    assert verdicts == ["pass", "suspect", "suspect", "fail"]
    grown = [
        Some(
            snapshot=solved[0],
            attitude_sigma=lambda _, s=s: math.radians(s),
            unmeasured_turn=lambda: None,
        )
        for s in sigmas
    ]
    verdicts = [monitor.published(each, 10.0, 10.0).verdict for each in grown]
    assert verdicts == ["pass", "pass", "pass", "fail"]


def test_an_inflated_heading_sigma_does_not_hide_the_tilt():
    """The search over the circle widens the heading's sigma beyond the covariance's."""
    both = snapshot(solution=solution(heading=4.5, tilt=6.0))
    assert math.degrees(both.attitude_sigma) == pytest.approx(6.0, abs=0.05)


@pytest.mark.parametrize(
    ("state", "sigma", "waits"),
    [
        (Supervision("aligning"), 40.0, True),
        (Supervision("aligning"), 8.0, False),
        (Supervision("confirming"), 4.0, False),
        (TRACKING, 4.0, True),
        (TRACKING, 6.3, False),
    ],
)
def test_a_fix_waits_for_its_solve_only_while_it_cannot_change_the_verdict(state, sigma, waits):
    found = {ATTITUDE: Finding("pass", 10.0, statistic=sigma, limits=Limits(5.0, 6.5))}
    fix = Some(time=10.2, skipped=())
    assert Scheduler(CONFIG).plan(fix, state, found, snapshot()).solve != waits


@pytest.mark.parametrize(
    ("seconds", "model_error", "given"), [(12, 1, True), (6, 1, False), (12, 2, False)]
)
def test_a_lever_arm_is_advised_only_if_it_lasts_and_the_model_fits(seconds, model_error, given):
    advisor = Advisor(CONFIG, journal := Journal())
    for time in range(0, 20, 2):
        found = solution(lever_arm=(0.6 * (time < seconds), 0, 0))
        advisor.update(snapshot(time, solution=found, model_error=model_error), True)
    assert ("[0.60, 0.00, 0.00]" in journal.warnings.get("lever_arm", "")) == given


@pytest.mark.parametrize(
    ("until", "walk", "said"), [(2, 0.0, False), (20, 0.03, False), (20, 0.0, True)]
)
def test_a_stated_lever_arm_is_contradicted_only_by_odds_that_keep_falling_at_steady_biases(
    until, walk, said
):
    config = CONFIG.with_values({"gnss.lever_arm": (0.1, 0, 0)})
    advisor, found = Advisor(config, journal := Journal()), solution(lever_arm=(0.3, 0, 0))
    for time in range(0, 20, 2):
        weights = {"lever_arm": 0.01 ** (1 + min(time, until))}
        advisor.update(
            snapshot(time, solution=found, prior_weights=weights, learned_walk=(walk, 0.0)), True
        )
    assert ("stale_lever_arm" in journal.warnings) == said


def test_a_warning_that_proves_void_keeps_its_place_in_the_list():
    explanation, faulty = Explanation(journal := Journal()), Supervision("fault", ISOLATION)
    mirrored = {ISOLATION: Finding("fail", 1.0, "the motion is mirrored", fault="mirrored")}
    explanation.note(TRACKING, faulty, mirrored, 1.0)
    journal.warn("later", "a later warning")
    explanation.note(faulty, Supervision(), {}, 2.0)
    first, second = journal.warnings.values()
    assert "void" in first and second == "a later warning"
