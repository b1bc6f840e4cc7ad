"""What the ROS commands do where there is no ROS, and what else needs none."""

import re
import runpy
import sys
from configparser import ConfigParser
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml

import gnss_inertial_init
from gnss_inertial_init import Config, InputError
from gnss_inertial_init.cli.main import main
from gnss_inertial_init.ros.process.network import isolate
from gnss_inertial_init.ros.process.origin_file import save_origin, saved_origin

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture
def no_ros(monkeypatch):
    monkeypatch.setitem(sys.modules, "rclpy", None)  # how Python marks a module as absent


def test_demo_replays_offline_and_says_so(no_ros, capsys):
    assert main(["demo"]) == 0
    output = capsys.readouterr().out
    assert "ROS 2 is not installed here: replaying offline" in output
    assert re.search(r"Initialized at [\d.]+ s", output)


def test_node_says_what_it_needs(no_ros, capsys):
    assert main(["node"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "needs ROS 2" in line


@pytest.mark.parametrize(("words", "named"), [([], "nowhere"), (["--rate", "0"], "--rate")])
def test_play_refuses_bad_input_in_one_line(words, named, capsys):
    assert main(["play", "nowhere", *words]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert named in line


def test_a_middleware_that_cannot_be_confined_is_refused(monkeypatch):
    monkeypatch.setenv("RMW_IMPLEMENTATION", "rmw_zenoh_cpp")
    with pytest.raises(InputError, match="rmw_zenoh_cpp cannot be kept to this machine"):
        isolate()


@pytest.mark.parametrize(
    "text",
    ["", "[1]", '{"version": 2, "origin": [1, 2, 3]}', '{"version": 1, "origin": [91, 2, 3]}'],
)
def test_a_saved_origin_is_exact_and_a_damaged_one_is_refused(text, tmp_path):
    path, origin = tmp_path / "origin.json", (41.123456789012345, -0.1, 1 / 3)
    assert saved_origin(path) is None
    save_origin(path, origin)
    assert saved_origin(path) == origin
    path.write_text(text)
    with pytest.raises(InputError, match="cannot read the origin in"):
        saved_origin(path)


def test_the_parameter_reference_is_current(capsys):
    runpy.run_path(str(ROOT / "docs" / "make_parameters.py"), run_name="__main__")
    page = (ROOT / "docs" / "parameters.md").read_text(encoding="utf-8")
    assert page == capsys.readouterr().out, "run `make parameters`"
    assert all(f"`{name}`" in page for name in Config().definitions())


def test_the_manifest_has_the_packages_version():
    version = ElementTree.parse(ROOT / "package.xml").findtext("version")
    assert version == gnss_inertial_init.__version__


def test_colcons_hook_puts_the_installed_commands_on_the_path():
    (hook,) = yaml.safe_load((ROOT / "colcon.pkg").read_text())["hooks"]
    _, variable, folder = (ROOT / "resource" / Path(hook).name).read_text().strip().split(";")
    settings = ConfigParser()
    settings.read(ROOT / "setup.cfg")
    assert (variable, f"$base/{folder}") == ("PATH", settings["install"]["install_scripts"])
