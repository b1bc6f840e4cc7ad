"""Progress on a terminal, and silence in a pipe."""

from __future__ import annotations

import shutil
import sys
import time
from collections.abc import Generator, Iterable, Iterator
from typing import TypeVar

from ..measurements import NANOSECONDS, ImuSample, Measurement
from ..recordings import Recording
from ..recordings.common.clock import Clock, stamp_of

T = TypeVar("T")
REDRAW = 0.1  # s
BAR = 24  # characters


class Progress:
    """One line on standard error, drawn only for work that lasts, and erased at the end."""

    def __init__(self, label: str, total: float | None = None, unit: str = "") -> None:
        self.label, self.total, self.unit = label, total, unit
        self.visible = sys.stderr.isatty()
        self._started = self._drawn = time.monotonic()

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, *_: object) -> None:
        self.clear()

    def update(self, done: float, note: str = "") -> None:
        now = time.monotonic()
        if not self.visible or now - self._drawn < REDRAW:
            return
        self._drawn = now
        count = f"{done:.0f} {self.unit}".strip()
        if self.total and self.total > 0:
            share = min(max(done / self.total, 0.0), 1.0)
            count = f"[{'#' * round(share * BAR):.<{BAR}}] {share:4.0%}"
            if share > 0.02 and now - self._started > 2:
                count += f", {(now - self._started) * (1 - share) / share:.0f} s left"
        line = f"{self.label} {count}  {note}"[: shutil.get_terminal_size().columns - 1]
        print(f"\r{line}\x1b[K", end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        """Erases the line, so that something else can be printed."""
        if self._drawn != self._started:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)


def track(items: Iterable[T], label: str, total: int | None = None) -> Iterator[T]:
    """The items, counted as they pass."""
    with Progress(label, total) as progress:
        for done, item in enumerate(items, start=1):
            progress.update(done)
            yield item


def track_recording(recording: Recording, label: str) -> Generator[Measurement, None, None]:
    """The recording's measurements, timed by its IMU as they pass."""
    with Progress(label, recording.duration, "s") as progress:
        if not progress.visible:
            yield from recording.measurements()
            return
        clock = Clock()
        for count, measurement in enumerate(recording.measurements()):
            if isinstance(measurement, ImuSample):
                clock.advance(stamp_of(measurement))
            if count % 32 == 0:
                progress.update(clock.elapsed_ns / NANOSECONDS)
            yield measurement
