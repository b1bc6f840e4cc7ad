import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings."""
    folder = os.environ.get("GNSS_INERTIAL_DATA")
    if not folder:
        pytest.skip("needs real recordings: set GNSS_INERTIAL_DATA")
    assert Path(folder).is_dir(), f"GNSS_INERTIAL_DATA={folder} is not a folder"
    return Path(folder).resolve()
