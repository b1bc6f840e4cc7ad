"""Parameters, their files, and the ENU frame."""

import numpy as np
import pytest
import yaml

from gnss_inertial_init import Config, InputError
from gnss_inertial_init.geodesy import EnuFrame, normal_gravity
from gnss_inertial_init.parameters import (
    meant_for_us,
    parse_assignment,
    preset_path,
    read_parameter_file,
)

FILE = """# 5° is enough
/**:
  ros__parameters:
    imu:
    gnss:
      sigma: 2
      delay: 1e-3
"""


def from_bytes(tmp_path, content):
    (tmp_path / "p.yaml").write_bytes(content)
    return Config.from_file(tmp_path / "p.yaml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_file_as_people_save_it(tmp_path, encoding, newline):
    config = from_bytes(tmp_path, FILE.replace("\n", newline).encode(encoding))
    assert (config.gnss.sigma, config.gnss.delay) == (2.0, 0.001)
    assert isinstance(config.gnss.sigma, float)


def test_a_shared_section_may_hold_other_nodes_parameters(tmp_path):
    assert from_bytes(tmp_path, f"{FILE}    robot_name: uav1\n".encode()).gnss.sigma == 2


def test_other_nodes_sections_are_passed_over(tmp_path):
    text = "ekf:\n  ros__parameters:\n    frequency: 30\n" + FILE.replace(
        "/**", "gnss_inertial_init"
    )
    assert from_bytes(tmp_path, text.encode()).gnss.sigma == 2


def test_the_sections_of_several_vehicles_are_not_merged(tmp_path):
    one = FILE + "/uav1/**: {ros__parameters: {gnss.delay: 0.1}}\n"
    one += "uav1: {gnss_inertial_init: {ros__parameters: {gnss.delay: 0.2}}}\n"
    assert from_bytes(tmp_path, one.encode()).gnss.delay == 0.2
    with pytest.raises(InputError, match=r"several vehicles \(uav1, uav2\)"):
        from_bytes(tmp_path, (one + FILE.replace("/**", "/uav2/gnss_inertial_init")).encode())


MISSPELT = """gnss.lever_am gnss.leverarm gnss.sigam GNSS.Sigma gps.lever_arm imu.lever_arm
    gnss_lever_arm gnss.lever_arm.x gnss.gate.persistence imu.mounting_rpy ouput.tf"""
FOREIGN = """robot_name frequency map_frame origin position camera.position imu_topic output_dir
    imu.frame_id imu.gyro_range gnss.port gnss.rate gps.baudrate input.topic"""


def test_a_misspelling_is_told_from_another_nodes_parameter():
    known = Config().definitions()
    assert [name for name in [*known, *MISSPELT.split()] if not meant_for_us(name, known)] == []
    assert [name for name in FOREIGN.split() if meant_for_us(name, known)] == []


@pytest.mark.parametrize("section", ["/**", "/uav1/*", "gnss_inertial_init"])
def test_only_a_shared_section_may_hold_other_nodes_parameters(tmp_path, caplog, section):
    values = {"robot_name": "x", "gnss.sigma": 2, "gnss.sigam": 3}
    (tmp_path / "p.yaml").write_text(yaml.safe_dump({section: {"ros__parameters": values}}))
    read = read_parameter_file(tmp_path / "p.yaml", Config().definitions())
    shared = section.endswith("*")
    assert set(values) - set(read) == ({"robot_name"} if shared else set())
    assert ("for other nodes: robot_name" in caplog.text) == shared


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "does not hold"),
        ("- 1\n", "does not hold"),
        ("gnss:\n\tsigma: 2\n", "line 2.*tabs"),
        ("gnss:\n  sigma: 2\ngnss:\n  delay: 0\n", "line 3: gnss is given twice"),
        ("gnss.sigma: 1\ngnss:\n  sigma: 2\n", "gnss.sigma is given twice"),
        ("gnss:\n  sigma:\n", "gnss.sigma must be a finite number"),
        ("gnss:\n  sigma: 0,5\n", "gnss.sigma must be a finite number"),
        ("gnss:\n  sigma: -1\n", "gnss.sigma is -1, outside"),
        ("gnss:\n  leverarm: [0, 0, 1]\n", "did you mean gnss.lever_arm"),
        ("gnss:\n  lever_arm: [0, 1]\n", "list of 3 numbers"),
        ("gnss:\n  origin: [100, 0, 0]\n", "off the globe"),
        ("method:\n  window: 20.5\n", "whole number"),
        ("method:\n  robust: 1\n", "true or false"),
        ("output:\n  tf: odom\n", "one of none, map_to_base"),
        ("gnss:\n  delay: 2026-13-45\n", "not valid YAML"),
        ("\0\1\2", "not valid YAML"),
    ],
)
def test_a_bad_file_is_refused_in_one_line(tmp_path, text, words):
    with pytest.raises(InputError, match=words) as refusal:
        from_bytes(tmp_path, text.encode())
    assert "\n" not in str(refusal.value)


def test_assignments():
    config = Config().with_values(dict([parse_assignment("gnss.lever_arm=[0, 1e-1, 2]")]))
    assert config.gnss.lever_arm == (0.0, 0.1, 2.0)
    with pytest.raises(InputError, match="NAME=VALUE"):
        parse_assignment("gnss.sigma")


@pytest.mark.parametrize(
    ("value", "word"), [("a #b", "a #b"), ("#b", "#b"), ("a#b", "a#b"), (" 'a #b' ", "a #b")]
)
def test_an_assignment_has_no_comment(value, word):
    assert parse_assignment(f"output.base_frame={value}") == ("output.base_frame", word)


def test_a_recording_is_not_parsed_as_parameters(tmp_path):
    with pytest.raises(InputError, match=r"p\.yaml: it has over 256 KiB"):
        from_bytes(tmp_path, b"t,wx,wy,wz,ax,ay,az\n" + b"0.005,0,0,0,0,0,9.81\n" * 100_000)


@pytest.mark.parametrize("level", ["[*@, *@]", "{x: *@, y: *@}", "{<<: [*@, *@]}"])
def test_aliases_are_read_unless_they_multiply(tmp_path, level):
    shared = b"gnss: {sigma: &metres 2, lever_arm: [0, 0, *metres]}"
    assert from_bytes(tmp_path, shared).gnss.lever_arm == (0, 0, 2)
    lines = [f"a{k + 1}: &a{k + 1} " + level.replace("@", f"a{k}") for k in range(40)]
    with pytest.raises(InputError, match="aliases written out, it has over 20000"):
        from_bytes(tmp_path, "\n".join(["a0: &a0 {x: 1}", *lines]).encode())


def test_the_default_file_is_the_defaults():
    assert Config.from_file(preset_path("default")) == Config()


def test_robot_localizations_covariance_is_a_whole_matrix():
    path = preset_path("default").parent / "examples" / "robot_localization.yaml"
    values = yaml.safe_load(path.read_text())["ekf_filter_node"]["ros__parameters"]
    flat = values["initial_estimate_covariance"]
    assert {type(number) for number in flat} == {float}  # rcl refuses a list of mixed types
    covariance = np.reshape(flat, (15, 15))
    assert np.array_equal(covariance, np.diag(np.diag(covariance)))
    assert np.diag(covariance).min() >= 1
    assert len(values["odom0_config"]) == 15


@pytest.mark.parametrize("longitude", [0.0, -70.0, 179.9999])
def test_enu_is_true_to_scale_and_direction(longitude):
    frame = EnuFrame((0.0, longitude, 100.0))
    # A thousandth of a degree on the equator of WGS 84, 100 m up.
    east = frame.to_enu(0.0, (longitude + 180.001) % 360 - 180, 100.0)
    assert east == pytest.approx((111.3212, 0, -0.001), abs=1e-3)
    assert frame.to_enu(-0.001, longitude, 105.0) == pytest.approx((0, -110.5761, 4.999), abs=1e-3)
    point = np.array([5000.0, -8000.0, 30.0])
    assert frame.to_enu(*frame.to_geodetic(point)) == pytest.approx(point, abs=1e-5)


def test_gravity_follows_latitude_and_height():
    assert normal_gravity(0, 0) == pytest.approx(9.7803, abs=1e-4)
    assert normal_gravity(90, 0) == pytest.approx(9.8322, abs=1e-4)
    assert normal_gravity(45, 0) - normal_gravity(45, 1000) == pytest.approx(3.09e-3, rel=0.01)
