"""Single samples that stand out: what is dropped, what is kept, and for how long it waits."""

import numpy as np
import pytest

from gnss_inertial_init import Config, ImuSample
from gnss_inertial_init.estimation.intake.imu_intake import ClockBreak, ImuIntake
from gnss_inertial_init.estimation.intake.journal import Journal
from gnss_inertial_init.recordings import open_recording


def taken(changes, vibration=0.1, rate=100):
    """The intake and its journal, after 200 samples to which `changes` are added by row."""
    rows = np.random.default_rng(0).normal(0, [0.01] * 3 + [vibration] * 3, (200, 6))
    for row, change in changes.items():
        rows[row] += change
    intake = ImuIntake(Config().imu, journal := Journal())
    for count, (p, q, r, x, y, z) in enumerate(rows.tolist()):
        intake.add(ImuSample(10**9 + count * 10**9 // rate, (p, q, r), (x, y, z + 9.81)))
        assert intake.buffer.newest > (count - 1.5 - (count - 1 in changes)) / rate
    return intake, journal


def test_a_gyro_spike_is_dropped_at_no_cost_to_the_attitude():
    intake, journal = taken({150: (0, 0, 35, 0, 0, 0)})
    assert journal.dropped == {"imu_spike": 1}
    assert np.abs(intake.buffer.samples[:, 3]).max() < 0.1
    assert not any(gap.variance[2] for gap in intake.buffer.gaps)


@pytest.mark.parametrize(
    ("change", "rate", "channel", "lost"),
    [((0, 0, 0, 0, 0, 150), 100, 5, 1.5), ((0, 0, 4, 0, 0, 0), 10, 2, 0.4)],
)
def test_a_spike_that_could_be_real_leaves_its_variance(change, rate, channel, lost):
    intake, journal = taken({150: change}, rate=rate)
    assert journal.dropped == {"imu_spike": 1}
    assert intake.buffer.gaps[0].variance[channel] == pytest.approx(lost**2, rel=0.02)


@pytest.mark.parametrize(
    "changes",
    [
        {150: (3, -2, 0, 20, 0, 150)},  # an impact, which also turns the vehicle
        {150: (12, 0, 0, 0, 0, 0), 151: (10, 0, 0, 0, 0, 0), 152: (5, 0, 0, 0, 0, 0)},  # a flick
    ],
)
def test_real_motion_is_kept(changes):
    intake, journal = taken(changes)
    assert (len(intake.buffer), journal.dropped) == (200, {})


def test_what_stands_out_depends_on_the_vibration():
    bump = {150: (0, 0, 0, 0, 0, 30)}
    assert taken(bump)[1].dropped
    assert not taken(bump, vibration=8.0)[1].dropped


@pytest.mark.parametrize(
    "name",
    ["logs/ardupilot_log171.bin", "logs/arduplane_4_6_crash.bin", "fleet/px4_quad_a5",
     "fleet/apm_aerobatic_h1", "fleet/phantom_03"],
)  # fmt: skip
def test_real_impacts_flips_and_clipping_lose_no_sample(name, data):
    intake = ImuIntake(Config().imu, journal := Journal())
    for each in open_recording(data / name).measurements():
        try:
            if isinstance(each, ImuSample):
                intake.add(each)
        except ClockBreak:
            intake = ImuIntake(Config().imu, journal)
    assert len(intake.buffer) > 1000
    assert "imu_spike" not in journal.dropped
