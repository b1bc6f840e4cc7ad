"""A settled estimate has a state for each solve only, yet finds a fault at the same fix."""

from dataclasses import replace

import numpy as np
import pytest
from flying import changed, flight, fly, moved, seconds

from gnss_inertial_init import Config, Fix, Heading, ImuSample, Initializer
from gnss_inertial_init.estimation.observer import Observer
from gnss_inertial_init.simulation.sorties import Script

SETTLED = 30.0


class Epochs(Observer):
    """Each epoch as it was added, and the IMU's time then."""

    def __init__(self, stream, values=None):
        self.added, self.at = [], []
        self.core = Initializer(Config().with_values(values or {}))
        self.core.observe(self)
        for message in stream:
            self.core.add(message)

    def after_fix(self, snapshot, initialized, imu):
        if snapshot:
            self.added.append(snapshot.epoch)
            self.at.append(imu.buffer.newest)

    def between(self, start, end):
        return [epoch for epoch in self.added if start < epoch.fix.time <= end]


def survey(**setup):
    return flight("takeoff", 45, **setup)


def test_a_settled_estimate_has_few_states_and_counts_every_fix():
    epochs = Epochs(survey().measurements())
    assert len(epochs.between(10, 20)) == 50
    assert len(epochs.between(SETTLED, 45)) <= 15
    fixes = [fix.time for epoch in epochs.added for fix in (*epoch.fix.skipped, epoch.fix)]
    assert np.diff(fixes) == pytest.approx(0.2, abs=0.01)
    assert epochs.core.status.epochs > 5 * 43


def test_it_is_nearly_as_accurate_as_with_a_state_and_a_solve_for_each_fix():
    def errors(values):
        run = fly(survey(), values=values)
        late = [run.error(each) for each in run.estimates if seconds(each) > SETTLED]
        return np.sqrt(
            np.mean([(e.heading_deg**2, e.velocity_enu @ e.velocity_enu) for e in late], axis=0)
        )

    heading, velocity = errors({}) - errors({"method.solve_interval": 0.0})
    assert heading < 0.5 and velocity < 0.05


@pytest.mark.parametrize("start", SETTLED + 0.1 + 0.4 * np.arange(5))
@pytest.mark.parametrize(("lasts", "mark"), [(0.2, "spike"), (5.0, "displaced")])
def test_a_jump_is_found_at_its_first_fix_wherever_that_falls(start, lasts, mark):
    stream = changed(
        survey().measurements(), Fix, lambda fix: moved(fix, (2, 0, 0)), start, start + lasts
    )
    epochs = Epochs(message for message in stream if seconds(message) < start + 0.45)
    ((place, jumped),) = [(i, epoch) for i, epoch in enumerate(epochs.added) if epoch.jump]
    assert jumped.jump == pytest.approx(2, abs=0.3) and not jumped.fix.skipped
    assert start < jumped.fix.time < epochs.at[place] < start + 0.2
    assert getattr(epochs.core._attempt.snapshot.epochs[-2], mark)


def test_a_drift_too_slow_to_show_from_one_fix_to_the_next_brings_the_states_back():
    sound = Epochs(survey().measurements())
    start = sound.between(SETTLED, 45)[0].fix.time

    def drifted(fix):
        return moved(fix, (0.55 * (seconds(fix) - start), 0, 0))

    epochs = Epochs(changed(survey().measurements(), Fix, drifted, start))
    assert not sound.between(start, start + 0.9)
    assert len(epochs.between(start, start + 0.9)) == 4


def test_the_fixes_before_an_outage_get_their_states_after_it():
    start = Epochs(survey().measurements()).between(SETTLED, 45)[0].fix.time
    stream = changed(survey().measurements(), Fix, lambda fix: None, start + 0.9, start + 4)
    assert len(Epochs(stream).between(start, start + 4 - 0.1)) == 4


@pytest.mark.parametrize(
    ("setup", "values"), [({"white": 0.3, "wander": 0.0}, {}), ({}, {"method.solve_interval": 0.0})]
)
def test_white_errors_and_a_solve_interval_of_zero_keep_every_fix(setup, values):
    epochs = Epochs(survey(**setup).measurements(), values)
    assert epochs.core.initialized and len(epochs.between(SETTLED + 0.1, 40.1)) == 50


def test_a_lever_arm_that_is_not_the_stated_one_keeps_every_fix_for_a_minute():
    epochs = Epochs(flight("yawing", 90, lever_arm=(0.5, 0.2, 0.0)).measurements())
    assert len(epochs.between(SETTLED + 0.1, 60.1)) == 150
    assert len(epochs.between(70, 90)) < 50


def test_heavy_vibration_ends_thinning_at_its_first_fix():
    start = Epochs(survey().measurements()).between(SETTLED, 45)[0].time + 0.3

    def shaken(sample):
        shake = 15.0 * (-1) ** round(100 * seconds(sample))
        return replace(sample, acceleration=tuple(np.add(sample.acceleration, (0, 0, shake))))

    epochs = Epochs(changed(survey().measurements(), ImuSample, shaken, start))
    assert len(epochs.between(start - 0.2, start + 1.8)) == 10


def test_an_observer_can_ask_for_every_fix(monkeypatch):
    monkeypatch.setattr(Epochs, "needs_every_epoch", True)
    assert len(Epochs(survey().measurements()).between(SETTLED + 0.1, 40.1)) == 50


def test_a_heading_stream_keeps_every_fix():
    def with_heading(fix):
        return [fix, Heading(fix.stamp_ns, 0.0, 0.5)]

    epochs = Epochs(changed(survey().measurements(), Fix, with_heading))
    assert epochs.core.initialized and len(epochs.between(SETTLED + 0.1, 40.1)) == 50


def test_a_heading_by_hand_in_a_long_standstill_waits_only_for_the_next_solve():
    stream = list(flight("rest", 30).measurements())
    solved = Epochs(stream).between(20, 30)[0].fix.time

    def with_heading(fix):
        return [fix, Heading(fix.stamp_ns, 2.0, 0.05, manual=True)]

    run = fly(flight("rest", 30), changed(stream, Fix, with_heading, solved + 0.1, solved + 0.3))
    assert run.flags[0][1] and run.flags[0][0] < solved + 1.8 + 1.0


@pytest.mark.parametrize("takeoff", [30.0, 30.6, 31.2])
def test_a_long_standstill_has_few_states_and_the_takeoff_has_all(takeoff):
    epochs = Epochs(flight("scripted", 40, script=Script(takeoff=takeoff)).measurements())
    assert len(epochs.between(15, 29)) <= 20
    assert len(epochs.between(takeoff + 0.1, takeoff + 3.1)) == 15
    assert epochs.core.initialized
