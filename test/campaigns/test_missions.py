"""Random missions hold what they promise, and none of a slice of them may go amiss."""

import math

import pytest

from campaigns.missions import describe, mission, score
from campaigns.rows.mission_rows import (
    FINALE,
    FURTHER_FROM,
    FURTHER_KINDS,
    KINDS,
    random_mission,
)

# The first missions, and the first with each kind of mishap.
FIRSTS = {
    next(seed for seed in range(first, first + 1000) if kind in random_mission(seed).names)
    for first, kinds in ((0, KINDS), (FURTHER_FROM, FURTHER_KINDS))
    for kind in kinds
}


@pytest.mark.long
@pytest.mark.parametrize("seed", sorted({*range(14), *FIRSTS}))
def test_a_mission_with_several_mishaps_goes_well(seed):
    result = score(seed)
    assert result.passed, f"{describe(mission(seed))}\n{result}"


def test_the_mishaps_of_a_mission_overlap_and_leave_it_a_finale():
    missions = [random_mission(seed) for seed in range(300)]
    assert {name for each in missions for name in each.names} == set(KINDS)
    assert {len(each.names) for each in missions} == {2, 3, 4}
    assert 60 < sum(each.focus < 5 for each in missions) < 120
    for each in missions:
        assert 60 <= each.duration < 75.001
        spans = [span for span in (each.script.calm, each.script.flip) if span]
        for mishap in each.mishaps:
            if mishap.name() == "jamming":
                spans.append((mishap.start - mishap.fade, mishap.end + 2 * mishap.settling))
            elif mishap.name() != "clock-step":
                spans.append((mishap.start, mishap.end))
        for start, end in spans:
            assert start <= each.focus <= end
            assert end == math.inf or end + FINALE < each.duration + 1e-6
