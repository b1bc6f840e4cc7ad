"""Errors that the learned noise would hide, and what is published meanwhile."""

import numpy as np
import pytest
from flying import flight, fly

from gnss_inertial_init.estimation.noise.filter_bank import Motion
from gnss_inertial_init.estimation.noise.increments import paired
from gnss_inertial_init.evaluation.methods import DEFAULT
from gnss_inertial_init.evaluation.protocols import Case
from gnss_inertial_init.evaluation.scoring import TO_THE_END, Run, perform
from gnss_inertial_init.recordings import open_recording
from gnss_inertial_init.simulation.mishaps.mishap import lay_over
from gnss_inertial_init.simulation.mishaps.receiver import Teleported
from gnss_inertial_init.simulation.sorties import AFTER_LANDING, EVENT


@pytest.mark.parametrize("turn", [90, -150])
def test_a_vehicle_that_was_put_down_facing_another_way_starts_again_at_its_next_manoeuvre(turn):
    run = fly(lay_over(flight("landing", AFTER_LANDING + 12), [Teleported(EVENT + 5, turn)]))
    (_, _), (withdrawn, _), (_, initialized) = run.flags
    assert AFTER_LANDING < withdrawn < AFTER_LANDING + 2.5
    assert initialized and abs(run.error().heading_deg) < 8
    assert run.warned("the last manoeuvre fits best if turned")


def test_an_accelerometer_that_feels_only_gravity_is_doubted(data):
    run = fly(open_recording(data / "faults" / "accelerometer_only_gravity"))
    assert not run.flags
    assert run.warned("of the acceleration that the fixes show")


def test_a_body_that_is_upside_down_waits_for_a_second_direction_unless_it_is_mounted_so():
    recording = flight("in-a-plane", EVENT + 6, mounting_rpy_deg=(180.0, 0.0, 0.0))
    run = fly(recording)
    run.assert_sound()
    assert run.flags[0][0] > EVENT
    assert any("imu.mounting_rpy_deg" in reason for reason in run.reasons)
    assert fly(recording, values={"imu.mounting_rpy_deg": (180, 0, 0)}).flags[0][0] < 10


@pytest.mark.parametrize("name", ["takeoff", "in-a-plane"])
def test_a_negated_accelerometer_is_never_declared(name):
    assert not fly(flight(name, EVENT + 6, accel_axes="-x,-y,-z")).flags


def test_the_velocity_is_within_its_sigma_while_the_accelerometer_clips(data):
    run = perform(Run(Case("log", data / "logs" / "px4_quad_a4.ulg"), DEFAULT, TO_THE_END))
    assert max(run.velocity_beyond.values()) <= 0.05


def test_clipping_that_no_driver_reports_does_not_run_the_height_away(data):
    run = fly(open_recording(data / "fleet" / "px4_quad_a4"))
    assert [flag for _, flag in run.flags] == [True]
    assert min(each.position_enu[2] for each in run.estimates) > -2


def test_a_crest_of_coarse_readings_is_not_called_clipping(data):
    run = fly(open_recording(data / "blackbox" / "inav_aerobatic", fix_delay=0.0))
    assert run.flags
    assert not run.warned("clipping")


def test_paired_intervals_keep_the_larger_variance_on_each_axis():
    first, second = (
        Motion(0.2, *np.zeros((3, 3)), 0.0, known, 0.0, True, False)
        for known in ((2.0, 1.0), (1.0, 13.0))
    )
    assert paired([first, second])[0].known_accel == (2.0, 13.0)
