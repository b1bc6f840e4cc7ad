"""Progress on a terminal, and silence in a pipe."""

from __future__ import annotations

import sys
from collections.abc import Generator, Iterable, Iterator
from importlib.util import find_spec
from typing import Any, TypeVar

from ..measurements import NANOSECONDS, ImuSample, Measurement
from ..recordings import Recording
from ..recordings.common.clock import Clock, stamp_of

T = TypeVar("T")
REDRAW = 0.1  # s
SHARE = "{desc} [{bar:24}] {percentage:3.0f}%, {remaining} left{postfix}"
COUNT = "{desc} {n:.0f} {unit}{postfix}"


class Progress:
    """tqdm's line on standard error, drawn only for work that lasts, and erased at the end.

    A robot need not have tqdm, and then shows no progress.
    """

    def __init__(self, label: str, total: float | None = None, unit: str = "") -> None:
        self._bar: Any = None
        if sys.stderr.isatty() and find_spec("tqdm"):
            from tqdm import tqdm

            total = total if total and total > 0 else None
            self._bar = tqdm(
                desc=label, total=total, unit=unit, bar_format=SHARE if total else COUNT,
                leave=False, delay=REDRAW, mininterval=REDRAW, miniters=0, smoothing=0,
            )  # fmt: skip

    @property
    def visible(self) -> bool:
        return self._bar is not None

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        if self.visible:
            self._bar.close()

    def update(self, done: float, note: str = "") -> None:
        if self.visible:
            self._bar.set_postfix_str(note, refresh=False)
            self._bar.update(max(min(done, self._bar.total or done), 0) - self._bar.n)

    def clear(self) -> None:
        """Erases the line, so that something else can be printed."""
        if self.visible:
            self._bar.clear()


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
