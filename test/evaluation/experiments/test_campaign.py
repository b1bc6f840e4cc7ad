"""A slice of `evaluate --only campaign`, in which no mission may go amiss."""

import pytest

from gnss_inertial_init.evaluation.experiments.campaign import describe, mission, score
from gnss_inertial_init.simulation.missions import KINDS, random_mission

pytestmark = pytest.mark.long

# The first missions, and the first with each kind of mishap.
FIRSTS = {next(s for s in range(1000) if kind in random_mission(s).names) for kind in KINDS}


@pytest.mark.parametrize("seed", sorted({*range(14), *FIRSTS}))
def test_a_mission_with_several_mishaps_goes_well(seed):
    result = score(seed)
    assert result.passed, f"{describe(mission(seed))}\n{result}"
