"""Who runs in an experiment: a configuration of the initializer, or a rival."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from ..config import Config
from ..parameters import preset_path, read_parameter_file
from ..recordings.common.recording import Recording

# All that a recording may tell a method: its calibration, never its noise.
_CALIBRATION = ("gnss.lever_arm", "gnss.origin", "gnss.delay", "imu.gyro_scale", "imu.accel_scale")
# Errors are taken in the IMU's axes, and after the declaration too.
_FOR_SCORING = {"imu.mounting_rpy_deg": (0.0, 0.0, 0.0), "output.keep_tracking": True}


@dataclass(frozen=True)
class Method:
    name: str = field(compare=False)
    values: tuple[tuple[str, object], ...] = ()  # parameters that differ from the defaults
    rival: str | None = None  # a key of RIVALS; None is the initializer
    tuning: tuple[float, ...] = ()  # the rival's

    def but(self, name: str, values: Mapping[str, object]) -> Method:
        """This method with some parameters changed. Equal configurations share their runs."""
        defaults = Config().values()
        merged = Config().with_values({**dict(self.values), **values}).values()
        changed = tuple(item for item in merged.items() if item[1] != defaults[item[0]])
        return replace(self, name=name, values=changed)

    def config(self, recording: Recording | None = None) -> Config:
        implied = recording.parameters if recording else {}
        given = {name: value for name, value in implied.items() if name in _CALIBRATION}
        return Config().with_values({**given, **dict(self.values), **_FOR_SCORING})


DEFAULT = Method("default")


def paper() -> Method:
    return DEFAULT.but("paper preset", read_parameter_file(preset_path("paper")))
