"""The whole flight in hindsight, against the simulator's truth."""

import functools
from dataclasses import replace
from unittest.mock import Mock

import gtsam
import numpy as np
import pytest
from flying import PAPER, START_NS, changed, flight, moved, needs_paper_terms

from gnss_inertial_init import Config, Fix, Initializer
from gnss_inertial_init.estimation.graph.gyro_prior import GyroPrior
from gnss_inertial_init.estimation.graph.mixture_priors import MixturePriors
from gnss_inertial_init.estimation.graph.variables import STATE
from gnss_inertial_init.evaluation.catalog import Catalog
from gnss_inertial_init.evaluation.experiments.smoothed import interrupted_flight
from gnss_inertial_init.evaluation.hindsight import smoothed_figures
from gnss_inertial_init.evaluation.methods import DEFAULT
from gnss_inertial_init.evaluation.protocols import euroc
from gnss_inertial_init.parameters import preset_path, read_parameter_file
from gnss_inertial_init.recordings import open_recording
from gnss_inertial_init.report import metrics
from gnss_inertial_init.simulation.mishaps.clocks import ClockStep
from gnss_inertial_init.simulation.mishaps.imu import ImuGap, WrongGyroRange
from gnss_inertial_init.simulation.mishaps.mishap import lay_over
from gnss_inertial_init.simulation.mishaps.receiver import FrozenReceiver, Outage, Teleported
from gnss_inertial_init.simulation.sorties import Script
from gnss_inertial_init.smoothing import batch
from gnss_inertial_init.smoothing.flight import smooth
from gnss_inertial_init.smoothing.marginals import state_covariances
from gnss_inertial_init.smoothing.recorder import Recorder
from gnss_inertial_init.smoothing.trajectory import Trajectory

WEAVE = {"name": "weave", "duration": 45, "script": Script(takeoff=8)}


class Hindsight:
    def __init__(self, recording, *mishaps, values=None):
        self.recording = recording = lay_over(recording, mishaps)
        self.config = Config().with_values({**recording.parameters, **(values or {})})
        self.core, self.recorder, self.progress = Initializer(self.config), Recorder(), []
        self.core.observe(self.recorder)
        for each in recording.measurements():
            self.core.add(each)
        self.stretches, _, self.notes = smooth(self.recorder, self.config, self.progress.append)
        self.spans = [(each.stamps_ns[[0, -1]] - START_NS) / 1e9 for each in self.stretches]
        if self.stretches:
            self.whole = whole = Trajectory.joined(self.stretches)
            self.times = (whole.stamps_ns - START_NS) / 1e9
            where = self.core.status.origin, self.config.imu.mounting_rpy_deg
            self.truth = metrics.states_at(recording.reference, whole.stamps_ns, *where)
            self.heading, self.tilt = metrics.attitude_errors_deg(
                whole.orientation_xyzw, self.truth.orientation_xyzw
            )

    def assert_right(self, heading=3.0):
        assert np.nanmax(np.abs(self.heading)) < heading and np.nanmax(self.tilt) < 1.5
        assert np.nanmax(np.abs(self.whole.velocity - self.truth.velocity)) < 0.4


def test_the_first_manoeuvre_gives_the_heading_on_the_pad():
    found = Hindsight(flight(**WEAVE, mounting_rpy_deg=(180.0, 20.0, 90.0), delay=0.15))
    assert found.spans[0] == pytest.approx([0, 45], abs=0.03) and not found.notes
    found.assert_right(heading=2.0)
    assert np.degrees(found.whole.attitude_sigma[0, 2]) < 3
    assert found.progress == sorted(found.progress) and 0.5 < found.progress[-1] < 1


def test_the_fixes_that_the_online_run_thinned_are_used(monkeypatch):
    solved = Mock(wraps=batch.graph_of)
    monkeypatch.setattr(batch, "graph_of", solved)
    found = Hindsight(flight("takeoff", 45))
    assert any(each.epoch.fix.skipped for each in found.recorder.stretches()[0].sightings)
    times = [each.epoch.fix.time for each in solved.call_args.args[1] if not each.epoch.spike]
    assert np.diff(times) == pytest.approx(0.2, abs=0.01)
    found.assert_right()


def test_the_path_has_no_steps_even_across_an_outage_that_restarts_the_estimator():
    found = Hindsight(flight(**WEAVE), Outage(22, 34), values={"gnss.max_outage": 5.0})
    assert found.core.status.resets == 1 and len(found.stretches) == 1
    found.assert_right()
    whole, times = found.whole, found.times
    assert np.abs(np.gradient(whole.position, times, axis=0) - whole.velocity).max() < 0.1
    before, during = whole.position_sigma[times.searchsorted([21, 28]), 0]
    assert during > before


@functools.cache
def interrupted():
    flights = [interrupted_flight(seed).load() for seed in range(6)]
    return [smoothed_figures(each, DEFAULT.config(each)) for each in flights]


def over_sigma(name):
    return metrics.rms([each[f"{name}_over_sigma"] for each in interrupted()])


@pytest.mark.xdist_group("interrupted")
def test_a_rest_a_hover_and_an_outage_are_covered_and_no_sigma_is_too_small():
    assert min(each["covered"] for each in interrupted()) > 0.999
    assert max(map(over_sigma, ("heading", "tilt", "velocity"))) < 1.3


@pytest.mark.xdist_group("interrupted")
@pytest.mark.xfail(
    strict=True, raises=AssertionError, reason="see the sigmas in docs/evaluation.md"
)
@pytest.mark.parametrize("name", ["heading", "tilt", "velocity"])
def test_sigmas_are_not_needlessly_wide(name):
    assert over_sigma(name) > 0.7


@pytest.mark.parametrize("name", ["rest", "cruise"])
def test_a_flight_that_cannot_show_the_heading_says_so_in_the_sigma(name):
    found = Hindsight(flight(name, 20))
    assert np.degrees(found.whole.attitude_sigma[:, 2]).min() > 45
    assert found.tilt.max() < 2


def test_a_run_that_stops_at_its_declaration_has_that_heading_from_the_start():
    found = Hindsight(flight(**WEAVE), values={"output.keep_tracking": False})
    assert found.times[-1] < 20 and np.degrees(found.whole.attitude_sigma[:, 2]).max() < 6.5


def test_the_sigmas_are_the_graphs_own_marginals():
    found = Hindsight(flight("yawing", 12))
    sightings = batch.with_headings(found.recorder.stretches()[0].sightings)
    priors = MixturePriors(found.config, GyroPrior(found.config))
    priors.apply = priors.revise = lambda *_: None
    graph = batch.graph_of(found.config, sightings, priors)
    ours = state_covariances(graph, batch.settle(graph)[0])
    linear = graph._factors(len(graph.epochs)).linearize(graph.values)
    held = np.eye(2, 8) * 1e6  # the heading variable, as the solver holds it
    linear.add(
        gtsam.JacobianFactor(batch.ALIGNMENT, held, np.zeros(2), gtsam.noiseModel.Unit.Create(2))
    )
    tree = linear.eliminateMultifrontal()
    for index in (0, 7, len(ours) - 2):
        theirs = tree.marginalCovariance(STATE(index))
        assert np.sqrt(ours[index].diagonal()) == pytest.approx(
            np.sqrt(theirs.diagonal()), rel=0.02
        )


def test_wild_fixes_stay_rejected():
    found = Hindsight(flight(**WEAVE, glitch_period=3.0))
    found.assert_right()
    assert np.ptp(found.whole.position - found.truth.position, axis=0).max() < 2


def test_a_jump_of_the_fixes_that_comes_back_is_not_followed():
    sound = flight(**WEAVE)
    stream = list(changed(sound.measurements(), Fix, lambda fix: moved(fix, (12, 0, 0)), 25, 27))
    found = Hindsight(replace(sound, measurements=stream.__iter__))
    found.assert_right()
    assert np.ptp(found.whole.position - found.truth.position, axis=0).max() < 2


@pytest.mark.parametrize("outage", [[], [Outage(17, 25)]])
def test_a_jump_that_lasts_is_followed_from_its_start(outage):
    sound = flight(**WEAVE)
    stream = list(changed(sound.measurements(), Fix, lambda fix: moved(fix, (30, 0, 0)), 25))
    found = Hindsight(replace(sound, measurements=stream.__iter__), *outage)
    found.assert_right()
    east = (found.whole.position - found.truth.position)[:, 0]
    assert np.abs(east - 30 * (found.times > 25))[np.abs(found.times - 25) > 0.6].max() < 2


def test_after_a_crash_it_ends_where_the_fixes_are(data):
    found = Hindsight(open_recording(data / "logs" / "arduplane_4_6_crash.bin"))
    last = found.recorder.stretches()[-1].sightings[-1].epoch.fix.position
    assert np.linalg.norm(found.whole.position[-1] - last) < 3


@pytest.mark.parametrize(
    ("mishap", "words"), [(FrozenReceiver(25, 35), "frozen"), (ImuGap(25, 28), "gap")]
)
def test_a_named_fault_is_left_out(mishap, words):
    found = Hindsight(flight(**WEAVE), mishap)
    assert not ((found.times > mishap.start + 0.1) & (found.times < mishap.end - 0.1)).any()
    assert found.spans[0][0] < 0.1 and words in found.notes[0]
    found.assert_right(heading=4.0)


def test_a_heading_that_turned_unfelt_in_a_hover_is_not_smoothed_over():
    hover = flight("hover", 75, script=Script(calm=(25, 50)))
    found = Hindsight(hover, Teleported(35, 90, 0))
    assert len(found.stretches) == 2 and found.spans[0][1] < 35
    assert np.nanmax(np.abs(found.heading)) < 4


@pytest.mark.parametrize(
    ("changes", "mishaps"), [({"accel_axes": "-x,-y,-z"}, []), ({}, [WrongGyroRange()])]
)
def test_sensors_that_never_agree_give_no_trajectory_but_the_cause(changes, mishaps):
    found = Hindsight(flight("yawing", 40, **changes), *mishaps)
    assert not found.stretches and found.notes


@pytest.mark.parametrize("step", [0.3, -0.3])
def test_stamps_follow_a_step_of_the_clock_and_only_rise(step):
    found = Hindsight(flight(**WEAVE), ClockStep(25, step))
    assert all((np.diff(each.stamps_ns) > 0).all() for each in found.stretches)
    assert found.times[-1] == pytest.approx(45 + step, abs=0.03)
    assert np.nanmedian(found.tilt[found.times > 28]) < 0.7


@needs_paper_terms
def test_a_run_with_the_papers_preset_is_smoothed_too():
    found = Hindsight(flight("yawing", 20, gyro_bias=(0.0, 0.0, 0.0)), values=PAPER)
    sigma = np.degrees(found.whole.attitude_sigma[:, 2])
    assert (np.abs(found.heading) < 3 * sigma).all() and sigma.max() < 10


def test_euroc_is_within_five_centimetres_an_axis(data):
    recording = euroc(Catalog.of(data), "V1_02", 0).load()
    method = DEFAULT.but("euroc", read_parameter_file(preset_path("euroc")))
    assert smoothed_figures(recording, method.config(recording))["position"] < 0.05


@pytest.mark.parametrize("name", ["apm_aerobatic_h1", "px4_quad_a6", "phantom_02"])
def test_real_flights_are_no_further_from_their_reference_than_online(name, data):
    recording = open_recording(data / "fleet" / name)
    figures = smoothed_figures(recording, DEFAULT.config(recording))
    assert figures["covered"] > 0.99 and figures["heading_meanwhile"] < figures["online_heading"]


def test_a_singular_graph_is_a_note_but_a_bug_shows(monkeypatch):
    flown = Hindsight(flight("turns", 6))
    monkeypatch.setattr(batch, "settle", Mock(side_effect=RuntimeError("Indeterminate system")))
    (note,) = smooth(flown.recorder, flown.config, lambda share: None).notes
    assert "could not be solved" in note
    monkeypatch.setattr(batch, "settle", Mock(side_effect=RuntimeError("no such key")))
    with pytest.raises(RuntimeError):
        smooth(flown.recorder, flown.config, lambda share: None)
