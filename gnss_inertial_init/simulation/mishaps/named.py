"""Every mishap by its name, and how one is written: `outage,start=30,end=39`."""

from __future__ import annotations

from dataclasses import fields
from typing import Any

from ...errors import InputError
from .clocks import ClockStep, SlowSimulator
from .imu import Aliasing, Batches, ImuGap, LossyLink, Stalls, WrongGyroRange
from .mishap import Mishap
from .receiver import FrozenReceiver, Jamming, LostFixes, Outage, RtkFlips, SlowFixes

_KINDS: tuple[type[Mishap], ...] = (
    *(Aliasing, WrongGyroRange, ImuGap, Stalls, LossyLink, Batches),
    *(Outage, SlowFixes, LostFixes, FrozenReceiver, Jamming, RtkFlips, ClockStep, SlowSimulator),
)
MISHAPS = {kind.name(): kind for kind in _KINDS}


def parse_mishap(text: str) -> Mishap:
    name, *words = text.replace(",", " ").split() or [""]
    if name not in MISHAPS:
        raise InputError(f"no mishap named '{name}'; choose from {', '.join(MISHAPS)}")
    keys = [each.name for each in fields(MISHAPS[name])]
    values: dict[str, Any] = {}
    for word in words:
        key, _, value = word.partition("=")
        if key not in keys:
            raise InputError(f"{name} takes {', '.join(f'{each}=N' for each in keys)}, not {word}")
        values[key] = value
    return MISHAPS[name](**values)
