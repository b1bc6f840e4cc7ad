"""Time spent wrong, against references that are made wrong on purpose."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from gnss_inertial_init.evaluation.methods import DEFAULT
from gnss_inertial_init.evaluation.protocols import Case
from gnss_inertial_init.evaluation.scoring import TO_THE_END, Run, perform
from gnss_inertial_init.recordings import write_csv_folder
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
