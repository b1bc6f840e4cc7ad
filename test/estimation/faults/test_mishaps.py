"""Each row of `evaluate --only mishaps`: on one seed, as recorded, and over one real flight."""

from itertools import cycle

import pytest

from gnss_inertial_init.evaluation.catalog import Catalog
from gnss_inertial_init.evaluation.experiments import mishaps
from gnss_inertial_init.evaluation.experiments.mishap_rows import (
    MISHAP_ROWS,
    ON_ANY_FLIGHT,
    RECORDED,
)


@pytest.fixture(scope="module")
def catalog(data):
    return Catalog.of(data)


def check(trial):
    verdict = trial.verdict()
    assert verdict.passed, str(verdict)


# Seed 2 has the IMU upside down. The rows take turns at it, to keep the tests short.
@pytest.mark.parametrize(("row", "seed"), list(zip(MISHAP_ROWS, cycle((0, 2)))))
def test_each_simulated_mishap_meets_its_rule(row, seed):
    check(mishaps.trial(row, seed))


@pytest.mark.parametrize("name", RECORDED)
def test_each_recorded_mishap_meets_its_rule(name, catalog):
    check(mishaps.recorded_trials(catalog)[name])


@pytest.mark.parametrize(("row", "flight"), list(zip(ON_ANY_FLIGHT, cycle(mishaps.REAL_FLIGHTS))))
def test_each_mishap_meets_its_rule_over_a_real_flight(row, flight, catalog):
    check(mishaps.real_trial(catalog, row, flight))
