"""Faults that show only over a longer stretch than most."""

import pytest
from campaigns.faults import trial
from flying import flight, fly


@pytest.mark.parametrize(("name", "axes"), [("weave", "-x,-y,z"), ("dash", "y,-x,z")])
def test_a_gyro_turned_about_the_thrust_is_named_by_the_drag(name, axes):
    run = fly(flight(name, 24, 2, gyro_axes=axes))
    assert run.status.fault == "gyro_axes"
    assert not run.status.initialized
    assert all(time < 16 for time, _ in run.flags)


@pytest.mark.parametrize(
    ("row", "seed"),
    [
        ("clock-offset", 1),  # half a period of the manoeuvre, so that a short stretch fits
        ("clock-offset", 5),  # the fixes come early, and at first look like a mirror image
        ("gyro-axis-negated", 4),  # it yaws so gently that no misfit is ever striking
    ],
)
def test_a_fault_that_a_short_stretch_hides_is_named(row, seed):
    verdict = trial(row, seed).verdict()
    assert verdict.passed, str(verdict)
