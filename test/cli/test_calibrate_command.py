import json
from contextlib import redirect_stdout
from dataclasses import replace
from io import StringIO
from pathlib import Path

import numpy as np
import pytest
import yaml

from gnss_inertial_init import Config, ImuSample
from gnss_inertial_init.cli.main import main
from gnss_inertial_init.recordings import open_recording, write_csv_folder
from gnss_inertial_init.simulation.simulator import simulate

VEHICLE = {"imu_rate": 50.0, "gyro_unit": 57.29578, "accel_axes": "-x,-y,-z", "clock_offset": 18}
EARLIER = """
/**:
  ros__parameters:
    use_sim_time: true
    gnss: {origin: [41, -1, 250], delay: 0.3}
    imu.gyro_bias_walk: 1e-5
    output.map_frame: "y"
camera:
  ros__parameters:
    exposure: 3
    frame: "1e3"
    gain: 1e3
"""
RELEASED = """
# Written by `gnss-inertial-init calibrate`. Sigmas are for the vehicle's next flight.
/**:
  ros__parameters:
    imu:
      gyro_scale: 1.0
      accel_scale: 1.0
      gyro_axes: "x,-y,z"
      accel_axes: "x,-y,z"
      gyro_axis_scale: [1.0, 1.0, 1.0002]  # sigma undetermined undetermined 0.0078
      gyro_scale_sigma: 0.013
      gyro_bias: [-0.00941, -0.00079, -0.00208]  # rad/s, sigma 0.0025 0.0025 0.0026
      gyro_bias_repeatability: 0.0026  # rad/s
      accel_bias: [0.011, -0.022, 0.082]  # m/s^2, sigma 0.071 0.068 0.061
      accel_bias_repeatability: 0.071  # m/s^2
    gnss:
      lever_arm: [0.001, -0.223, -0.012]  # m, sigma 0.058 0.084 0.12
      lever_arm_sigma: 0.12  # m
      delay: 0.091  # s, sigma 0.012
      delay_sigma: 0.012  # s
      white: 0.013  # m, sigma 0.0039
      wander: 0.078  # m/sqrt(s), sigma 0.024
"""


def written(folder, flight="yawing", duration=20, seed=0, **changes):
    write_csv_folder(simulate(flight, duration, seed, **{"imu_rate": 50.0, **changes}), folder)
    return str(folder)


@pytest.fixture(scope="module")
def vehicle(tmp_path_factory):
    """The file, written over the user's own, and what was printed."""
    folder = tmp_path_factory.mktemp("calibrate")
    file = folder / "vehicle.yaml"
    file.write_text(EARLIER)
    words = f"--output {file} --params {file} --force --set gate.persistence=1".split()
    with redirect_stdout(StringIO()) as printed:
        assert main(["calibrate", written(folder / "first", **VEHICLE), *words]) == 0
    return file, printed.getvalue()


@pytest.mark.xdist_group("calibrate")
class TestTheFile:
    def test_the_table_is_short_and_tells_of_the_mirror(self, vehicle):
        lines = vehicle[1].splitlines()
        assert len(lines) < 32 and max(map(len, lines[:-1])) <= 80
        assert ["Gyro", "unit", "deg/s"] in [line.split() for line in lines]
        assert "leaves the vehicle upright" in " ".join(vehicle[1].split())

    def test_it_compares_the_replays_and_ends_with_the_launch_line(self, vehicle):
        lines = vehicle[1].splitlines()
        without, with_file = (
            next(line.split() for line in lines if f"  {word}  " in line)
            for word in ("without", "with")
        )
        assert without[2:5] == ["never", "0.0", "s"] and float(with_file[3]) > 10
        assert lines[-1].endswith(f" initializer.launch.py params_file:={vehicle[0]}")

    def test_it_keeps_the_users_other_values(self, vehicle):
        config, document = Config.from_file(vehicle[0]), yaml.safe_load(vehicle[0].read_text())
        assert config.gnss.delay == pytest.approx(18, abs=0.02)
        assert (config.gnss.origin, config.imu.gyro_bias_walk) == ((41, -1, 250), 1e-5)
        assert (config.output.map_frame, config.gate.persistence) == ("y", 1)
        assert document["camera"] == yaml.safe_load(EARLIER)["camera"]
        assert 'frame: "1e3"\n    gain: 1e3\n' in vehicle[0].read_text()  # a word and a number
        assert document["/**"]["ros__parameters"]["use_sim_time"] is True
        assert sorted(path.name for path in vehicle[0].parent.iterdir()) == [
            "first",
            "vehicle.yaml",
        ]

    def test_another_flight_replays_with_it(self, vehicle, tmp_path, capsys):
        flight = written(tmp_path, "weave", 12, 1, **VEHICLE)
        assert main(["replay", flight]) == 3
        assert main(["replay", flight, "--params", str(vehicle[0])]) == 0

    def test_ros_reads_the_same_values(self, vehicle, request):
        pytest.importorskip("rclpy")
        request.getfixturevalue("ros")
        from rclpy.node import Node

        from gnss_inertial_init.ros.parameters import given_values

        node = Node("reader", cli_args=["--ros-args", "--params-file", str(vehicle[0])])
        try:
            assert Config().with_values(given_values(node)) == Config.from_file(vehicle[0])
        finally:
            node.destroy_node()


def test_json_of_two_flights_of_which_one_is_idle(tmp_path, capsys):
    flights = written(tmp_path / "a", fix_rate=2.0), written(tmp_path / "b", "rest", 5)
    output = tmp_path / "new" / "vehicle.yaml"
    assert main(["calibrate", *flights, flights[0], "--output", str(output), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert [flight["solved_s"] > 15 for flight in result["flights"]] == [True, False]
    assert Config().with_values(result["parameters"]) == Config.from_file(result["output"])
    assert result["findings"]["gnss.delay"]["sigma"] == result["parameters"]["gnss.delay_sigma"]
    assert result["flights"][0]["with"]["tracked_s"] > 10
    assert result["flights"][1]["without"]["initialized_s"] is None
    assert any("Nothing of b" in note for note in result["notes"])


def test_a_file_for_ardupilots_dds_has_its_axes(tmp_path, capsys):
    vehicle = {"lever_arm": (0.3, 0.4, 0.0), "lever_arm_untold": True, "gyro_bias": (0, 0.01, 0.02)}
    flight, output = written(tmp_path / "a", duration=30, **vehicle), tmp_path / "vehicle.yaml"
    assert main(["calibrate", flight, "--output", str(output), "--stack", "ardupilot"]) == 0
    config = Config.from_file(output)
    assert (config.imu.mounting_rpy_deg, config.imu.gyro_axes) == ((180, 0, 0), "x,y,z")
    assert config.gnss.lever_arm[:2] == pytest.approx((0.3, -0.4), abs=0.1)
    assert config.imu.gyro_bias == pytest.approx((0, -0.01, -0.02), abs=0.003)
    assert capsys.readouterr().out.endswith(f" stack:=ardupilot params_file:={output}\n")


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("logs/px4_octo_feb.ulg", "stack:=px4 params_file"),
        ("logs/arducopter_4_5.bin", "stack:=mavros params_file"),
        ("bags/short_road_driving", "launch.py imu_topic:=/"),
    ],
)
def test_the_stack_and_topics_follow_from_a_real_recording(name, arguments, data, tmp_path, capsys):
    words = ["--output", str(tmp_path / "vehicle.yaml"), "--duration", "40"]
    assert main(["calibrate", str(data / name), *words]) == 0
    assert arguments in capsys.readouterr().out.splitlines()[-1]


def test_where_two_cures_fit_alike_it_names_both_and_writes_nothing(data, tmp_path, capsys):
    flight = str(data / "faults" / "accelerometer_negated")
    assert main(["calibrate", flight, "--output", str(tmp_path / "vehicle.yaml")]) == 3
    assert "likeliest cure is imu.accel_axes -x,-y,-z" in " ".join(capsys.readouterr().out.split())
    assert not (tmp_path / "vehicle.yaml").exists()


@pytest.mark.parametrize(
    ("flight", "fault", "certain"),
    [
        (
            "flights/px4_octo_feb",
            {"gyro": (57.29578, 57.29578, -57.29578), "accel": 1 / 9.80665},
            {"imu.accel_scale": 9.80665, "imu.gyro_scale": 0.01745},
        ),
        ("faults/accelerometer_negated", {"early": 2.3}, {"gnss.delay": -2.2}),
    ],
)
def test_with_the_axes_in_doubt_it_writes_the_rest(flight, fault, certain, data, tmp_path, capsys):
    sound = open_recording(data / flight)

    def faulty():
        for each in sound.measurements():
            if isinstance(each, ImuSample):
                rates = np.multiply(each.angular_velocity, fault.get("gyro", 1))
                forces = np.multiply(each.acceleration, fault.get("accel", 1))
                yield replace(each, angular_velocity=rates, acceleration=forces)
            else:
                yield replace(each, stamp_ns=each.stamp_ns - round(fault.get("early", 0) * 1e9))

    write_csv_folder(replace(sound, measurements=faulty), tmp_path / "a")
    output = tmp_path / "vehicle.yaml"
    assert main(["calibrate", str(tmp_path / "a"), "--output", str(output)]) == 4
    values, printed = Config.from_file(output).values(), " ".join(capsys.readouterr().out.split())
    assert {name: values[name] for name in certain} == pytest.approx(certain, rel=0.05)
    assert values["imu.gyro_axes"] == values["imu.accel_axes"] == "x,y,z"
    assert "likeliest cure is imu." in printed and "axes are in doubt" in printed
    assert "`calibrate`" not in printed and "ros2 launch" not in printed


def test_a_file_on_which_nothing_initializes_is_not_ready(tmp_path, capsys):
    flight = written(tmp_path / "a", "hover", 6, accel_unit=1 / 9.80665, clock_offset=18)
    assert main(["calibrate", flight, "--output", str(tmp_path / "v.yaml"), "--json"]) == 4
    result = json.loads(printed := capsys.readouterr().out)
    assert Config.from_file(tmp_path / "v.yaml").imu.accel_scale == 9.80665
    assert result["unready"] == "no flight initializes on it" and result["launch"] is None
    assert "set gnss.delay to 18" in printed and "`calibrate`" not in printed


def test_a_file_of_the_first_release_loads(tmp_path):
    (file := tmp_path / "vehicle.yaml").write_text(RELEASED)
    config = Config.from_file(file)
    assert (config.imu.gyro_axes, config.imu.gyro_bias_repeatability) == ("x,-y,z", 0.0026)
    assert (config.gnss.lever_arm, config.gnss.wander) == ((0.001, -0.223, -0.012), 0.078)


def test_a_hover_tells_nothing_and_leaves_the_old_file(tmp_path, capsys):
    output = tmp_path / "vehicle.yaml"
    output.write_text("old")
    words = ["calibrate", written(tmp_path / "a", "hover", 10), "--output", str(output), "--force"]
    assert main(words) == 3
    assert output.read_text() == "old"
    assert "accelerate" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("flight", "--output"),
        ("flight nowhere --output new.yaml", "nowhere does not exist"),
        ("flight --output file", "--force"),
        ("file --output file --force", "is an input"),
        ("flight --output weightless --force", "not a regular file"),
        ("flight --output file/new.yaml", "cannot write"),
        ("flight --output new.yaml --set gnss.dellay=1", "gnss.delay"),
        ("flight --output new.yaml --duration 0.3", "under a second"),
        ("weightless --output new.yaml", "raw topic"),
    ],
)
def test_bad_input_gets_one_line_and_no_file(words, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("file").write_text("old")
    recording = simulate("hover", 3, imu_rate=50.0, accel_bias=(0, 0, -9.8))
    write_csv_folder(recording, Path("weightless"))
    written(Path("flight"), duration=3)
    assert main(["calibrate", *words.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert sorted(path.name for path in tmp_path.iterdir()) == ["file", "flight", "weightless"]
    assert Path("file").read_text() == "old"
