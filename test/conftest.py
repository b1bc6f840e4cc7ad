import os
from importlib.util import find_spec
from pathlib import Path

import pytest

from gnss_inertial_init.ros import missing_ros

# A robot need not have the readers' libraries, and `colcon test` must still run there.
MISSING = [name for name in ("rosbags", "pyulog", "pymavlink", "matplotlib") if not find_spec(name)]


class Skipped(pytest.Module):
    why = ""

    def collect(self):
        pytest.skip(self.why)


def pytest_addoption(parser):
    parser.addoption("--long", action="store_true", help="also fly the long flights")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--long"):
        for item in items:
            if item.get_closest_marker("long"):
                item.add_marker(pytest.mark.skip(reason="a long flight: give --long"))


def pytest_pycollect_makemodule(module_path, parent):
    """The modules named test_node_* import ROS, and those that use recording_makers the readers."""
    if module_path.name.startswith("test_node_") and missing_ros():
        why = f"needs ROS 2, and {missing_ros()} is missing"
    elif MISSING and "from recording_makers " in module_path.read_text(encoding="utf-8"):
        why = f"needs {', '.join(MISSING)}: see docs/ros.md"
    else:
        return None
    module = Skipped.from_parent(parent, path=module_path)
    module.why = why
    return module


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings."""
    folder = os.environ.get("GNSS_INERTIAL_DATA")
    if not folder:
        pytest.skip("needs real recordings: set GNSS_INERTIAL_DATA")
    assert Path(folder).is_dir(), f"GNSS_INERTIAL_DATA={folder} is not a folder"
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def ros():
    """rclpy, on a network that reaches no vehicle."""
    from gnss_inertial_init.ros.rigs.rig import private_session

    with private_session():
        yield
