"""Runs the launch_testing tests, through `launch_test`: its pytest plugin fails on pytest 9."""

import subprocess
from importlib.util import find_spec
from pathlib import Path

import pytest

from gnss_inertial_init.cli.main import main
from gnss_inertial_init.recordings.csv.writer import HEADING_COLUMN
from gnss_inertial_init.ros.rigs.sandbox import new_namespace

# Not `launch`: from the project's root, the folder launch/ imports under that name.
pytestmark = [
    pytest.mark.skipif(not find_spec("launch_ros"), reason="launch_ros comes only with a full ROS"),
    pytest.mark.usefixtures("ros"),
]
EXAMPLE = Path(__file__).parents[2] / "examples" / "check_recording.py"


def run(command, folder):
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=240)


def simulated(name, folder):
    words = ["--flight", name, "--duration", "20", "--source-sigma", "1"]
    assert main(["simulate", str(folder / name), *words]) == 0
    return f"recording:={folder / name}"


@pytest.mark.parametrize("name", ["initializer", "replay", "stack", "included", "respawn"])
def test_launch_file(name, tmp_path):
    command = ["launch_test", Path(__file__).with_name(f"launch_{name}.py")]
    done = run(command, tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stderr.count("Ran 1 test") == 2


@pytest.mark.parametrize(
    ("flight", "argument", "said"),
    [
        ("takeoff", "params_file:=default", None),
        ("rest", "params_file:=default", "the node never initialized"),
        ("rest", f"heading_topic:={HEADING_COLUMN} params_file:=verified.yaml", None),
        ("takeoff", "params_file:=missing.yaml", "the node ended early, with status 2"),
    ],
)
def test_a_replays_status_tells_a_pipeline(flight, argument, said, tmp_path):
    (tmp_path / "verified.yaml").write_text("heading: {verified: true}")
    words = [simulated(flight, tmp_path), "rate:=10", f"namespace:={new_namespace()}"]
    words += argument.split()
    done = run(["ros2", "launch", "gnss_inertial_init", "replay.launch.py", *words], tmp_path)
    assert done.returncode == (1 if said else 0), done.stdout + done.stderr
    assert said is None or said in done.stdout


@pytest.mark.parametrize("respawn", ["false", "true"])
def test_a_refused_parameter_fails_the_launch_once(respawn, tmp_path):
    (tmp_path / "bare.yaml").write_text("gnss_inertial_init: {ros__parameters: {gnss.delay: 0.2}}")
    words = ["params_file:=bare.yaml", f"namespace:={new_namespace()}", f"respawn:={respawn}"]
    done = run(["ros2", "launch", "gnss_inertial_init", "initializer.launch.py", *words], tmp_path)
    assert done.returncode == 1, done.stdout + done.stderr
    assert done.stdout.count("process started") == done.stdout.count("sets gnss.delay") == 1


@pytest.mark.parametrize(
    ("flight", "within", "said"),
    [("takeoff", 20, None), ("takeoff", 2, "too late"), ("rest", 20, "it never initialized")],
)
def test_the_example_checks_a_recording(flight, within, said, tmp_path):
    done = run(["launch_test", EXAMPLE, simulated(flight, tmp_path), f"within:={within}"], tmp_path)
    assert done.returncode == (1 if said else 0), done.stdout + done.stderr
    assert said is None or said in done.stderr
