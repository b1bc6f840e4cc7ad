"""What a reader corrects in a driver's messages, and a node that hears that driver must be told."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

from ...config import Config
from ...measurements import NANOSECONDS, Fix, ImuSample, Measurement
from ..common.recording import Recording

SCALE, DELAY = "imu.accel_scale", "gnss.delay"
_NEUTRAL = {SCALE: 1.0, DELAY: 0.0}


def makes(name: str, value: float, correction: float) -> bool:
    """Whether a parameter's value is meant for the driver's messages, not the corrected ones."""
    return abs(value - correction) < abs(value - _NEUTRAL[name])


def made_by(given: Mapping[str, object], recording: Recording) -> list[str]:
    """The reader's corrections that these parameters would make a second time."""
    values = _values(given)
    return [name for name, by in recording.corrections.items() if makes(name, values[name], by)]


def undone(recording: Recording, names: Collection[str]) -> Recording:
    """With the driver's own values, and parameters that correct them in the reader's place."""
    undo = {name: by for name, by in recording.corrections.items() if name in names}
    if not undo:
        return recording
    scale, offset_ns = undo.get(SCALE, 1.0), round(undo.get(DELAY, 0.0) * NANOSECONDS)

    def measurements() -> Iterator[Measurement]:
        for each in recording.measurements():
            if isinstance(each, ImuSample):
                x, y, z = each.acceleration
                yield replace(each, acceleration=(x / scale, y / scale, z / scale))
            elif isinstance(each, Fix):
                yield replace(each, stamp_ns=each.stamp_ns + offset_ns)
            else:
                yield each

    return replace(
        recording,
        measurements=measurements,
        parameters=recording.parameters | undo,
        corrections={name: by for name, by in recording.corrections.items() if name not in undo},
    )


def included(given: Mapping[str, object], corrections: Mapping[str, float]) -> dict[str, object]:
    """Parameters that were meant for the corrected messages, as the driver's own need them."""
    values = _values(given)
    return dict(given) | {
        name: values[name] * by if name == SCALE else values[name] + by
        for name, by in corrections.items()
        if name in given
    }


def _values(given: Mapping[str, object]) -> dict[str, float]:
    config = Config().with_values(given)
    return {SCALE: config.imu.accel_scale, DELAY: config.gnss.delay}
