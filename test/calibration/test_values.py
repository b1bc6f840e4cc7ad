"""Whole calibrations against the truth."""

from dataclasses import replace

import numpy as np
import pytest
from campaigns.calibration import simulated, stale, vehicles
from campaigns.calibration.calibrated import (
    Calibrated,
    calibration_of,
)

from gnss_inertial_init import Config, Fix
from gnss_inertial_init.calibration.findings import Finding
from gnss_inertial_init.calibration.procedure import calibrate
from gnss_inertial_init.calibration.result import file_values
from gnss_inertial_init.evaluation.scoring import TO_THE_END, Run, perform
from gnss_inertial_init.recordings import cut, open_recording
from gnss_inertial_init.simulation.simulator import Setup, simulate


def short(seed, flight="yawing", duration=20, **changes):
    return simulate(flight, duration, seed, **{"imu_rate": 50.0, "fix_rate": 2.0, **changes})


def by_name(calibration):
    return {finding.name: finding for finding in calibration.findings}


def test_a_vehicle_with_many_faults_is_found_and_its_next_flight_starts_right():
    first, second = vehicles.flights(0)
    first = replace(first, limit=50.0)
    calibration, setup = calibration_of((first,)), dict(second.options)
    assert simulated.wired_right(Config().with_values(calibration.values()), setup)
    errors = simulated.errors(calibration, setup)
    assert abs(errors["gnss.delay"][0]) < 0.02
    assert np.linalg.norm(errors["gnss.lever_arm"][0]) < 0.08
    for name, (error, sigma) in errors.items():
        assert (np.abs(error) < 3 * sigma).all(), name
    outcome = perform(Run(second, Calibrated("calibrated", flights=(first,))))
    assert outcome.time < 10 and abs(outcome.heading_error) < 15


@pytest.mark.parametrize("value", ["", *stale.STEPS])
@pytest.mark.xdist_group("stale")
def test_only_a_wrong_value_is_warned_of_and_it_never_misleads(value):
    first, second = vehicles.flights(0, miswired=False)
    file = {"flights": (replace(first, limit=50.0),)}
    method = stale.Spoilt(value, **file, value=value) if value else Calibrated("own", **file)
    outcome = perform(Run(second, method, TO_THE_END))
    assert outcome.initialized and not outcome.wrong_time
    assert bool(outcome.track.naming(stale.WARNINGS)) == bool(value)


def test_gross_scale_errors_compose_with_those_given():
    errors = {"gyro_scale_error": (0, 0, 0.12), "accel_scale_error": (0, 0, 0.1)}
    given = {"imu.gyro_axis_scale": (1, 1, 0.98), "imu.accel_axis_scale": (1, 1, 0.99)}
    values = calibrate([short(1, duration=30, **errors)], given).values()
    assert values["imu.gyro_axis_scale"][2] == pytest.approx(1 / 1.12, abs=0.01)
    assert values["imu.accel_axis_scale"][2] == pytest.approx(1 / 1.1, abs=0.02)


def test_a_poor_scale_on_one_axis_does_not_hide_degrees(data):
    flight = cut(open_recording(data / "fleet" / "apm_copter_c"), 0, 75)
    assert calibrate([flight], {"imu.gyro_scale": 57.29578}).values()["imu.gyro_scale"] == 1


def test_a_suspected_step_does_not_cost_the_gyro_bias():
    bias = by_name(calibrate([short(1, fix_rate=5.0, gyro_bias=(0.004, 0, 0))]))["imu.gyro_bias"]
    assert bias.determined and bias.value == pytest.approx((0.004, 0, 0), abs=0.008)


def test_a_simulator_that_runs_slow_is_not_taken_for_a_gyro_range(data):
    calibration = calibrate([open_recording(data / "faults" / "simulator_runs_slow")])
    assert not calibration.told and "still far off" in calibration.notes[0]


def test_what_the_flight_cannot_show_keeps_its_value_and_names_a_manoeuvre():
    recording = short(0, "sideways", lever_arm=(0.1, 0.0, 0.2))
    calibration = calibrate([recording], {"gnss.lever_arm_sigma": 0.01})
    arm = by_name(calibration)["gnss.lever_arm"]
    assert not arm.determined and "yaw" in arm.manoeuvre
    values = calibration.values()
    assert (values["gnss.lever_arm"], values["gnss.lever_arm_sigma"]) == ((0.1, 0.0, 0.2), 0.01)
    assert values["gnss.delay_sigma"] > 0


def test_flights_on_different_clocks_give_all_but_the_delay():
    calibration = calibrate(
        [short(1, duration=30, clock_offset=100), short(2, duration=30, clock_offset=-40)]
    )
    assert min(calibration.seconds) > 15
    assert "gnss.delay" not in calibration.values()
    assert calibration.values()["imu.gyro_bias"] == pytest.approx(Setup().gyro_bias, abs=0.002)
    assert "differs between the flights" in " ".join(calibration.notes)


def test_a_clock_that_starts_again_and_fixes_without_stamps():
    recording = short(3, duration=30)

    def measurements():
        for each in recording.measurements():
            stamp = each.stamp_ns - 10**11 * (each.stamp_ns > Setup().start_ns + 15 * 10**9)
            unstamped = isinstance(each, Fix)
            yield replace(each, stamp_ns=0 if unstamped else stamp, arrival_ns=stamp)

    calibration = calibrate([replace(recording, measurements=measurements)])
    assert calibration.seconds[0] > 18
    assert "gnss.delay" not in calibration.values()
    assert "stamps are zero" in " ".join(calibration.notes)


def test_given_scales_follow_their_readings_to_new_axes():
    given = {"imu.gyro_axis_scale": (1.01, 1.02, 1.03), "imu.gyro_bias": (0.01, 0, 0)}
    values = file_values(given, [Finding("imu.gyro_axes", "z,-x,y", True)])
    assert values == {"imu.gyro_axis_scale": (1.03, 1.01, 1.02), "imu.gyro_axes": "z,-x,y"}


def test_at_rest_only_the_accelerometers_unit_shows_and_its_old_bias_goes():
    given = {"imu.accel_bias": (0.1, 0, 0), "imu.accel_bias_repeatability": 0.1}
    calibration = calibrate([short(0, "rest", 6, accel_unit=1 / 9.80665)], given)
    assert calibration.values() == {"imu.accel_scale": 9.80665, "gnss.lever_arm": (0, 0, 0)}


def test_a_sound_real_vehicle_keeps_its_wiring(data):
    values = calibrate([open_recording(data / "fleet" / "px4_quad_a3")]).values()
    assert simulated.wired_right(Config().with_values(values), {})
    assert 0 < values["gnss.delay"] < 0.1
