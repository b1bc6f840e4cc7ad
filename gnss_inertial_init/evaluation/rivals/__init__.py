"""Other ways of finding heading from the same input, to measure the initializer against."""

from collections.abc import Callable

from .alignment import OptimizationAlignment
from .course import CourseOverGround
from .ekf import ErrorStateEkf
from .rival import Alignment, Rival
from .yaw_bank import YawBank

RIVALS: dict[str, Callable[..., Rival]] = {
    "EKF": ErrorStateEkf,
    "RA-JAPE-style": OptimizationAlignment,
    "yaw bank, no Doppler": YawBank,
    "course over ground": CourseOverGround,
}

__all__ = ["RIVALS", "Alignment", "Rival"]
