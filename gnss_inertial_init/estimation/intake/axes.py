"""Turns a driver's readings into rad/s and m/s^2 on one set of right-handed axes."""

from __future__ import annotations

from ...config import ImuConfig
from ...parameters import signed_order


def channels(config: ImuConfig) -> list[tuple[int, float]]:
    """For each of the gyro's axes and then the accelerometer's: the reading's index and factor."""
    sensors = (
        (0, config.gyro_axes, config.gyro_scale, config.gyro_axis_scale),
        (3, config.accel_axes, config.accel_scale, config.accel_axis_scale),
    )
    return [
        (first + index, sign * scale * further)
        for first, axes, scale, by_axis in sensors
        for (index, sign), further in zip(signed_order(axes), by_axis, strict=True)
    ]
