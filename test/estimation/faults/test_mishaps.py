"""Each row of `evaluate --only mishaps`: on one seed, as recorded, and over one real flight."""

from itertools import cycle

import pytest

from gnss_inertial_init.evaluation.catalog import Catalog
from gnss_inertial_init.evaluation.experiments import mishaps
from gnss_inertial_init.evaluation.experiments.rows.mishap_rows import (
    MISHAP_ROWS,
    ON_ANY_FLIGHT,
    RECORDED,
)

pytestmark = pytest.mark.long

# Rules that it does not meet yet: see docs/results.md. One that comes to pass fails the test.
MISSED = {
    ("jamming", 2): "the returning fixes make it diverge, so it is later than a cold start",
    ("lossy-link", "apm_quad_b"): "a gap in a hard manoeuvre takes the sigma over its limit",
    ("jamming", "apm_quad_b"): "fixes that fade and report no accuracy turn the heading",
}


def cases(rows, variants):
    return [
        pytest.param(*case, marks=pytest.mark.xfail(reason=MISSED[case], strict=True))
        if case in MISSED
        else case
        for case in zip(rows, cycle(variants))
    ]


@pytest.fixture(scope="module")
def catalog(data):
    return Catalog.of(data)


def check(trial):
    verdict = trial.verdict()
    assert verdict.passed, str(verdict)


# Seed 2 has the IMU upside down. The rows take turns at it, to keep the tests short.
@pytest.mark.parametrize(("row", "seed"), cases(MISHAP_ROWS, (0, 2)))
def test_each_simulated_mishap_meets_its_rule(row, seed):
    check(mishaps.trial(row, seed))


@pytest.mark.parametrize("name", RECORDED)
def test_each_recorded_mishap_meets_its_rule(name, catalog):
    check(mishaps.recorded_trials(catalog)[name])


@pytest.mark.parametrize(("row", "flight"), cases(ON_ANY_FLIGHT, mishaps.REAL_FLIGHTS))
def test_each_mishap_meets_its_rule_over_a_real_flight(row, flight, catalog):
    check(mishaps.real_trial(catalog, row, flight))


@pytest.mark.parametrize("flight", ["apm_aerobatic_h2", "apm_copter_c"])
def test_a_gyro_at_half_its_rates_is_not_declared_on_after_its_restarts(flight, catalog):
    check(mishaps.real_trial(catalog, "gyro-reads-low", flight))
