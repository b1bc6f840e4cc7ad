"""The method's parts: seed, heading search, trigger, switch, noise, delay and rest."""

import math

import numpy as np
import pytest
from flying import PAPER, flight, fly, needs_paper_terms, smoother_after
from scipy.spatial.transform import Rotation

from gnss_inertial_init import Config, Initializer, InputError
from gnss_inertial_init.estimation.graph import paper_factors
from gnss_inertial_init.estimation.graph.first_guess import seed_attitude
from gnss_inertial_init.estimation.graph.heading_search import search_heading
from gnss_inertial_init.estimation.graph.trigger import Trigger
from gnss_inertial_init.recordings import MadeFixes, open_recording
from gnss_inertial_init.report.metrics import attitude_error

GRAVITY = np.array([0.0, 0.0, -9.81])


@pytest.mark.parametrize("rpy", [(0, 0, 180), (170, -60, 35), (0, 90, -100)])
def test_the_seed_finds_any_attitude_at_any_speed(rpy):
    truth, times = Rotation.from_euler("xyz", rpy, degrees=True), np.linspace(0, 4, 21)
    wiggle = np.column_stack((3 * np.sin(times), times**3 / 5, 0 * times))
    force = truth.inv().apply(wiggle - 0.5 * np.outer(times**2, GRAVITY))
    positions = wiggle + (100, -40, 7) + np.outer(times, (15, 3, -1))  # noqa: RUF005
    found = Rotation.from_matrix(seed_attitude(times, force, positions, GRAVITY, 0.01))
    assert (found * truth.inv()).magnitude() < 1e-3


def test_the_search_finds_the_far_side_of_the_circle():
    current, best, hessian = np.array([1.0, 0.0]), np.array([-0.8, 0.6]), 400 * np.eye(2)
    found = search_heading(current, hessian, hessian @ (best - current), 0.05)
    assert found.direction == pytest.approx(best, abs=0.01)
    assert found.sigma == pytest.approx(0.05, rel=0.05)


def test_a_second_mode_widens_the_searchs_sigma():
    hessian = np.diag([400.0, 0.0])  # the cosine is known, the sine's sign is not
    current = np.array([0.6, 0.8])
    found = search_heading(current, hessian, np.zeros(2), 0.06)
    assert found.sigma > 1


def test_the_running_trigger_equals_the_hessian_by_differences():
    rng, sigma, trigger = np.random.default_rng(0), np.array([0.2, 0.2, 0.4]), Trigger(0.01)
    track = np.cumsum(rng.normal(0, 0.3, (60, 3)), axis=0)

    def residuals(twist, count):
        placed = (Rotation.from_rotvec(twist[:3]).apply(track[:count]) + twist[3:]) / sigma
        return np.ravel([np.diff(placed, axis=0) / math.sqrt(2), placed[:-1], placed[1:]])

    rhos, changes = [], []
    for count, antenna in enumerate(track, 1):
        trigger.update(antenna, sigma)
        if count > 1:
            steps = 1e-4 * np.eye(6)
            jacobian = np.array([residuals(s, count) - residuals(-s, count) for s in steps])
            singular = np.linalg.svd(jacobian @ jacobian.T, compute_uv=False)
            rhos.append(singular[0] / singular[singular > 1e-9 * singular[0]][-1])
        if count > 2:
            changes.append(abs(rhos[-1] / rhos[-2] - 1))
            assert trigger.rho_change == pytest.approx(changes[-1], rel=1e-3, abs=1e-6)
    assert trigger.index == 3 + next(i for i, change in enumerate(changes) if change < 0.01)


@pytest.mark.parametrize(
    ("duration", "stage", "width"), [(2.0, "baseline", 5), (3.0, "absolute", 3)]
)
def test_absolute_residuals_replace_the_baselines(duration, stage, width):
    run = fly(flight("turns", duration), values={"method.switch_epoch": 12})
    graph = run.core._attempt.smoother.graph
    factors = graph._factors(len(graph.epochs))
    custom = [factors.at(i) for i in range(1, factors.size())]
    widths = [len(each.keys()) for each in custom if type(each).__name__ == "CustomFactor"]
    assert run.status.stage == stage
    assert widths == [width] * (len(graph.epochs) - (stage == "baseline"))


@needs_paper_terms
def test_the_paper_preset_switches_and_declares_at_the_trigger():
    run = fly(flight("takeoff", 16, white=0.2, wander=0.0), values=PAPER)
    assert run.status.switch_index == run.status.trigger_index
    assert run.flags[0][0] == pytest.approx(run.status.trigger_index / 5, abs=0.25)
    assert abs(run.error().heading_deg) < 10


def test_an_old_gtsam_is_named(monkeypatch):
    monkeypatch.delattr(paper_factors.gtsam, "ImuFactor2WithGravityDirection", raising=False)
    with pytest.raises(InputError, match=r"gtsam 4\.3\.0"):
        Initializer(Config().with_values(PAPER))


def test_the_trigger_firing_at_rest_declares_nothing():
    run = fly(flight("rest", 30, white=0.2, wander=0.0))
    assert run.status.trigger_index
    assert not run.flags
    assert run.status.reason == "heading not observable: accelerate horizontally"


def test_rest_gives_gyro_bias_and_tilt():
    run = fly(flight("rest", 8, gyro_bias=(0.03, -0.05, 0.07)))
    error = run.error(run.core.provisional)
    assert run.status.at_rest
    assert np.abs(error.gyro_bias).max() < 3e-4
    assert error.tilt_deg < 1.2  # what the accelerometer bias leaves


def test_a_turn_on_the_spot_is_not_taken_for_gyro_bias():
    run = fly(flight("spin", 12))
    assert not run.status.at_rest
    assert np.abs(run.error(run.core.provisional).gyro_bias).max() < 0.02


@pytest.mark.parametrize(("white", "wander"), [(0.02, 0.0), (1.0, 0.0), (0.01, 1.5)])
def test_white_and_wandering_error_are_told_apart(white, wander):
    noise = smoother_after(flight("turns", 25, white=white, wander=wander)).weights.noise
    if wander:
        assert noise.wander[0] == pytest.approx(wander * math.sqrt(2 / 100), rel=0.3)
        assert noise.white[0] < 0.06
    else:
        assert noise.white[0] == pytest.approx(white, rel=0.2)
        assert noise.wander[0] < 0.02 + 0.2 * white


@pytest.mark.parametrize(("delay", "given"), [(-0.4, 0), (0.15, 0), (0.4, 0), (0.9, 0.8)])
def test_the_delay_is_found(delay, given):
    run = fly(flight("takeoff", 25, delay=delay), values={"gnss.delay": given})
    run.assert_sound()
    last = run.estimates[-1]
    assert last.fix_delay == pytest.approx(delay, abs=0.04)
    assert last.fix_delay_sigma < 0.03


def test_an_unknown_delay_widens_the_heading_sigma():
    recording = flight("turns", 4)  # in a steady turn, late is the same as turned
    free, fixed = (fly(recording, values={"gnss.delay_sigma": s}).status for s in (0.4, 0))
    assert free.heading_sigma_deg**2 - fixed.heading_sigma_deg**2 > math.degrees(0.3 * 0.3) ** 2


@pytest.mark.parametrize("heading", [0.0, 90.0, 180.0, -135.0])
def test_v1_02_initializes_from_any_heading(data, heading):
    (folder,) = (data / "euroc").glob("V1_02*")
    recording = open_recording(folder, made_fixes=MadeFixes(heading_deg=heading))
    core = Initializer(Config().with_values(recording.parameters))
    assert any(core.add(each) and core.initialized for each in recording.measurements())
    found = core.declaration
    assert abs(attitude_error(found.orientation_xyzw, recording.reference, found.stamp_ns)[0]) < 12
