"""Time spent wrong, against references that are made wrong on purpose."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from gnss_inertial_init import Config, Status
from gnss_inertial_init.evaluation.methods import DEFAULT
from gnss_inertial_init.evaluation.protocols import Case
from gnss_inertial_init.evaluation.scoring import TO_THE_END, Run, perform
from gnss_inertial_init.evaluation.track import Track
from gnss_inertial_init.recordings import write_csv_folder
from gnss_inertial_init.simulation.mishaps.clocks import ClockStep
from gnss_inertial_init.simulation.simulator import simulate


def scored(folder, sigma):
    """The reference is 40 degrees off from 14 to 18 s, where it claims this sigma."""
    recording = simulate("sideways", 20, imu_rate=100.0)
    truth = recording.reference
    times = (truth.stamps_ns - truth.stamps_ns[0]) / 1e9
    off = (times >= 14) & (times < 18)
    turned = Rotation.from_rotvec(np.outer(off, (0, 0, 40)), degrees=True)
    recording.reference = replace(
        truth,
        orientation_xyzw=(turned * Rotation.from_quat(truth.orientation_xyzw)).as_quat(),
        heading_sigma_deg=np.where(off, sigma, 3.0),
    )
    write_csv_folder(recording, folder)
    return perform(Run(Case("mine", folder), DEFAULT, TO_THE_END))


def test_a_few_wrong_seconds_show_where_the_median_hides_them(tmp_path):
    outcome = scored(tmp_path, sigma=3.0)
    assert outcome.tracking_heading < 5
    assert (outcome.wrong_time, outcome.overconfident_time) == pytest.approx((4, 4), abs=0.3)
    assert outcome.tracking_worst == pytest.approx(40, abs=4)
    assert all(m.heading_sigma > 3 for m in outcome.track.moments if m.initialized)


def test_an_unsure_reference_scores_nothing(tmp_path):
    outcome = scored(tmp_path, sigma=3.1)
    assert outcome.wrong_time == 0
    assert outcome.tracking_over_sigma < 1.5


@pytest.mark.parametrize(("step", "length"), [(0.3, 12.3), (-0.3, 11.7), (-100, 12)])
def test_time_goes_on_through_a_stray_stamp_and_a_step(step, length):
    case = Case("weave", options=(("imu_rate", 50.0),), limit=12, mishaps=(ClockStep(1, step),))
    outcome = perform(Run(case, DEFAULT, TO_THE_END))
    times = [moment.time for moment in outcome.track.moments]
    assert times[0] == 0 and np.diff(times).min() >= 0
    assert times[-1] == pytest.approx(length, abs=0.3)
    assert 1 < outcome.time < 12


@pytest.mark.parametrize("axis", [3, 4, 5])
def test_a_peak_of_the_published_sigma_between_two_moments_is_seen(axis):
    track = Track(closely=True)
    for time, sigma in ((0.0, 5.5), (0.1, 9.0), (0.2, 1.0), (0.3, 1.0)):
        sigmas = np.where(np.arange(15) == axis, sigma, 0.5)
        estimate = SimpleNamespace(
            heading_sigma_deg=sigmas[5], covariance=np.diag(np.radians(sigmas) ** 2)
        )
        core = SimpleNamespace(
            initialized=True, config=Config(), estimate=estimate, status=Status()
        )
        track.watch(core, None, time)
    assert len(track.moments) == 2
    assert (track.peak_sigma, track.peak_time) == pytest.approx((9.0, 0.1))
