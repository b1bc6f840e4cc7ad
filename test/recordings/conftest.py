"""A robot need not have the readers' libraries, and `colcon test` must still run there."""

from importlib.util import find_spec

import pytest

MISSING = [name for name in ("rosbags", "pyulog", "pymavlink", "matplotlib") if not find_spec(name)]


class NeedsReaders(pytest.Module):
    def collect(self):
        pytest.skip(f"needs {', '.join(MISSING)}: see docs/ros.md")


def pytest_pycollect_makemodule(module_path, parent):
    return NeedsReaders.from_parent(parent, path=module_path) if MISSING else None
