"""Makes one stream of measurements from separate sensors, and takes a part of one."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import fields, replace
from itertools import chain, islice, repeat
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...config import Config, HeadingConfig
from ...errors import InputError
from ...geodesy import Array
from ...headings import CORRECTED, PLAYED
from ...measurements import NANOSECONDS, Fix, ImuSample, Measurement
from .clock import Clock, stamp_of
from .listing import listing, named
from .offset import Span, offset_warnings
from .recording import Recording
from .stamps import Stamps, overlap

ROWS_AT_ONCE = 2048
FRD_TO_FLU = np.array([1.0, -1.0, -1.0])
MOST_RECEIVERS = 8  # more names than this are not those of receivers


class ImuTable(NamedTuple):
    stamps: Stamps
    readings: Array  # rates, then accelerations
    flags: NDArray[np.int64] | None = None  # `clipped`, then `calibration`
    arrivals: Stamps | None = None  # zero where there is none


def are_receivers(names: Collection[str]) -> bool:
    """A lone receiver goes unnamed, so that a stream is the same from any format."""
    return 1 < len(names) <= MOST_RECEIVERS


def merged(name: str, imu: ImuTable, fixes: Sequence[Fix], fix_delay: float = 0.0) -> Recording:
    """Each fix follows the IMU samples up to its time."""
    receivers = {fix.receiver for fix in fixes}
    if any(receivers) and not are_receivers(receivers):
        fixes = [replace(fix, receiver="") for fix in fixes]
    stamps, warnings = imu.stamps, []
    times = np.array([fix.stamp_ns for fix in fixes], np.int64)
    if len(times):
        warnings = offset_warnings(_span(stamps), _span(times), len(times), fix_delay)
        times -= round(fix_delay * NANOSECONDS)
        if not overlap(times, stamps):
            times -= times[0] - stamps[0]
    places = _places(stamps, times)

    def measurements() -> Iterator[Measurement]:
        samples, done = samples_of(imu), 0
        for place, fix in zip(places, fixes, strict=True):
            yield from islice(samples, place - done)
            yield fix
            done = place
        yield from samples

    duration = float(stamps[-1] - stamps[0]) / NANOSECONDS
    return Recording(name, measurements, warnings=warnings, duration=duration)


def with_heading_source(recording: Recording, name: str, given: Mapping[str, object]) -> Recording:
    """Each of that source's readings follows the IMU samples up to its time."""
    sources, parameters = recording.heading_sources, recording.parameters
    config = _heading_config(recording, given)
    source = named(sources, name)
    if source is None:
        others = f", only {listing(sources)}" if sources else ", nor any other"
        raise InputError(f"{recording.name} has no heading source named {name}{others}")
    headings, baseline, warnings = sources[source](config)
    if not headings:
        raise InputError(f"{source} of {recording.name} holds no heading")
    recording.warnings += [text for text in warnings if text not in recording.warnings]
    if baseline and "heading.baseline" not in {**parameters, **given}:
        # As they are, they are the nose's only while level. The line's own hold at any tilt.
        turn = math.atan2(baseline[1], baseline[0])
        headings = [replace(each, yaw=each.yaw + turn) for each in headings]
        recording = replace(recording, parameters=parameters | {"heading.baseline": baseline})
    samples = (each for each in recording.measurements() if isinstance(each, ImuSample))
    stamps = np.fromiter(map(stamp_of, samples), np.int64)
    times = np.fromiter(map(stamp_of, headings), np.int64) - round(config.delay * NANOSECONDS)
    if not overlap(times, stamps):
        raise InputError(
            f"{source} and the IMU share no time: set heading.delay to the offset between their"
            f" clocks, about {(stamp_of(headings[0]) - int(stamps[0])) / NANOSECONDS:.1f} s"
        )
    places = _places(stamps, times)

    def measurements() -> Iterator[Measurement]:
        waiting, done = deque(zip(places, headings, strict=True)), 0
        for each in recording.measurements():
            if isinstance(each, ImuSample):
                while waiting and waiting[0][0] <= done:
                    yield waiting.popleft()[1]
                done += 1
            yield each
        yield from (heading for _, heading in waiting)

    return replace(recording, measurements=measurements, heading_source=source)


def _heading_config(recording: Recording, given: Mapping[str, object]) -> HeadingConfig:
    """The user's parameters win, except that they do not correct `convert`'s headings again."""
    config = Config().with_values({**recording.parameters, **given})
    if not PLAYED.items() <= recording.parameters.items():
        return config.heading
    values, defaults = config.values(), Config().values()
    if unused := [key for key, off in CORRECTED.items() if values[key] not in (off, defaults[key])]:
        recording.warnings.append(
            f"not applying {' or '.join(unused)}: the headings of {recording.name} are converted"
            " already; to change them, convert the original recording again"
        )
    return config.with_values(CORRECTED).heading


def _span(stamps: Stamps) -> Span:
    """From the earliest to the latest, lone wild ones aside."""
    steady = np.concatenate(_runs(stamps))
    return int(steady.min()), int(steady.max())


def samples_of(imu: ImuTable) -> Iterator[ImuSample]:
    starts = range(0, len(imu.stamps), ROWS_AT_ONCE)
    return chain.from_iterable(_batch(imu, slice(start, start + ROWS_AT_ONCE)) for start in starts)


def _batch(imu: ImuTable, rows: slice) -> list[ImuSample]:
    """Filled a field at a time, which takes a fraction of what a frozen class's __init__ does."""
    stamps, readings = imu.stamps[rows].tolist(), imu.readings[rows].T.tolist()
    columns = {
        "stamp_ns": stamps,
        "angular_velocity": zip(*readings[:3], strict=True),
        "acceleration": zip(*readings[3:], strict=True),
    }
    if imu.flags is not None:
        columns["clipped"], columns["calibration"] = imu.flags[rows].T.tolist()
    if imu.arrivals is not None:
        columns["arrival_ns"] = [time or None for time in imu.arrivals[rows].tolist()]
    samples = list(map(ImuSample.__new__, repeat(ImuSample, len(stamps))))
    for field in fields(ImuSample):
        values = columns.get(field.name, repeat(field.default))
        deque(map(getattr(ImuSample, field.name).__set__, samples, values), maxlen=0)
    return samples


def _places(imu: Stamps, fixes: Stamps) -> list[int]:
    """How many IMU samples precede each fix. Both keep their order, whatever their stamps do."""
    imu_runs, fix_runs = _runs(imu), _runs(fixes)
    if len(imu_runs) != len(fix_runs):
        imu_runs, fix_runs = [np.concatenate(imu_runs)], [np.concatenate(fix_runs)]
    places, before = [], 0
    for imu_run, fix_run in zip(imu_runs, fix_runs, strict=True):
        places.append(before + np.searchsorted(np.maximum.accumulate(imu_run), fix_run, "right"))
        before += len(imu_run)
    return [int(place) for place in np.maximum.accumulate(np.concatenate(places))]


def _runs(stamps: Stamps) -> list[Stamps]:
    """The stamps without lone wild ones, split where the clock starts again."""
    if len(stamps) > 2:
        middle = stamps[1:-1].clip(
            np.minimum(stamps[:-2], stamps[2:]), np.maximum(stamps[:-2], stamps[2:])
        )
        middle = np.concatenate([[min(stamps[:2])], middle, [max(stamps[-2:])]])
        stamps = np.where(np.abs(stamps - middle) > NANOSECONDS, middle, stamps)
    return np.split(stamps, np.flatnonzero(np.diff(stamps) < -NANOSECONDS) + 1)


def cut(recording: Recording, start: float = 0.0, duration: float | None = None) -> Recording:
    """The part from `start` seconds after the first IMU sample. Stamps are left as they are."""
    if not start and duration is None:
        return recording
    first = round(start * NANOSECONDS)
    last = float("inf") if duration is None else first + round(duration * NANOSECONDS)

    def measurements() -> Iterator[Measurement]:
        # Fixes may be on another clock, so they go by their place among the IMU samples.
        clock, inside = Clock(), not first
        for measurement in recording.measurements():
            if isinstance(measurement, ImuSample):
                clock.advance(stamp_of(measurement))
                if clock.elapsed_ns > last:
                    return
                inside = inside or clock.elapsed_ns >= first
            if inside:
                yield measurement
        if not inside:
            raise InputError(
                f"--start {start:g} is past the end of {recording.name},"
                f" which is {clock.elapsed_ns / NANOSECONDS:.1f} s long"
            )

    lengths = [duration, None if recording.duration is None else recording.duration - start]
    length = min((length for length in lengths if length is not None), default=None)
    return replace(recording, measurements=measurements, duration=length)
