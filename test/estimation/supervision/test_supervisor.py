"""The transitions, from findings written by hand."""

import math

import pytest

from gnss_inertial_init import Config
from gnss_inertial_init.estimation.supervision.supervisor import (
    ATTITUDE,
    CHECKS,
    CONSISTENCY,
    EVENT,
    EXCITATION,
    ISOLATION,
    MANOEUVRE,
    OF_A_SOLVE,
    OUTAGE,
    PAPER_CHECKS,
    PUBLISHED,
    RANGE,
    RESIDUALS,
    STUCK,
    UNITS,
    Finding,
    Limits,
    Supervision,
    judge,
    transition,
)

CONFIG = Config()
TRACKING = Supervision("tracking", aligned=True)
CONFIRMING = Supervision("confirming", passing_since=10.0)


def each(checks):
    return pytest.mark.parametrize("check", checks, ids=lambda check: check.name)


def passing(time, checks=CHECKS):
    return {check: Finding("pass", time) for check in checks}


def step(before, now, changes=None, tested=None):
    findings = passing(now if tested is None else tested) | (changes or {})
    return transition(before, {c: f for c, f in findings.items() if f}, now, CONFIG)


def time_to_declare(state, start):
    for count in range(200):
        if (state := step(state, start + count / 10)).initialized:
            return count / 10
    return math.inf


def time_to_diverge(state, fails, verdict="fail"):
    """With a solve every 0.1 s, of which `fails(count)` do not fit."""
    for count in range(300):
        now = 20 + count / 10
        state = step(state, now, {RESIDUALS: Finding(verdict, now)} if fails(count) else {})
        if state.restart:
            return count / 10
    return math.inf


def test_it_collects_until_there_is_an_estimate():
    assert step(Supervision(), 1.0, {ATTITUDE: None}).state == "collecting"


def test_it_declares_once_all_checks_have_passed_for_the_confirmation_time():
    first = step(Supervision("aligning"), 10.0)
    assert (first.state, first.initialized, first.aligned) == ("confirming", False, False)
    second = step(first, 10.2)
    assert (second.state, second.initialized, second.aligned) == ("tracking", True, True)


def test_time_alone_confirms_nothing():
    assert step(step(Supervision(), 10.0), 11.0, tested=10.0).state == "confirming"


def test_a_doubt_starts_the_confirmation_anew():
    doubted = step(step(Supervision(), 10.0), 10.1, {RESIDUALS: Finding("suspect", 10.1)})
    assert (doubted.state, doubted.cause) == ("aligning", RESIDUALS)
    assert step(doubted, 10.2).state == "confirming"


@each(CHECKS)
@pytest.mark.parametrize("verdict", [None, "untested", "suspect", "fail"])
def test_each_check_that_has_not_passed_withholds(check, verdict):
    assert step(CONFIRMING, 20.0).initialized
    assert not step(CONFIRMING, 20.0, {check: verdict and Finding(verdict, 20.0)}).initialized


@each(CHECKS)
def test_each_check_withdraws_if_it_has_not_run_but_not_between_its_limits(check):
    assert not step(TRACKING, 20.0, {check: None}).initialized
    assert not step(TRACKING, 20.0, {check: Finding("untested", 20.0)}).initialized
    assert step(TRACKING, 20.0, {check: Finding("suspect", 20.0)}).initialized


@each([check for check in CHECKS if check not in OF_A_SOLVE])
def test_a_failed_check_withdraws_at_once(check):
    after = step(TRACKING, 20.0, {check: Finding("fail", 20.0)})
    assert (after.initialized, after.cause) == (False, check)


@each([check for check in CHECKS if check not in (UNITS, OUTAGE)])
@pytest.mark.parametrize("before", [CONFIRMING, TRACKING])
def test_a_pass_grows_stale_while_fixes_arrive(check, before):
    assert step(before, 50.0, {check: Finding("pass", 48.0)}).initialized
    after = step(before, 50.0, {check: Finding("pass", 43.0)})
    assert (after.initialized, after.cause) == (False, check)


def test_after_an_outage_a_check_has_a_few_fixes_in_which_to_run_again():
    state, old = step(TRACKING, 20.0), {ISOLATION: Finding("pass", 19.0)}
    flags = [(state := step(state, now, old)).initialized for now in (28.0, 28.2, 28.4)]
    assert flags == [True, True, False]


def test_the_units_never_grow_stale():
    assert step(TRACKING, 5000.0, {UNITS: Finding("pass", 1.0)}).initialized


def test_it_coasts_while_a_fix_is_overdue_but_not_for_ever():
    coasting = step(TRACKING, 29.0, tested=20.0)
    assert (coasting.state, coasting.initialized) == ("coasting", True)
    assert step(coasting, 29.2).state == "tracking"
    assert not step(coasting, 34.0, tested=20.0).initialized


def test_a_coasting_state_is_withdrawn_by_its_published_sigma():
    after = step(TRACKING, 22.0, {PUBLISHED: Finding("fail", 22.0)}, tested=20.0)
    assert (after.state, after.cause, after.restart) == ("degraded", PUBLISHED, False)
    assert time_to_declare(after, 23.0) == 0.2


@each([EVENT, OUTAGE, EXCITATION, RANGE, MANOEUVRE])
def test_what_ends_an_estimate_at_once_leaves_nothing_behind(check):
    doubting = step(TRACKING, 19.9, {RESIDUALS: Finding("fail", 19.9)})
    after = step(doubting, 20.0, {check: Finding("fail", 20.0)})
    assert after == Supervision("collecting", check, restart=True)


def test_a_fault_restarts_when_it_shows_and_again_when_it_clears():
    stuck = {STUCK: Finding("fail", 20.0, fault="stuck")}
    first = step(TRACKING, 20.0, stuck)
    second = step(first, 21.0, stuck)
    assert (first.state, first.restart) == ("fault", True)
    assert (second.state, second.restart, second.cause) == ("fault", False, STUCK)
    assert step(second, 22.0) == Supervision("collecting", restart=True)


def test_the_papers_method_declares_at_the_trigger_alone_and_is_not_aligned_by_that():
    config = CONFIG.with_values({"gate.declare_at_trigger": True})
    findings = passing(5.0, PAPER_CHECKS) | {ATTITUDE: Finding("fail", 5.0)}
    declared = transition(Supervision(), findings, 5.0, config)
    assert (declared.initialized, declared.aligned) == (True, False)
    assert not transition(Supervision(), passing(5.0), 5.0, config).initialized


def test_a_statistic_is_judged_by_both_limits():
    verdicts = [judge(each, Limits(2, 6), 0.0, "").verdict for each in (2, 2.1, 6, 6.1, math.nan)]
    assert verdicts == ["pass", "suspect", "suspect", "fail", "fail"]


@pytest.mark.parametrize("state", [TRACKING, Supervision("aligning")])
def test_a_disagreement_ends_an_estimate_if_it_lasts_or_keeps_returning(state):
    assert time_to_diverge(state, lambda count: True) == pytest.approx(1.25, abs=0.06)
    assert time_to_diverge(state, lambda count: count % 2) < 3
    assert time_to_diverge(state, lambda count: count % 60 < 8) == math.inf
    assert time_to_diverge(state, lambda count: True, "suspect") == math.inf


def test_a_sigma_that_stays_over_the_limit_withdraws_without_a_restart():
    state, flags = TRACKING, []
    for now in (20.0, 20.5, 21.0, 21.3, 21.4):
        state = step(state, now, {ATTITUDE: Finding("fail", now)})
        flags.append(state.initialized)
    assert flags == [True, True, True, True, False]
    assert (state.state, state.cause, state.restart) == ("degraded", ATTITUDE, False)


@each(CONSISTENCY)
def test_a_disagreement_withdraws_if_no_fix_comes_to_settle_it(check):
    state, doubt = TRACKING, {check: Finding("fail", 20.0)}
    for now in (20.0, 20.5, 21.0):
        state = step(state, now, doubt, tested=20.0)
        assert state.initialized
    after = step(state, 21.3, doubt, tested=20.0)
    assert (after.initialized, after.cause) == (False, check)
