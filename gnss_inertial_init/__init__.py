"""Initializes a vehicle's state from an IMU and GNSS position fixes alone.

The names below are the whole public library.
"""

from .config import Config
from .errors import InputError
from .estimation.initializer import Initializer
from .estimation.results import Estimate, Status
from .measurements import Fix, ImuSample

__all__ = ["Config", "Estimate", "Fix", "ImuSample", "Initializer", "InputError", "Status"]
__version__ = "0.1.0"
