"""What no solve would notice: a state that coasts, a check that cannot run, and a bug."""

import math
from dataclasses import replace

import gtsam
import numpy as np
import pytest
from flying import changed, flight, fly, seconds, smoother_after

from gnss_inertial_init import Fix, ImuSample
from gnss_inertial_init.estimation.isolation.likelihoods import Likelihoods
from gnss_inertial_init.estimation.observer import Observer
from gnss_inertial_init.estimation.smoother import Smoother
from gnss_inertial_init.estimation.supervision.supervisor import PARAMETERS, Finding
from gnss_inertial_init.simulation.mishaps.imu import ImuGap
from gnss_inertial_init.simulation.mishaps.mishap import lay_over
from gnss_inertial_init.simulation.sorties import Script


def spinning_without_fixes(rate, outage, values=None, **setup):
    script = Script(calm=(14, 28), spin=(14, 28, rate))
    recording = flight("scripted", 40, script=script, **setup)
    stream = changed(recording.measurements(), Fix, lambda _: None, 16, 16 + outage)
    return fly(recording, stream, values)


def test_whole_turns_in_an_outage_leave_the_heading_right():
    """With an exact gyro scale, so that it stays initialized through the outage and after it."""
    run = spinning_without_fixes(1.5, 8, {"imu.gyro_scale_sigma": 0.0})
    assert sum(21 < seconds(each) < 26 for each in run.estimates) > 15
    run.assert_sound(heading=8)


def test_the_gyros_scale_ages_a_coasting_heading_until_it_is_withdrawn():
    run = spinning_without_fixes(2.5, 9.5, gyro_scale_error=(0.02, 0.02, 0.02))
    withdrawn, _ = next(flag for flag in run.flags if not flag[1])
    assert 16 < withdrawn < 25
    assert max(each.heading_sigma_deg for each in run.estimates if seconds(each) > 12) <= 6.5
    assert run.worst_heading() < 15
    assert any("propagated without fixes" in reason for reason in run.reasons)


@pytest.mark.parametrize(("turn_deg", "stays"), [(4.0, True), (15.0, False)])
def test_a_withheld_solve_withdraws_at_once_if_it_is_far_from_the_published_one(turn_deg, stays):
    core = fly(flight()).core
    published = core._propagator.snapshot
    turned = gtsam.Rot3.Yaw(math.radians(turn_deg)).matrix() @ published.heading
    core._monitors.findings[PARAMETERS] = Finding("fail", published.epoch.time)
    core._publish(replace(published, heading=turned))
    core._supervise()
    assert core._propagator.snapshot is published
    assert core.checks()["separation"] == pytest.approx(turn_deg / 9.75, abs=0.01)
    assert core.initialized == stays


def test_an_attitude_that_was_lost_is_searched_for_again():
    """A fast spin begins within a gap in the samples."""
    script = Script(calm=(10, 20), spin=(12, 18, 2.5))
    run = fly(lay_over(flight("scripted", 32, script=script), [ImuGap(12.1, 13.05)]))
    assert run.warned("starting again: the attitude was lost")
    assert [flag for _, flag in run.flags] == [True, False, True]
    assert run.worst_heading() < 15


def test_it_does_not_declare_while_fault_isolation_cannot_run(monkeypatch):
    assert fly(flight()).core.initialized
    monkeypatch.setattr(Likelihoods, "short", lambda *_: None)
    run = fly(flight())
    assert not run.flags
    assert "a check could not run" in run.status.reason


def test_fault_isolation_keeps_its_time_span_at_any_fix_rate():
    recording = flight("turns", 30, fix_rate=20.0)
    history = fly(recording, values={"gnss.min_interval": 0.04}).core._monitors._history
    track, *_ = history.stretch(3.0, 27.0, 0.0, smoother_after(flight()).weights.noise)
    assert np.ptp(track.times) > 23


@pytest.mark.parametrize("bug", [ValueError, ZeroDivisionError, RuntimeError, IndexError])
def test_a_bug_is_not_reported_as_a_failure_of_the_solver(monkeypatch, bug):
    monkeypatch.setattr(Smoother, "update", raising(bug("a plain bug")))
    with pytest.raises(bug, match="a plain bug"):
        fly(flight())


def test_a_numerical_failure_restarts(monkeypatch):
    monkeypatch.setattr(Smoother, "update", raising(np.linalg.LinAlgError("singular")))
    run = fly(flight())
    assert not run.flags
    assert run.warned("the solver failed")


def test_a_snapshot_never_changes():
    """With rest, a glitch and jittering stamps, each of which revises earlier epochs."""
    recording = flight("takeoff", 12, glitch_period=3.0, stamp_jitter=0.02)
    core, seen = fly(recording, []).core, []

    def epochs_of(snapshot):
        return repr([(vars(epoch), epoch.fix) for epoch in snapshot.epochs])

    observer = Observer()
    observer.after_fix = lambda snapshot, *_: (
        snapshot and seen.append((snapshot, epochs_of(snapshot)))
    )
    core.observe(observer)
    for message in recording.measurements():
        core.add(message)
    assert any(epoch.spike for snapshot, _ in seen for epoch in snapshot.epochs)
    assert all(epochs_of(snapshot) == then for snapshot, then in seen)


def raising(error):
    def fail(*_):
        raise error

    return fail


def test_fixes_after_the_imus_end_are_not_blamed_on_a_clock():
    stream = changed(flight(duration=25).measurements(), ImuSample, lambda _: None, 13, math.inf)
    dropped = fly(flight(duration=25), stream).status.dropped
    assert dropped["fix_without_imu"] > 20
    assert dropped.get("fix_off_clock", 0) < 3


def test_a_gap_is_judged_before_the_state_after_it_is_published():
    """It hides the end of a flip, so the rate after it is too low to hurry the next check."""
    sound = flight("scripted", 14, script=Script(flip=(12.0, 12.7)))
    core = fly(sound, []).core
    for message in lay_over(sound, [ImuGap(12.56, 12.69)]).measurements():
        core.add(message)
        if core.initialized and seconds(core.estimate) > 12.695:
            pytest.fail(f"published at {seconds(core.estimate):.3f} s")
        if core.status.resets:
            break
    assert "sigma has grown" in core.status.reason
    assert "without fixes" not in core.status.reason
