"""Runs the launch_testing tests, through `launch_test`: its pytest plugin fails on pytest 9."""

import subprocess
from importlib.util import find_spec
from pathlib import Path

import pytest


# Not `launch`: from the project's root, the folder launch/ imports under that name.
@pytest.mark.skipif(not find_spec("launch_ros"), reason="launch_ros comes only with a full ROS")
@pytest.mark.parametrize("name", ["initializer", "replay", "stack", "included"])
def test_launch_file(name, tmp_path):
    command = ["launch_test", Path(__file__).with_name(f"launch_{name}.py")]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=240)
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stderr.count("Ran 1 test") == 2
