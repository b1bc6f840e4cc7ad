"""Sensors that are wrong, not missing: each row of `evaluate --only faults` on its first seeds."""

import pytest

from gnss_inertial_init.evaluation.experiments.fault_rows import ROWS
from gnss_inertial_init.evaluation.experiments.faults import trial

# Seed 2 has the IMU upside down. The long flights get one seed.
CASES = [
    (row, seed) for row in ROWS for seed in (0, 2) if not seed or trial(row, seed).case.limit < 50
]


@pytest.mark.parametrize(("row", "seed"), CASES)
def test_each_fault_meets_its_rule(row, seed):
    verdict = trial(row, seed).verdict()
    assert verdict.passed, str(verdict)
