"""The file's axes and the launch line suit the stack that will fly."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from gnss_inertial_init import Config, ImuSample
from gnss_inertial_init.calibration import stacks
from gnss_inertial_init.calibration.search.hypotheses import corrected
from gnss_inertial_init.simulation.simulator import simulate

LAUNCH = "ros2 launch gnss_inertial_init initializer.launch.py"
LEVEL = simulate("weave", 2, imu_rate=50.0, lever_arm=(0.1, 0.2, 0.3))


def readings(recording):
    samples = (each for each in recording.measurements() if isinstance(each, ImuSample))
    raw = np.array([(*each.angular_velocity, *each.acceleration) for each in samples])
    return corrected(raw, Config().with_values(recording.parameters).imu)


def test_the_stacks_are_the_launch_files():
    text = (Path(__file__).parents[2] / "launch" / "initializer.launch.py").read_text("utf-8")
    assert tuple(re.findall(r'^    "(\w+)": \{', text, re.MULTILINE)) == stacks.STACKS


def test_samples_and_implied_parameters_turn_together_and_back():
    log = replace(LEVEL, parameters=LEVEL.parameters | {"imu.gyro_axes": "y,-x,z"})
    dds = stacks.for_stack(log, "ardupilot")
    assert readings(dds) == pytest.approx(readings(log) * (1, -1, -1, 1, -1, -1))
    assert dds.parameters["gnss.lever_arm"] == (0.1, -0.2, -0.3)
    assert dds.parameters["imu.mounting_rpy_deg"] == (180, 0, 0)
    assert stacks.for_stack(dds, "ardupilot") is dds is stacks.for_stack(dds, "default")
    back = stacks.for_stack(dds, "mavros")
    assert back.parameters == log.parameters and (readings(back) == readings(log)).all()
    assert stacks.for_stack(log, "px4") is log


def test_samples_that_already_have_z_down_are_not_turned_again():
    dump = replace(stacks.for_stack(LEVEL, "ardupilot"), parameters={})
    dds = stacks.for_stack(dump, "ardupilot")
    assert (readings(dds) == readings(dump)).all()
    assert dds.parameters == {"imu.mounting_rpy_deg": (180, 0, 0)}


@pytest.mark.parametrize(
    ("source", "named", "arguments"),
    [
        ("CSV", None, ""),
        ("PX4 ULog, sensor_combined and vehicle_gps_position", None, "stack:=px4 "),
        ("ArduPilot log, IMU and GPS", None, "stack:=mavros "),
        ("ROS bag, /imu and /gps/fix", None, "fix_topic:=/gps/fix "),
        ("ROS bag, /mavros/imu/data_raw and /fix", "px4", "stack:=px4 "),
        ("ArduPilot DDS bag, /ap/imu and /fix", None, "stack:=ardupilot imu_topic:=/ap/imu "),
    ],
)
def test_the_launch_line(source, named, arguments):
    recording = replace(LEVEL, format=source)
    line = stacks.launch_line(recording, named or stacks.stack_of(recording), Path("/my uav.yaml"))
    assert line == f"{LAUNCH} {arguments}'params_file:=/my uav.yaml'"
