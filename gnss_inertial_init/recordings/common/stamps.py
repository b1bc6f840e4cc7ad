"""Finds the unit of a column of stamps, and turns them into exact nanoseconds."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ...parameters import LEAST_IMU_RATE, RATE_TOLERANCE

Stamps = NDArray[np.int64]
UNITS = {10**9: "s", 10**6: "ms", 10**3: "us", 1: "ns"}  # by nanoseconds in one
IMU_RATES = (RATE_TOLERANCE * LEAST_IMU_RATE, 10_000.0)  # Hz
OTHER_RATES = (0.02, 10_000.0)
FASTEST_NS = 1_500_000  # the least period that is believed without further evidence
FASTEST_FIXES = 105.0  # Hz; receivers reach 100
# Drivers hand over batches of up to about 0.1 s under one stamp; a spreadsheet is far coarser.
LONGEST_BATCH_NS = 250_000_000
UNIX_TIMES_NS = (6e17, 4e18)  # 1989 to 2096


@dataclass(frozen=True)
class WrittenStamps:
    """Stamps as a file has them, in two integers so that no digit is lost."""

    whole: Stamps
    billionths: Stamps
    named_unit: float | None  # ns, where the header names one
    source: str

    def step(self) -> float:
        """The usual spacing. Taken over many rows, since stamps may come in bursts or batches."""
        changes = np.count_nonzero(np.diff(self.whole) | np.diff(self.billionths))
        batch = len(self.whole) // (int(changes) + 1)
        rows = max(1, min(max(100, 10 * batch), len(self.whole) // 4))
        spans = self.whole[rows:] - self.whole[:-rows]
        spans = spans + (self.billionths[rows:] - self.billionths[:-rows]) * 1e-9
        return float(np.median(spans)) / rows if len(spans) else 0.0

    def nanoseconds(self, imu: Stamps | None = None) -> Stamps:
        """These are the IMU's stamps, or else those of another file beside the given ones."""
        stamps = self._in(self._unit(imu))
        steps = np.diff(np.sort(stamps))
        steps, repeats = steps[steps > 0], 3 if imu is None else 50
        repeated = len(stamps) > 20 and len(steps) + 1 < len(stamps) / repeats
        if repeated and (imu is not None or np.median(steps) > LONGEST_BATCH_NS):
            raise self._rounded()
        return stamps

    def settled_by(self, fixes: Callable[[], WrittenStamps]) -> WrittenStamps:
        """An IMU of 10 Hz in seconds could be one of 10 kHz in ms: the fixes' rate may tell."""
        step = self.step()
        units = [unit for unit in UNITS if IMU_RATES[1] * step * unit >= 1e9]
        if self.named_unit or not units or step * units[-1] > FASTEST_NS:
            return self
        other = fixes()
        period, middle = other.step(), float(np.median(self.whole))
        # Units differ by 1000, so spans this alike are in the same one.
        alike = 1 / 300 < period * len(other.whole) / (step * len(self.whole)) < 30
        if not (alike and overlap(self.whole, other.whole)):
            return self
        if other.named_unit:
            return replace(self, named_unit=other.named_unit)
        units = [unit for unit in units if FASTEST_NS <= period * unit <= 1e9 / OTHER_RATES[0]]
        dates = [unit for unit in units if UNIX_TIMES_NS[0] <= middle * unit <= UNIX_TIMES_NS[1]]
        units = dates or [unit for unit in units if period * unit * FASTEST_FIXES >= 1e9]
        units = [unit for unit in units if step * unit * IMU_RATES[0] <= 1e9] or units
        return replace(self, named_unit=units[0]) if len(units) == 1 else self

    def nanoseconds_at_any_rate(self) -> Stamps:
        """For stamps whose unit is named, and which need not be as fast as an IMU's."""
        return self.nanoseconds(self._in(int(self.named_unit or 1)))

    def _in(self, unit: int) -> Stamps:
        if np.abs(self.whole).max() >= 2**63 // unit - 1:
            raise InputError(f"{self.source}: stamps in {UNITS[unit]} this large are not times")
        return self.whole * unit + (self.billionths * unit + 10**9 // 2) // 10**9

    def _unit(self, imu: Stamps | None) -> int:
        step, middle = self.step(), float(np.median(self.whole + self.billionths * 1e-9))
        slowest, fastest = IMU_RATES if imu is None else OTHER_RATES
        units = [int(self.named_unit)] if self.named_unit else list(UNITS)
        if step > 0:
            units = [unit for unit in units if slowest <= 1e9 / (step * unit) <= fastest]
        elif len(self.whole) > 1:
            raise self._rounded()
        if not units:
            if imu is None and self.named_unit and slowest * step * self.named_unit > 1e9:
                raise InputError(
                    f"{self.source}: the IMU's samples are {step * self.named_unit / 1e9:.3g} s"
                    f" apart, with stamps in {UNITS[int(self.named_unit)]}; it needs at least"
                    f" {LEAST_IMU_RATE:g} a second, so export it at its full rate, or name another"
                    " unit in the header, as in t_ms"
                )
            unit = UNITS[int(self.named_unit)] if self.named_unit else "s, ms, us or ns"
            raise InputError(
                f"{self.source}: stamps {step:g} apart are no rate between {slowest:.1g} and"
                f" {fastest:g} Hz in {unit}"
            )
        for low, high in ([] if imu is None else [(imu.min(), imu.max())]) + [UNIX_TIMES_NS]:
            # Seconds of another clock, read as milliseconds, can fall within the IMU's by chance.
            likely = [unit for unit in units if imu is None or not 0 < step * unit < FASTEST_NS]
            units = [unit for unit in likely if low <= middle * unit <= high] or units
        if imu is not None:  # on another clock, perhaps, but of about the same length
            length = float(imu.max() - imu.min()) / len(self.whole)
            units = [unit for unit in units if length / 30 < step * unit < length * 30] or units
        if len(units) > 1:
            raise InputError(
                f"{self.source}: stamps could be in {' or '.join(UNITS[unit] for unit in units)};"
                f" name the unit in the header, as in t_{UNITS[units[0]]}"
            )
        return units[0]

    def _rounded(self) -> InputError:
        return InputError(
            f"{self.source}: most stamps repeat, as when a spreadsheet has rounded them;"
            " export them with all their digits"
        )


def overlap(first: Stamps, second: Stamps) -> bool:
    return bool(first.min() <= second.max() and second.min() <= first.max())


def spread(stamps: Stamps) -> Stamps:
    """With the rows of each batch spaced evenly up to its stamp, over the usual time of one."""
    ends = np.flatnonzero(np.diff(stamps, append=stamps[-1] + 1))
    if len(ends) in (1, len(stamps)):
        return stamps
    counts, steps = np.diff(ends, prepend=-1), np.diff(stamps[ends])
    usual = int(np.median(steps))
    lengths = np.concatenate([[usual], np.where((steps > 0) & (steps < 2 * usual), steps, usual)])
    later = np.repeat(ends, counts) - np.arange(len(stamps))  # rows of the same batch
    return np.asarray(stamps - later * np.repeat(lengths // counts, counts))


def as_seconds(stamp_ns: int) -> str:
    """With all nine decimals, which a float would lose."""
    digits = str(abs(stamp_ns)).zfill(10)
    return f"{'-' * (stamp_ns < 0)}{digits[:-9]}.{digits[-9:]}"
