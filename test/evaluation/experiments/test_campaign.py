"""A slice of the campaigns of `evaluate`, in which no mission may go amiss."""

import pytest

from gnss_inertial_init.evaluation.experiments.campaign import describe, mission, score
from gnss_inertial_init.simulation.missions import (
    FURTHER_FROM,
    FURTHER_KINDS,
    KINDS,
    random_mission,
)

pytestmark = pytest.mark.long

# The first missions, and the first with each kind of mishap.
FIRSTS = {
    next(seed for seed in range(first, first + 1000) if kind in random_mission(seed).names)
    for first, kinds in ((0, KINDS), (FURTHER_FROM, FURTHER_KINDS))
    for kind in kinds
}


@pytest.mark.parametrize("seed", sorted({*range(14), *FIRSTS}))
def test_a_mission_with_several_mishaps_goes_well(seed):
    result = score(seed)
    assert result.passed, f"{describe(mission(seed))}\n{result}"
