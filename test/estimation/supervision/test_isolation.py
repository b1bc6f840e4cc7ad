"""Fault isolation, from likelihood ratios written by hand."""

from types import SimpleNamespace as Some

import numpy as np
import pytest

from gnss_inertial_init import Config
from gnss_inertial_init.estimation.isolation import clock_offset
from gnss_inertial_init.estimation.isolation.hypotheses import (
    IN_DEGREES,
    NEG_LOG_PRIOR,
    WRONG_RANGES,
)
from gnss_inertial_init.estimation.isolation.likelihoods import AXES, COUNT, SHORT
from gnss_inertial_init.estimation.isolation.naming import isolated
from gnss_inertial_init.estimation.isolation.sequential import SequentialTest, WindowResult
from gnss_inertial_init.estimation.supervision import isolation
from gnss_inertial_init.estimation.supervision.supervisor import (
    ISOLATION,
)

MIRROR, YAW_NEGATED, DEGREES, DOUBLED = 1, 2, 2 * IN_DEGREES, 2 * WRONG_RANGES.start
GPS_TIME = AXES.stop + int(np.abs(clock_offset.OFFSETS - 18).argmin())


def result(leader=0, lead=0.0, its_chi2=1.0, others_chi2=1.0):
    """All but the leader fit as the nominal hypothesis does."""
    ratios, chi2 = np.zeros(COUNT), np.full(COUNT, others_chi2)
    ratios[leader], chi2[leader] = -lead, its_chi2
    return WindowResult(ratios, chi2)


def after(*windows):
    test = SequentialTest(np.append(NEG_LOG_PRIOR, clock_offset.neg_log_prior(0.0)))
    for time, window in enumerate(windows):
        test.add(SHORT, time, window)
    return test


def name(test):
    fault = isolated(test, clock_offset.OFFSETS, Config())
    return fault and fault.name


@pytest.mark.parametrize(
    ("leader", "expected"),
    [
        (MIRROR, "mirrored"),
        (YAW_NEGATED, "gyro_axes"),
        (DEGREES, "gyro_in_degrees"),
        (GPS_TIME, "clock_offset"),
        (DOUBLED, None),
    ],
)
def test_a_hypothesis_that_leads_and_fits_is_named(leader, expected):
    assert name(after(*[result(leader, 30, 1.0, 4.0)] * 15)) == expected


@pytest.mark.parametrize("leader", [MIRROR, DEGREES, GPS_TIME])
def test_the_best_of_bad_fits_is_not_named(leader):
    test = after(*[result(leader, 30, 2.5, 6.0)] * 15)
    assert name(test) is None
    assert test.chi2(0) == pytest.approx(6.0)


def test_one_window_names_nothing():
    assert name(after(result(MIRROR, 50, 1.0, 4.0))) is None


def test_leads_that_chance_explains_do_not_add_up():
    assert after(*[result(YAW_NEGATED, 2.5)] * 200).scores[0] == 0


def test_a_lead_of_the_past_alone_names_nothing():
    test = after(*[result(MIRROR, 30, 1.0, 4.0)] * 15, result())
    assert test.scores[0] > 20
    assert name(test) is None


@pytest.fixture
def watch(monkeypatch):
    """Gives the monitor these windows, a second apart, and returns its findings."""

    def run(windows, aligned=False):
        monitor, found = isolation.IsolationMonitor(Config()), []
        history = Some(follow=lambda _: None, span=(0.0, 60.0), unbroken=0.0)
        for time, window in enumerate(windows):
            fits = Some(short=lambda _, short=window: short, long=lambda _: 0, clock=lambda *_: 0)
            monkeypatch.setattr(isolation, "Likelihoods", lambda *_, fits=fits: fits)
            snapshot = Some(
                epoch=Some(fix=Some(time=60 + 1.01 * time), regressor=np.zeros(6)), aligned=aligned,
                solution=Some(covariance=np.eye(32), sensors=np.zeros(32)),
                epochs=[Some(interval=Some(mean=np.array((0, 0, 0, 0, 0, 9.8))))],
            )  # fmt: skip
            found.append(monitor.update(snapshot, history, 0.0))
        return found, monitor

    return run


def test_a_test_that_could_not_run_gives_no_finding(watch):
    (first, second), _ = watch([None, result()])
    assert first == {}
    assert second[ISOLATION].verdict == "pass"


def test_a_poor_fit_that_nothing_explains_is_the_models_error(watch):
    found, monitor = watch([result(0, 0, 4.0, 4.0)] * 10)
    assert monitor.model_error == pytest.approx(4.0)
    assert found[-1][ISOLATION].fault is None


def test_a_lead_over_a_declared_estimate_counts_for_a_while_after_it_has_gone(watch):
    windows = [result()] * 3 + [result(YAW_NEGATED, 7.5)] + [result()] * 4
    verdicts = [each[ISOLATION].verdict for each in watch(windows, aligned=True)[0]]
    assert verdicts[2:] == ["pass", "fail", "fail", "fail", "pass", "pass"]


@pytest.mark.parametrize(
    ("leader", "aligned", "waits"),
    [(YAW_NEGATED, True, True), (MIRROR, False, True), (MIRROR, True, False)],
)
def test_a_sudden_lead_withholds_at_once_but_is_named_if_it_lasts(watch, leader, aligned, waits):
    found, _ = watch([result()] * 10 + [result(leader, 30, 1.0, 2.0)] * 5, aligned=aligned)
    assert found[10][ISOLATION].verdict == "fail"
    assert bool(found[10][ISOLATION].fault) != waits
    assert found[-1][ISOLATION].fault
