"""Screens fixes, orders them by stamp and hands them over once the IMU has caught up."""

from __future__ import annotations

import bisect
import math
import statistics
from collections import deque
from dataclasses import dataclass, field, replace

import numpy as np

from ...config import GnssConfig
from ...geodesy import Array, normal_gravity
from ...measurements import Fix
from .cadence import Cadence, Nominal, Tick
from .imu_intake import ImuIntake
from .journal import Journal, RateMeter
from .origin import Origin
from .receivers import Receivers

MAX_OFFSET = 5.0  # s between a fix's stamp and the IMU's clock; more is another clock
STALLED_NS = 1_000_000_000
MAX_PENDING = 512
MAX_HOLD = 1.0  # s that a fix may wait for an earlier one
STALE_SPAN = 1.05  # s for which an unchanged position counts as a copy, not a measurement
SETTLING = 2.0  # s over which the reported sigma is averaged
STEADY_SIGMA = 0.15  # the share by which it varies as satellites come and go
SAME_GRAVITY = 10.0  # m
MAX_ALTITUDE = 1e5
METRES_PER_DEGREE = 111_320.0
IMU_STOPPED = "the IMU has stopped, while fixes go on"


@dataclass(frozen=True, eq=False)
class LocalFix:
    time: float  # s on the IMU's clock, with `gnss.delay` taken off
    position: Array  # ENU
    sigma: Array  # horizontal and vertical, as reported or configured
    has_altitude: bool
    rounding: float  # m; the error that too few digits alone would cause
    gravity: Array  # ENU; far from the origin it is not along the third axis
    tick: Tick
    switched: bool = False  # it is the first from another receiver
    unsettled: float = 0.0  # m by which the reported sigma is off its recent level
    repeated: bool = False  # its latitude and longitude are those of the fix before
    origin_moved: float = 0.0  # m; the fixes before it were in another frame, and are void
    nominal: Nominal = field(default_factory=dict)  # of this and earlier fixes, as now estimated
    skipped: tuple[LocalFix, ...] = ()  # those just before it that were tested, and got no epoch


class FixIntake:
    def __init__(self, config: GnssConfig, journal: Journal, origin: Origin) -> None:
        self._config = config
        self._journal = journal
        self._origin = origin
        self.meter = RateMeter(20)
        self.problem: str | None = None  # why the latest fix was of no use
        self.pending: list[tuple[int, Fix]] = []
        self._offsets: deque[float] = deque(maxlen=15)
        self._heard: deque[tuple[float, int]] = deque(maxlen=100)  # the IMU's time at each stamp
        self._taken: deque[Fix] = deque(maxlen=10)
        self._last_time = -math.inf  # of any fix that left the queue
        self._taken_time = -math.inf
        self._taken_tick = Tick(-math.inf, -math.inf)
        self._hold = 0.0
        self._level: tuple[float, float] | None = None  # a time, and the mean sigma up to it
        self._gravity = [math.inf] * 3, np.zeros(3)  # where it was last worked out, and as what
        self._cadence = Cadence()
        self._receivers = Receivers(journal)
        self.first_time = math.inf  # also of those that came before the IMU
        self._altitude = origin.frame.origin[2] if origin.frame else 0.0

    def add(self, fix: Fix, imu: ImuIntake) -> None:
        stamp_ns = self._journal.stamp("fix", fix.stamp_ns, fix.arrival_ns)
        if not self._receivers.follows(fix.receiver, stamp_ns, fix.status != -1 and _on_globe(fix)):
            return
        self.meter.stamps_ns.append(stamp_ns)
        if self._receivers.ignores_names:
            fix = replace(fix, receiver="")
        if (name := self._config.negate) != "none":
            fix = replace(fix, **{name: -getattr(fix, name)})
        if fix.stamp_ns or not fix.arrival_ns:  # an arrival time is on no receiver's clock
            stamp_ns -= round(self._config.delay * 1e9)
        self.problem = self._value_problem(fix) or self._clock_problem(stamp_ns, imu)
        if self.problem:
            return
        bisect.insort(self.pending, (stamp_ns, fix), key=lambda entry: entry[0])
        if len(self.pending) > MAX_PENDING:
            del self.pending[0]
            self._journal.drop("fix_without_imu")

    def take(self, imu: ImuIntake, lead: float) -> LocalFix | None:
        """The next fix for which the IMU has run `lead` seconds past its stamp."""
        while self.pending and imu.start_ns is not None:
            time = imu.time_of(self.pending[0][0])
            if time + max(lead, self._hold) > imu.buffer.settled:
                break
            _, fix = self.pending.pop(0)
            self.first_time = min(self.first_time, time)
            if not self._in_order(time, imu):
                continue
            self._last_time = time
            nominal = self._cadence.place(time)
            tick = Tick(time, nominal.get(time, time))
            time = min(tick.nominal, time + lead)  # the IMU may not have run further
            if self._is_new(fix, time, tick, nominal):
                switched = bool(self._taken) and fix.receiver != self._taken[-1].receiver
                self._taken.append(fix)
                self._taken_time, self._taken_tick = time, tick
                return self._local(fix, time, tick, nominal, switched)
        return None

    def _value_problem(self, fix: Fix) -> str | None:
        if fix.status == -1:
            self._journal.drop("no_fix")
            return "the receiver reports no fix"
        if not _on_globe(fix):
            text = f"dropping fixes at latitude {fix.latitude:g}, longitude {fix.longitude:g}"
            self._journal.drop("fix_invalid", text)
            return text
        if fix.status == -2:
            self._journal.warn("status_unset", "fix status is unset (-2): going by the numbers")
        return None

    def _clock_problem(self, stamp_ns: int, imu: ImuIntake) -> str | None:
        if imu.start_ns is None:
            return None
        offset = (stamp_ns - imu.start_ns) * 1e-9 - imu.buffer.newest
        self._heard.append((imu.buffer.newest, stamp_ns))
        if abs(offset) <= MAX_OFFSET:
            self._offsets.clear()
            return None
        self._offsets.append(offset)
        if imu.clock_stopped or (imu.meter.rate and self._imu_stalled(imu)):
            self._journal.drop("fix_without_imu")
            return IMU_STOPPED
        self._journal.drop("fix_off_clock")
        typical = statistics.median(self._offsets)
        if len(self._offsets) < 3:
            return f"a fix is stamped {offset:+.1f} s from the IMU's clock"
        self.pending.clear()
        text = (
            f"fix stamps are {abs(typical):.1f} s {'ahead of' if typical > 0 else 'behind'} the "
            f"IMU's clock: set gnss.delay to {typical + self._config.delay:.1f}"
            ", or run `calibrate`"
        )
        self._journal.warn("fix_off_clock", text)
        return text

    def _imu_stalled(self, imu: ImuIntake) -> bool:
        """Whether no sample has come while the fixes' stamps went on for a second."""
        stamps = [stamp for newest, stamp in self._heard if newest == imu.buffer.newest]
        return (
            len(stamps) >= 3 and max(stamps) - min(stamps) > STALLED_NS and stamps == sorted(stamps)
        )

    def _in_order(self, time: float, imu: ImuIntake) -> bool:
        if time < imu.buffer.samples[0, 0]:
            self._journal.drop("fix_without_imu")
        elif time == self._last_time:
            self._journal.drop("fix_same_stamp")
        elif time < self._last_time:
            self._hold = min(max(self._hold, imu.buffer.newest - time + 0.05), MAX_HOLD)
            self._journal.drop(
                "fix_out_of_order", "fixes arrive out of order: holding them back to sort them"
            )
        else:
            return True
        return False

    def _is_new(self, fix: Fix, time: float, tick: Tick, nominal: Nominal) -> bool:
        since = time - self._taken_time
        apart = tick.nominal - nominal.get(*self._taken_tick)
        if apart < self._config.min_interval or since < self._config.min_interval / 4:
            self._journal.drop("fix_thinned")
        elif since < STALE_SPAN and _same_position(fix, self._taken[-1]):
            self._journal.drop("fix_repeated")
        else:
            return True
        return False

    def _local(
        self, fix: Fix, time: float, tick: Tick, nominal: Nominal, switched: bool
    ) -> LocalFix:
        has_altitude = abs(fix.altitude) < MAX_ALTITUDE
        if has_altitude:
            self._altitude = fix.altitude
        else:
            self._journal.warn("no_altitude", "fixes lack altitude: using the horizontal part")
        where = (fix.latitude, fix.longitude, self._altitude)
        frame, origin_moved = self._origin.update(where, time)
        position = frame.to_enu(*where)
        if origin_moved or math.dist(position.tolist(), self._gravity[0]) > SAME_GRAVITY:
            up = frame.to_enu(fix.latitude, fix.longitude, self._altitude + 1) - position
            self._gravity = position.tolist(), -normal_gravity(fix.latitude, self._altitude) * up
        gravity = self._gravity[1]
        sigma, rounding = self._sigma(fix), self._rounding()
        places = [(each.latitude, each.longitude) for each in list(self._taken)[-2:]]
        repeated = len(places) == 2 and places[0] == places[1]
        return LocalFix(
            time,
            position,
            sigma,
            has_altitude,
            rounding,
            gravity,
            tick,
            switched,
            self._unsettled(time, sigma[0]),
            repeated,
            origin_moved,
            nominal,
        )

    def _unsettled(self, time: float, sigma: float) -> float:
        """While the reported error grows or shrinks, as under jamming, the true one moves too."""
        then, level = self._level or (time, sigma)
        level += (sigma - level) * min(max(time - then, 0.0) / SETTLING, 1.0)
        self._level = time, level
        return max(min(abs(sigma - level), sigma) - STEADY_SIGMA * min(sigma, level), 0.0)

    def _sigma(self, fix: Fix) -> Array:
        east, north, up = fix.sigma_enu or (math.nan,) * 3
        horizontal = math.hypot(east, north) / math.sqrt(2) if min(east, north) > 0 else math.nan
        if not 0 < horizontal < math.inf:
            horizontal = self._config.sigma
            self._journal.warn(
                "no_covariance", f"fixes report no accuracy: using gnss.sigma, {horizontal:g} m"
            )
        both = horizontal, up if 0 < up < math.inf else horizontal
        return np.array([min(max(sigma, 1e-3), 1e3) for sigma in both])

    def _rounding(self) -> float:
        """Some loggers keep five or six decimals. A slow vehicle then seems to move in jumps."""
        north = _rounding_error([fix.latitude for fix in self._taken])
        east = _rounding_error([fix.longitude for fix in self._taken])
        east *= math.cos(math.radians(self._taken[-1].latitude))
        return METRES_PER_DEGREE * math.hypot(east, north) / math.sqrt(2)


def _on_globe(fix: Fix) -> bool:
    """Drivers send 0, 0 for no position."""
    latitude, longitude = abs(fix.latitude), abs(fix.longitude)
    return latitude <= 90 and longitude <= 360 and max(latitude, longitude) >= 1e-7


def _same_position(one: Fix, other: Fix) -> bool:
    return (
        one.latitude == other.latitude
        and one.longitude == other.longitude
        and not abs(one.altitude - other.altitude) > 0
    )


def _rounding_error(degrees: list[float]) -> float:
    last = degrees[-1]
    single = math.ulp(last) * 2**29  # the spacing of float32 there
    for step in sorted((1e-5, 1e-6, single), reverse=True):
        # A logger may have written the rounded value with seven decimals.
        slack = 6e-8 if step == single and len(set(degrees)) > 2 and step > 9e-7 else 1e-10
        if step > 2e-7 and all(abs(math.remainder(value, step)) < slack for value in degrees):
            # While the digits stand still, so does their error, and it does not average out.
            return step * math.sqrt(degrees.count(last) / 12)
    return 0.0
