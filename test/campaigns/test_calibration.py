"""A sound vehicle's file does no harm, and a fault laid over its flight is not mistaken."""

import pytest

from campaigns.calibration import miswired, sound
from campaigns.calibration.calibrated import calibration_of
from gnss_inertial_init.evaluation.catalog import Catalog
from gnss_inertial_init.evaluation.protocols import Case
from gnss_inertial_init.evaluation.runner import Study
from gnss_inertial_init.evaluation.scoring import perform


@pytest.mark.parametrize(
    "name",
    [
        "logs/arducopter_4_5.bin",  # hardly yaws
        "logs/arducopter_3_4.bin",  # fits a mirror image about as well
        "logs/erle_copter_104.bin",  # a cheap IMU and a receiver that smooths
        "bags/kitti_highway.bag",  # hardly rolls or pitches
    ],
)
def test_a_sound_vehicles_file_does_no_harm(data, name):
    case = Case(name, data / name)
    trial = sound.Trial(calibration_of((case,)), *map(perform, sound.runs_for(Study(), case)))
    assert trial.lively and trial.calibration.told
    assert not (trial.rewired or trial.contradicted or trial.shortened)
    assert not {"imu.gyro_axis_scale", "imu.accel_axis_scale"} & trial.calibration.values().keys()


@pytest.mark.parametrize(
    ("flight", "fault", "outcome"),
    [
        ("mavros_plane_37", "Gyro reads 8 times too little", miswired.FOUND),
        ("phantom_02", "Gyro reads 4 times too much", miswired.FOUND),
        ("px4_quad_a2", "Another clock, deg/s and gyro axes", miswired.FOUND),
        ("mavros_plane_25", "Accelerometer negated", miswired.FOUND),
        ("apm_quad_d", "Yaw rate negated", miswired.NOT_DETERMINED),  # a hover
    ],
)
def test_a_fault_over_a_real_flight(data, flight, fault, outcome):
    case = miswired.laid_over(flight, Catalog.of(data).fleet[flight], fault)
    assert miswired.judged(calibration_of((case,)), miswired.FAULTS[fault]) == outcome
