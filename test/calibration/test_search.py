"""Units, wiring and clocks, found with no guess."""

import math
from dataclasses import replace

import numpy as np
import pytest
from campaigns.calibration.simulated import wired_right

from gnss_inertial_init import Config, Fix, ImuSample, InputError
from gnss_inertial_init.calibration.search import Search
from gnss_inertial_init.calibration.search.flight import Flight
from gnss_inertial_init.simulation.simulator import Setup, simulate

IN_G, IN_DEGREES = {"accel_unit": 1 / 9.80665}, {"gyro_unit": math.degrees(1)}


def made(seed=1, **changes):
    return simulate("yawing", 30, seed, imu_rate=50.0, delay=0.1, **changes)


def search(*recordings, given=None):
    config = Config().with_values(given or {})
    flights = [Flight(each, config, lambda share: None) for each in recordings]
    return Search(flights, config, lambda doing, share: None)


@pytest.mark.parametrize(
    "faults",
    [
        {"gyro_axes": "z,x,-y", "clock_offset": -18, **IN_G, **IN_DEGREES},
        {"accel_axes": "-x,-y,-z", "clock_offset": 3.3, "glitch_period": 4},
        {"accel_axes": "x,-y,-z", "clock_offset": -1.6e9, "stamp_jitter": 0.02},
        {"gyro_axes": "x,-y,z", "accel_axes": "x,-y,z", "gyro_unit": 2.0},
        {"reversed_coordinate": "longitude", "accel_unit": 1000 / 9.80665, "fix_rate": 2.0},
        {"mounting_rpy_deg": (180, 0, 0)},
    ],
)
def test_several_faults_at_once(faults):
    found = search(made(**faults))
    found.review(np.zeros(3), Config())
    verdict = found.verdict()
    assert wired_right(verdict.cure.config, faults)
    assert verdict.accepted and verdict.unit_known and verdict.axes_known
    assert found.delays[0] == pytest.approx(0.1 + faults.get("clock_offset", 0), abs=0.1)


@pytest.mark.parametrize("unit", [2, 4, 8, 1 / 2, 1 / 4, 1 / 8, 2 * math.degrees(1)])
def test_a_gyro_range_that_the_driver_has_wrong(unit):
    verdict = search(made(gyro_unit=unit)).verdict()
    assert verdict.accepted and wired_right(verdict.cure.config, {"gyro_unit": unit})


def test_the_mirror_goes_where_it_leaves_the_mounted_imu_upright():
    faults = {"mounting_rpy_deg": (180, 0, 0), "accel_axes": "-x,-y,-z"}
    cure = search(made(**faults), given={"imu.mounting_rpy_deg": (180, 0, 0)}).verdict().cure
    assert wired_right(cure.config, faults) and cure.mirrored


def test_another_vehicles_wiring_is_undone():
    given = {"imu.gyro_axes": "y,x,-z", "imu.accel_axes": "-x,-y,-z", "gnss.negate": "latitude"}
    given |= {"imu.gyro_scale": math.radians(1), "imu.accel_scale": 9.80665, "gnss.delay": 18.0}
    found = search(made(), given=given)
    assert wired_right(found.verdict().cure.config, {})
    assert found.delays[0] == pytest.approx(0.1, abs=0.1)


def test_fixes_that_cover_a_part_of_the_flight_on_another_clock():
    recording = simulate("yawing", 50, 2, imu_rate=50.0, clock_offset=5000)
    first = Setup().start_ns + 5013 * 10**9
    kept = [
        each
        for each in recording.measurements()
        if isinstance(each, ImuSample) or first < each.stamp_ns < first + 25 * 10**9
    ]
    found = search(replace(recording, measurements=kept.__iter__))
    assert found.delays[0] == pytest.approx(5000, abs=0.1)


def test_motion_in_one_plane_leaves_the_wiring_as_given_and_in_doubt():
    verdict = search(simulate("sideways", 20, imu_rate=50.0)).verdict()
    assert verdict.cure.config == Config() and not verdict.axes_known


@pytest.mark.parametrize("other", [IN_G, {"gyro_axes": "z,x,y"}])
def test_flights_of_two_vehicles_are_refused(other):
    with pytest.raises(InputError, match=r"yawing-\d and yawing-\d .* not flights of one vehicle"):
        search(made(1), made(2, **other)).verdict()


def test_wild_stamps_and_values_move_nothing():
    def spoilt():
        for count, each in enumerate(made(clock_offset=2).measurements()):
            if count % 211 == 5:
                each = replace(each, stamp_ns=each.stamp_ns + 10**15)
            elif count % 211 == 99:
                nan = {"latitude": math.nan} if isinstance(each, Fix) else {}
                each = replace(each, **nan or {"acceleration": (math.nan, 1e300, 0.0)})
            yield each

    found = search(replace(made(), measurements=spoilt))
    assert found.delays[0] == pytest.approx(2.1, abs=0.1)
