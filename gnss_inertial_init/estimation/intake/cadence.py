"""Removes jitter from fix stamps.

A receiver measures at exact epochs, but many drivers stamp on arrival. At 10 m/s, 10 ms of
jitter is a decimetre of false noise.
"""

from __future__ import annotations

import math
import statistics
from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...geodesy import Array

HISTORY = 80
LEAST_HISTORY = 3
EXACT = 2e-4  # s; stamps this regular need no fit
MAX_SCATTER = 0.27  # of the period; stamps that scatter more have no period
USUAL_RATES = (1, 2, 2.5, 4, 5, 8, 10, 20, 25, 50)  # Hz


Nominal = Mapping[float, float]  # from the times of stamps to the receiver's nominal epochs


class Tick(NamedTuple):
    """One fix's place in time."""

    stamped: float
    nominal: float  # as estimated when the fix came


class Cadence:
    def __init__(self) -> None:
        self._stamps: deque[float] = deque(maxlen=HISTORY)
        self._step = math.nan
        self._exact = 0  # steps in a row that were alike

    def place(self, time: float) -> Nominal:
        """Fits the latest stamps anew; empty if they need no correction. Times must increase."""
        stamps = self._stamps
        step = time - stamps[-1] if stamps else math.nan
        self._exact = self._exact + 1 if abs(step - self._step) < EXACT else 0
        self._step = step
        stamps.append(time)
        if len(stamps) < LEAST_HISTORY or self._exact >= len(stamps) - 2:
            return {}
        line = _best_line(np.array(stamps) - time)
        return dict(zip(stamps, (line + time).tolist(), strict=True))


def revise(kept: dict[float, float], latest: Nominal) -> None:
    """Updates the nominal epochs of the stamps that are kept."""
    kept.update((stamped, latest[stamped]) for stamped in kept.keys() & latest.keys())


def _best_line(ages: Array) -> Array:
    """Each stamp's nominal epoch. A logger may keep only every third."""
    steps = (ages[1:] - ages[:-1]).tolist()
    usual = statistics.median(steps)
    usual = statistics.fmean([step for step in steps if abs(step - usual) < usual / 2] or steps)
    line, scatter, period = _fit(ages, usual)
    if scatter > 0.06 * period:
        shortest = min(steps)
        for finer in (shortest, shortest / 2):
            if 0.09 < finer < 0.9 * usual:
                other, spread, _ = _fit(ages, finer)
                if spread * (1 + 12 / len(ages)) < 0.05 * finer:
                    return other
    return line if scatter < MAX_SCATTER * period else ages


def _fit(ages: Array, period: float) -> tuple[Array, float, float]:
    numbers = np.zeros(len(ages))
    numbers[1:] = np.maximum(((ages[1:] - ages[:-1]) / period).round(), 1).cumsum()
    found = _line(ages, numbers)
    if found[1] < 0.15 * found[2]:
        return found
    # A very late stamp passes for a missed epoch, and then all that follow seem a period early.
    periods = period * (1 + np.linspace(-0.06, 0.06, 49))
    phases = np.exp(2j * math.pi * ages / periods[:, None]).sum(axis=1)
    best = np.abs(phases).argmax()
    numbers = np.floor(ages / periods[best] - np.angle(phases[best]) / math.tau + 0.4)
    for i in np.flatnonzero(numbers[1:] <= numbers[:-1])[::-1]:
        numbers[i] = numbers[i + 1] - 1
    return min(found, _line(ages, numbers), key=lambda fit: fit[1]) if np.ptp(numbers) else found


def _line(ages: Array, numbers: Array) -> tuple[Array, float, float]:
    """Through the stamps against their epochs' numbers, robustly; with its scatter and period."""
    count = len(ages)
    weights = np.ones(count)
    for _ in range(2):
        total = weights.sum()
        centred = numbers - weights @ numbers / total
        reach = weights @ centred**2 + 1e-12
        period = float(weights @ (centred * ages) / reach)
        middle = weights @ ages / total
        strays = np.abs(ages - middle - period * centred)
        scatter = math.sqrt(weights @ strays**2 / (count - 2)) + 1e-9
        weights = np.minimum(1.5 * scatter / (strays + 1e-12), 1) ** 2
    nominal = 1 / min(USUAL_RATES, key=lambda rate: abs(rate * period - 1))
    if abs(period - nominal) < 3 * scatter / math.sqrt(reach):
        period = nominal
    return middle + period * centred, scatter, period
