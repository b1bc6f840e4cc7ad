import pytest

from gnss_inertial_init.ros import missing_ros


class _NeedsRos(pytest.Module):
    def collect(self):
        pytest.skip(f"needs ROS 2, and {missing_ros()} is missing")


def pytest_pycollect_makemodule(module_path, parent):
    """The modules named test_node_* import ROS."""
    if module_path.name.startswith("test_node_") and missing_ros():
        return _NeedsRos.from_parent(parent, path=module_path)
    return None


@pytest.fixture(scope="session")
def ros():
    """rclpy, on a network that reaches no vehicle."""
    from gnss_inertial_init.ros.rig import private_session

    with private_session():
        yield
