"""Sensors that are wrong, not missing: each row of `evaluate --only faults` on one of its seeds."""

import pytest

from gnss_inertial_init.evaluation.experiments.faults import trial
from gnss_inertial_init.evaluation.experiments.rows.fault_rows import ROWS

pytestmark = pytest.mark.long

# Seed 2 has the IMU upside down. The rows take turns at it, to keep the tests short.
CASES = [(row, 2 * (place % 2)) for place, row in enumerate(ROWS)]


@pytest.mark.parametrize(("row", "seed"), CASES)
def test_each_fault_meets_its_rule(row, seed):
    verdict = trial(row, seed).verdict()
    assert verdict.passed, str(verdict)
