"""One recording, read once coarsely for the searches, and again for each survey."""

from __future__ import annotations

from array import array
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ...config import Config, GnssConfig
from ...errors import InputError
from ...estimation.epochs.antenna_path import step_means
from ...estimation.intake.fix_intake import FixIntake, LocalFix
from ...estimation.intake.imu_intake import MAX_ACCELERATION, MAX_RATE, ImuIntake
from ...estimation.intake.journal import Journal
from ...estimation.intake.origin import Origin
from ...estimation.isolation.rigid_fit import STEP
from ...geodesy import Array
from ...measurements import NANOSECONDS, Fix, Heading, ImuSample, Measurement
from ...recordings import Recording
from ...recordings.common.clock import LONGEST_GAP_NS, Clock, stamp_of
from ...recordings.common.stamps import Stamps

Progress = Callable[[float], None]  # takes the share that is done
Stages = Callable[[str, float], None]  # takes what is being done, and the share of that done
STEPS_AT_ONCE = 600
HARDEST = 30.0  # m/s^2; a sharper kink in the fixes is a glitch
SAME_CLOCK = 0.5  # s between two offsets; a start finds less by itself
LONGEST_BRIDGE = 0.5  # s without samples; the search has no variance to give a longer gap
_REPORT_EVERY = 512  # samples


@dataclass
class _Timeline:
    """All that came between two restarts of the IMU's clock."""

    stamps: array[int] = field(default_factory=lambda: array("q"))
    readings: array[float] = field(default_factory=lambda: array("f"))
    fixes: list[Fix] = field(default_factory=list)


class Flight:
    """The coarse streams are those of its longest timeline, each counted from its own start."""

    def __init__(self, recording: Recording, config: Config, progress: Progress) -> None:
        self.name, self.config, self._recording = recording.name, config, recording
        timelines = [_Timeline()]
        self.stamped = True  # else arrival times stand in, to which `gnss.delay` does not apply
        for number, _, message in self._numbered(progress):
            if number == len(timelines):
                timelines.append(_Timeline())
            if isinstance(message, ImuSample):
                timelines[-1].stamps.append(stamp_of(message))
                timelines[-1].readings.extend((*message.angular_velocity, *message.acceleration))
            elif isinstance(message, Fix):
                self.stamped &= bool(message.stamp_ns or not message.arrival_ns)
                timelines[-1].fixes.append(replace(message, stamp_ns=stamp_of(message)))
        self._fixes = [sorted(each.fixes, key=stamp_of) for each in timelines]

        longest = max(timelines, key=lambda each: (bool(each.fixes), len(each.stamps)))
        imu_start, self.means = _coarse_imu(longest)  # raw; NaN in the gaps
        fix_start, fixes = _screened(longest.fixes, config.gnss)
        if np.isfinite(self.means[:, 0]).sum() * STEP < 1:
            raise InputError(f"{self.name} has under a second of usable IMU samples")
        if len(fixes) < 3:
            raise InputError(f"{self.name} has under three usable fixes")
        self.place = _place(longest.fixes)
        self.fixes = _without_glitches(fixes)
        self.times = np.array([fix.time for fix in self.fixes])
        self.positions = np.array([fix.position for fix in self.fixes])
        # `gnss.delay` if the streams began together. A lag is what the true one has beyond it.
        self.start_offset = (fix_start - imu_start) / NANOSECONDS

    @property
    def duration(self) -> float:
        return len(self.means) * STEP

    def measurements(
        self, delay: float, progress: Progress, headings: bool = False
    ) -> Iterator[Measurement]:
        """With each fix beside the IMU samples of its time, however the recording ordered them."""
        waiting, delay_ns = [deque(fixes) for fixes in self._fixes], round(delay * NANOSECONDS)
        for number, now_ns, message in self._numbered(progress, headings):
            if isinstance(message, Heading):
                yield message
            elif isinstance(message, ImuSample) and stamp_of(message) == now_ns:  # else it is wild
                yield message
                fixes = waiting[number]
                while fixes and fixes[0].stamp_ns - delay_ns <= now_ns:
                    fix = fixes.popleft()
                    if fix.stamp_ns - delay_ns > now_ns - NANOSECONDS:  # else no IMU saw it
                        yield fix

    def as_flown(
        self, delay: float, progress: Progress, headings: bool = False
    ) -> Iterator[Measurement]:
        """For an estimator with this `gnss.delay`: as recorded, unless that keeps them apart."""
        if abs(delay - self.config.gnss.delay) > SAME_CLOCK:
            return self.measurements(delay, progress, headings)
        return (message for _, _, message in self._numbered(progress, headings))

    def _numbered(
        self, progress: Progress, headings: bool = False
    ) -> Iterator[tuple[int, int, Measurement]]:
        """Each message with its timeline's number and the IMU's time; headings only if asked."""
        clock, number, count = Clock(), 0, 0
        for message in self._recording.measurements():
            if isinstance(message, ImuSample):
                start = clock.start_ns
                clock.advance(stamp_of(message))
                number += count > 0 and clock.start_ns != start
                count += 1
                if count % _REPORT_EVERY == 0 and self._recording.duration:
                    progress(clock.elapsed_ns / NANOSECONDS / self._recording.duration)
            if headings or not isinstance(message, Heading):
                yield number, clock.now_ns, message


def _main_run(stamps: Stamps) -> slice:
    """Of sorted stamps, all but the wild ones."""
    edges = [0, *(np.flatnonzero(np.diff(stamps) > LONGEST_GAP_NS) + 1).tolist(), len(stamps)]
    longest = int(np.diff(edges).argmax())
    return slice(edges[longest], edges[longest + 1])


def _coarse_imu(timeline: _Timeline) -> tuple[int, Array]:
    """The first stamp, and the mean readings of each step from there."""
    stamps = np.frombuffer(timeline.stamps, np.int64)
    readings = np.frombuffer(timeline.readings, np.float32).reshape(-1, 6)
    limits = np.array((MAX_RATE, MAX_ACCELERATION), np.float32).repeat(3)
    rows = np.flatnonzero((np.abs(readings) < limits).all(axis=1))
    rows = rows[np.unique(stamps[rows], return_index=True)[1]]
    rows = rows[_main_run(stamps[rows])]
    if len(rows) < 2:
        return 0, np.zeros((0, 6))
    times = (stamps[rows] - stamps[rows[0]]) / NANOSECONDS
    means = np.empty((int(times[-1] / STEP), 6))
    for first in range(0, len(means), STEPS_AT_ONCE):
        edges = STEP * np.arange(first, min(first + STEPS_AT_ONCE, len(means)) + 1, dtype=float)
        low, high = times.searchsorted(edges[[0, -1]])
        part = slice(max(low - 1, 0), high + 1)
        samples: Array = np.column_stack((times[part], readings[rows[part]]))
        means[first : first + STEPS_AT_ONCE] = step_means(samples, edges)
    for gap in np.flatnonzero(np.diff(times) > LONGEST_BRIDGE):
        means[int(times[gap] / STEP) : int(times[gap + 1] / STEP) + 1] = np.nan
    return int(stamps[rows[0]]), means


def _screened(fixes: list[Fix], config: GnssConfig) -> tuple[int, list[LocalFix]]:
    """The first stamp, and what the intake would pass if the IMU were on the fixes' clock."""
    fixes = sorted(fixes, key=stamp_of)
    fixes = fixes[_main_run(np.array([fix.stamp_ns for fix in fixes]))]
    if not fixes:
        return 0, []
    journal, start_ns = Journal(), fixes[0].stamp_ns
    intake = FixIntake(replace(config, delay=0.0), journal, Origin(GnssConfig().origin))
    clock, passed = ImuIntake(Config().imu, journal), list[LocalFix]()
    clock.start_ns = start_ns
    for fix in fixes:
        if (time := (fix.stamp_ns - start_ns) * 1e-9) > clock.buffer.newest:
            clock.buffer.append((time, *[0.0] * 6))
        intake.add(fix, clock)
        while local := intake.take(clock, 0.0):
            if local.origin_moved:
                passed.clear()
            passed.append(local)
    return start_ns, passed


def _without_glitches(fixes: list[LocalFix]) -> list[LocalFix]:
    """The searches are plain least squares, in which one wild fix would outweigh all the others."""
    for _ in range(3):
        if len(fixes) < 5:
            break
        steps = np.diff([fix.time for fix in fixes])[:, None]
        slopes = np.diff([fix.position for fix in fixes], axis=0) / steps
        reach = (steps[1:] * steps[:-1] / (steps[1:] + steps[:-1]))[:, 0]
        kinks = np.linalg.norm(np.diff(slopes, axis=0), axis=1) * reach
        limit = 6 * np.median(kinks) + 0.5 * HARDEST * (steps[1:] * steps[:-1])[:, 0]
        padded = np.pad(kinks, 1)
        wild = np.pad((kinks > limit) & (kinks >= padded[2:]) & (kinks >= padded[:-2]), 1)
        fixes = [fix for fix, dropped in zip(fixes, wild, strict=True) if not dropped]
    return fixes


def _place(fixes: list[Fix]) -> tuple[float, float]:
    """The usual latitude and longitude, as the driver gave them."""
    usable = [(fix.latitude, fix.longitude) for fix in fixes if fix.status != -1]
    latitude, longitude = np.nanmedian([place for place in usable if any(place)], axis=0).tolist()
    return latitude, longitude
