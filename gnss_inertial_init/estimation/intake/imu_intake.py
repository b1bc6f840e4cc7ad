"""Screens IMU samples and keeps the clock that everything else is put on."""

from __future__ import annotations

import math
from collections import deque
from itertools import pairwise

import numpy as np

from ...config import ImuConfig
from ...measurements import ImuSample
from .axes import channels
from .gaps import LOOK_BACK, Gap, mistimed, step_probability
from .imu_buffer import GAP_PERIODS, ImuBuffer
from .journal import Journal, RateMeter
from .spikes import SpikeTest

MAX_RATE = 5000.0  # leaves room for deg/s, so that it can be recognized
MAX_ACCELERATION = 1e5  # likewise for milli-g
# Beyond the widest full scales, 4000 deg/s and 40 g, a tenfold leap is a glitch and not a unit.
WIDEST_RATE, WIDEST_ACCELERATION = 70.0, 400.0
LEAP = 0.2  # s; a stamp further ahead is believed only once the samples after it go on from there
UNMEASURED_TURN = 0.2  # rad; so is a stamp after a gap that hides a larger turn
MAX_STEP_BACK = 1.0  # s; samples are set aside until the clock has made up for less
RUNS_ON = 1.5  # sample periods within which a sample directly follows another
CLOCK_SET = 86_400.0  # s; a longer step is no gap
MAX_BEHIND = 2000  # samples that are set aside after a step back of the clock
STOPPED = 0.6  # s of samples under one stamp: several times what a driver's batch holds
# The prior odds that a leap is a step of the clock and no gap: usually, and after a stray stamp.
STEP_ODDS, STEP_ODDS_AFTER_STRAY = 0.005, 30.0
WITH_LOSS = 0.1  # the chance that samples were lost while the clock stepped
CLOCK_STOPPED = "the IMU's clock has stopped: samples keep coming, but their stamps stand still"
_INVALID = "dropping IMU samples with NaN or impossible values"
_SPIKE = "dropping single IMU samples that their neighbours contradict: check the bus and cable"
_BACKWARD = "dropping IMU samples with repeated or backward stamps"
_STEPPED_BACK = "the IMU's clock stepped back: the samples were kept, and the output paused"

_Stamped = tuple[int, tuple[float, ...], ImuSample]  # the stamp and the readings, as they are used


class ClockBreak(Exception):
    """The `samples` begin another timeline."""

    def __init__(self, cause: str, samples: list[ImuSample], backward: bool) -> None:
        super().__init__(cause)
        self.samples, self.backward = samples, backward


class ImuIntake:
    def __init__(self, config: ImuConfig, journal: Journal) -> None:
        self._config = config
        self._journal = journal
        self._channels = channels(config) if channels(config) != channels(ImuConfig()) else None
        self._leap = min(LEAP, config.max_gap)
        self._calibration: int | None = None
        self._held: list[_Stamped] = []  # the batch after a leap
        self._spikes = SpikeTest()
        self._suspect: _Stamped | None = None  # it waits for the next sample
        self._step_odds = STEP_ODDS
        self._stepped = -math.inf, 0  # the stamp at the latest step, and `start_ns` before it
        self._behind: deque[tuple[float, ...]] = deque(maxlen=MAX_BEHIND)  # rows dropped just now
        self._readings: tuple[float, ...] = ()
        self._force = math.inf
        self.rate = math.inf  # rad/s; like the last two, of the last sample kept
        self.clock_stopped = False
        self.buffer = ImuBuffer()
        self.meter = RateMeter(200)
        self.start_ns: int | None = None  # the stamp of time zero

    def add(self, sample: ImuSample) -> None:
        stamp_ns = sample.stamp_ns or self._journal.stamp("IMU", 0, sample.arrival_ns)
        readings: tuple[float, ...] = (*sample.angular_velocity, *sample.acceleration)
        if self._channels:
            readings = tuple([readings[index] * factor for index, factor in self._channels])
        wx, wy, wz, ax, ay, az = readings
        rate, force = math.hypot(wx, wy, wz), math.hypot(ax, ay, az)
        usual = rate <= WIDEST_RATE and force <= WIDEST_ACCELERATION
        if not (usual or self._possible(rate, force)):
            self._journal.drop("imu_invalid", _INVALID)
            return
        self.rate, self._force = rate, force
        if self._suspect:
            self._settle(self._suspect, readings)
        if self._spikes.passes(readings):
            self._place(stamp_ns, readings, sample)
        else:
            self._suspect = stamp_ns, readings, sample

    def _settle(self, suspect: _Stamped, following: tuple[float, ...]) -> None:
        self._suspect, buffer = None, self.buffer
        spurious, variance = self._spikes.judge(suspect[1], following, buffer.period)
        if variance.any():
            buffer.add_gap(Gap(buffer.newest, buffer.newest + 2 * buffer.period, variance))
        if spurious:
            self._journal.drop("imu_spike", _SPIKE)
        else:
            self._spikes.passes(suspect[1], anyway=True)
            self._place(*suspect)

    def _place(self, stamp_ns: int, readings: tuple[float, ...], sample: ImuSample) -> None:
        """Puts the sample on the timeline, unless its stamp is in doubt."""
        if self._held and self._follows_held((stamp_ns, readings, sample)):
            return
        if self.start_ns is None:
            self.start_ns = stamp_ns
        step = (stamp_ns - self.start_ns) * 1e-9 - self.buffer.newest
        # In a fast turn even a short gap matters, and must be known before its state is published.
        lost = step * self.rate > UNMEASURED_TURN and step > GAP_PERIODS * self.buffer.period
        if ((lost or step > self._leap) and step < math.inf) or step < -MAX_STEP_BACK:
            self._held = [(stamp_ns, readings, sample)]
        else:
            self._append(stamp_ns, readings, sample)

    @property
    def problem(self) -> str | None:
        """Why no sample is of use."""
        if self.start_ns is None:
            return "waiting for IMU samples"
        return CLOCK_STOPPED if self.clock_stopped else None

    def time_of(self, stamp_ns: int) -> float:
        """Of a stamp on the IMU's clock, from before or after that clock's latest step."""
        stepped_ns, earlier_start_ns = self._stepped
        return (
            stamp_ns - (earlier_start_ns if stamp_ns < stepped_ns else self.start_ns or 0)
        ) * 1e-9

    def _possible(self, rate: float, force: float) -> bool:
        return (
            rate < MAX_RATE  # NaN fails too
            and force < MAX_ACCELERATION
            and rate <= max(WIDEST_RATE, 10 * self.rate)
            and force <= max(WIDEST_ACCELERATION, 10 * self._force)
        )

    def _follows_held(self, new: _Stamped) -> bool:
        """Settles what the leap was, unless `new` is of the same batch and so is held too."""
        held, start_ns = self._held, self.start_ns or 0
        step = (new[0] - held[-1][0]) * 1e-9
        if 0 <= step <= self.buffer.batching and len(held) * self.buffer.period < STOPPED:
            held.append(new)
            return True
        self._held = []
        leap = (held[0][0] - start_ns) * 1e-9 - self.buffer.newest
        goes_on = (new[0] - start_ns) * 1e-9 - self.buffer.newest
        if step < 0 or abs(goes_on) < min(step, abs(leap)):
            for _ in held:
                self._journal.drop("imu_stray_stamp", "dropping IMU samples with stray stamps")
            self._step_odds = STEP_ODDS_AFTER_STRAY if goes_on > self._leap else STEP_ODDS
            return False
        if cause := self._break(leap):
            raise ClockBreak(cause, [sample for *_, sample in (*held, new)], leap < 0)
        if leap - (len(held) - 1) * self.buffer.period > self._leap or self._step_odds > STEP_ODDS:
            self._bridge(leap, held[0])
        for each in held:
            self._append(*each)
        return False

    def _bridge(self, leap: float, first: _Stamped) -> None:
        """Takes the leap out of the timeline if it is more likely a step of the clock."""
        buffer, odds, self._step_odds = self.buffer, self._step_odds, STEP_ODDS
        before, after = buffer.newest, np.array((buffer.newest + leap, *first[1]))
        stepped = step_probability(buffer.within(before - LOOK_BACK - leap, before), after, odds)
        if stepped > 0.5 and self.start_ns is not None:
            self._stepped = first[0] - round(leap / 2 * 1e9), self.start_ns
            self.start_ns += round((leap - buffer.period) * 1e9)
        variance = min(stepped, max(1 - stepped, WITH_LOSS)) * mistimed(after, leap)
        buffer.add_gap(Gap(before, before + buffer.period, variance))

    def _break(self, leap: float) -> str | None:
        if leap < 0:
            return f"IMU time jumped back by {-leap:.1f} s"
        if leap > CLOCK_SET:
            return f"the IMU's clock was set forward, by {leap:.0f} s"
        return f"IMU gap of {leap:.2f} s, over imu.max_gap" if leap > self._config.max_gap else None

    def _append(self, stamp_ns: int, readings: tuple[float, ...], sample: ImuSample) -> None:
        buffer = self.buffer
        time, before = (stamp_ns - (self.start_ns or 0)) * 1e-9, buffer.newest
        self.clock_stopped = (
            time - before <= buffer.batching and buffer.batch_size * buffer.period > STOPPED
        )
        if self.clock_stopped:
            self._journal.drop("imu_clock_stopped")
            return
        if time < before or (time == before and readings == self._readings):
            self._journal.drop("imu_out_of_order", _BACKWARD)
            if time < before:
                self._behind.append((time, *readings))
            return
        if self._behind:
            time = self._catch_up(time)
        self._readings = readings
        buffer.append((time, *readings))
        self.meter.stamps_ns.append(stamp_ns)
        if sample.clipped or sample.calibration != self._calibration:
            self._note_flags(sample, time)

    def _catch_up(self, time: float) -> float:
        """The stamps have passed the newest again. Gives this sample's `time` on the timeline.

        If the clock stepped back, the samples that were set aside meanwhile did happen.
        """
        buffer, rows = self.buffer, list(self._behind)
        self._behind.clear()
        span, before = rows[-1][0] - rows[0][0], buffer.newest
        if span <= 0:
            return time
        in_order = all(first[0] <= second[0] for first, second in pairwise(rows))
        if not in_order or time - rows[-1][0] > RUNS_ON * buffer.period:  # late or repeated ones
            buffer.add_gap(Gap(buffer.settled, time, mistimed(np.mean(rows, axis=0), span)))
            return time
        step, start_ns = before + buffer.period - rows[0][0], self.start_ns or 0
        self._stepped = start_ns + round(before * 1e9), start_ns
        self.start_ns = start_ns - round(step * 1e9)
        self._journal.take_back("imu_out_of_order", len(rows), _STEPPED_BACK)
        for then, *readings in rows:
            buffer.append((then + step, *readings))
        return time + step

    def _note_flags(self, sample: ImuSample, time: float) -> None:
        if sample.clipped:
            sources = enumerate(channels(self._config))
            mask = sum((sample.clipped >> index & 1) << i for i, (index, _) in sources)
            self.buffer.clipped.append((time, mask))
        if self._calibration not in (None, sample.calibration):
            self.buffer.recalibrated = time
        self._calibration = sample.calibration
