"""Every mishap by its name, and how one is written: `outage,start=30,end=39`."""

from __future__ import annotations

from dataclasses import fields
from typing import Any

from ...errors import InputError
from . import clocks, imu, receiver
from .mishap import Mishap

_KINDS: tuple[type[Mishap], ...] = (
    *(imu.Aliasing, imu.WrongGyroRange, imu.WrongAccelRange, imu.ZeroedInATurn, imu.RoundedRates),
    *(imu.Spikes, imu.SlowImu, imu.ImuGap, imu.Stalls, imu.LossyLink, imu.Batches),
    *(receiver.Outage, receiver.SlowFixes, receiver.LostFixes, receiver.FrozenReceiver),
    *(receiver.Jamming, receiver.RtkFlips, receiver.DeadReckoning, receiver.NoisyFixes),
    *(receiver.Teleported, clocks.ClockStep, clocks.SlowSimulator),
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
