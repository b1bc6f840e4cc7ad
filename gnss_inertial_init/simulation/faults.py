"""What may be wrong with the simulated sensors. Any of it can be combined."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..geodesy import Array
from ..measurements import Vector3

ZERO = (0.0, 0.0, 0.0)
CHANNELS = ("wx", "wy", "wz", "ax", "ay", "az")
COORDINATES = ("longitude", "latitude", "altitude")


@dataclass(frozen=True)
class Faults:
    """The defaults are sound sensors. Vectors are in the IMU's true axes, times from the start."""

    gyro_scale_error: Vector3 = ZERO  # 0.02 reads 2% too much
    accel_scale_error: Vector3 = ZERO
    gyro_drift: Vector3 = ZERO  # rad/s^2 of the bias at switching on
    warm_up_time: float = 600.0  # s in which the drift slows by a factor of e
    step_time: float = 50.0  # s at which the biases step
    gyro_step: Vector3 = ZERO
    accel_step: Vector3 = ZERO
    counts_step: bool = False  # `ImuSample.calibration` changes at the step

    gyro_range: float = math.inf  # rad/s at which each axis clips
    accel_range: float = math.inf  # m/s^2
    shake: float = 0.0  # m/s^2: amplitude along the thrust, too fast for the samples to show
    shake_from: float = 0.0
    shake_until: float = math.inf
    flags_clipping: bool = False  # in `ImuSample.clipped`

    gyro_deadband: float = 0.0  # rad/s under which an axis reads zero
    stuck: str = ""  # some of CHANNELS, such as "wx,wy,wz"
    stuck_from: float = 30.0
    stuck_until: float = math.inf
    stuck_at_zero: bool = False  # else at the first value of that span
    gyro_axes: str = "x,y,z"  # what each channel carries, such as "y,x,-z"
    accel_axes: str = "x,y,z"
    gyro_unit: float = 1.0  # the reading for 1 rad/s
    accel_unit: float = 1.0  # the reading for 1 m/s^2
    only_gravity: bool = False  # the accelerometer misses the acceleration, as in some simulators
    repeats: int = 1  # times that each reading is sent, under new stamps

    glitch_period: float = math.inf  # s between single fixes that are far off
    glitch_size: float = 40.0  # m, give or take half
    stamp_jitter: float = 0.0  # s RMS about the delay, with the long late tail of a queue
    clock_offset: float = 0.0  # s added to the fixes' stamps; the stream stays sorted by stamp
    float32_positions: bool = False
    reversed_coordinate: str = ""  # one of COORDINATES, reflected about the origin
    lever_arm_untold: bool = False  # the recording's parameters leave it out

    def __post_init__(self) -> None:
        axes_matrix(self.gyro_axes)
        axes_matrix(self.accel_axes)
        if not set(_words(self.stuck)) <= set(CHANNELS):
            raise InputError(f"stuck channels are some of {','.join(CHANNELS)}, not {self.stuck}")
        if self.reversed_coordinate not in ("", *COORDINATES):
            choices = ", ".join(COORDINATES)
            raise InputError(f"no coordinate {self.reversed_coordinate}; choose from {choices}")

    @property
    def stuck_channels(self) -> list[int]:
        return [CHANNELS.index(word) for word in _words(self.stuck)]

    def bias_change(self, times: Array) -> Array:
        """What warming up and the step add to the gyro's and the accelerometer's biases."""
        warmed = -self.warm_up_time * np.expm1(-times / self.warm_up_time)
        stepped = np.outer(times >= self.step_time, (*self.gyro_step, *self.accel_step))
        return np.asarray(np.outer(warmed, (*self.gyro_drift, *ZERO)) + stepped)


def ordinary_faults(rng: np.random.Generator) -> Faults:
    """What a sound cheap IMU and driver have: scale error to 1%, some drift, often some jitter."""
    sx, sy, sz = np.clip(rng.normal(0, 0.004, 3), -0.01, 0.01).tolist()
    dx, dy, dz = (rng.normal(size=3) * rng.uniform(1e-6, 1e-5)).tolist()
    jitter = rng.uniform(0.001, 0.015) if rng.random() < 0.5 else 0.0
    return Faults(gyro_scale_error=(sx, sy, sz), gyro_drift=(dx, dy, dz), stamp_jitter=jitter)


def axes_matrix(axes: str) -> Array:
    """The matrix that turns a true vector into what channels in this signed order carry."""
    words = _words(axes)
    if sorted(word.removeprefix("-") for word in words) != ["x", "y", "z"]:
        raise InputError(f"axes are x, y and z in any order and sign, such as y,x,-z, not {axes}")
    matrix = np.zeros((3, 3))
    for row, word in zip(matrix, words, strict=True):
        row["xyz".index(word[-1])] = -1 if word.startswith("-") else 1
    return matrix


def _words(text: str) -> list[str]:
    return text.replace(",", " ").split()
