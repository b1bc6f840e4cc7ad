"""Initializes a vehicle's state from an IMU and GNSS position fixes alone.

The names in `__all__` are the public library. `client` has the part that needs ROS.
"""

from .errors import InputError

# Not typing's: while that loads, for some 10 ms, Ctrl-C would end the command in a traceback.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from .config import Config
    from .estimation.initializer import Initializer
    from .estimation.results import Estimate, Status
    from .handover import Handover
    from .measurements import Fix, Heading, ImuSample

__all__ = [
    "Config",
    "Estimate",
    "Fix",
    "Handover",
    "Heading",
    "ImuSample",
    "Initializer",
    "InputError",
    "Status",
]
__version__ = "0.2.0"

# Loaded on first use, so that the command is ready for Ctrl-C and --help before GTSAM is.
_LAZY = {
    "Config": ".config",
    "Estimate": ".estimation.results",
    "Fix": ".measurements",
    "Handover": ".handover",
    "Heading": ".measurements",
    "ImuSample": ".measurements",
    "Initializer": ".estimation.initializer",
    "Status": ".estimation.results",
}


def __getattr__(name: str) -> object:
    from importlib import import_module

    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_LAZY[name], __name__), name)
