"""What befalls the fixes."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from scipy.spatial.transform import Rotation

from ...geodesy import Array, EnuFrame
from ...measurements import NANOSECONDS, Fix
from ...parameters import parameter
from ...recordings.common import quaternions
from ...recordings.common.recording import Reference
from .mishap import TIME, Lasting, Mishap, Stage, Stream, seconds

_ADMITTED = 0.4  # the share of its error that a jammed receiver reports as its sigma
_FADED = 0.4  # the error just before the fixes vanish, over that at which they return
_FLOAT_WANDER = 0.03  # of a float solution's error, from one fix to the next
_SWAY_PERIODS = (4.0, 12.0)  # s in which the error swings while they fade


@dataclass(frozen=True)
class Outage(Lasting):
    """No fix arrives."""

    stage = Stage.LOSS

    def apply(self, stream: Stream, zero_ns: int, rng: Generator) -> Stream:
        return (m for m in stream if not (isinstance(m, Fix) and self.covers(m, zero_ns)))


@dataclass(frozen=True)
class SlowFixes(Lasting):
    """The receiver drops its rate."""

    stage = Stage.LOSS
    interval: float = parameter(1.0, "between fixes", "s", (0.01, 1000))

    def apply(self, stream: Stream, zero_ns: int, rng: Generator) -> Stream:
        return self.thinned(stream, Fix, zero_ns, self.interval)


@dataclass(frozen=True)
class LostFixes(Lasting):
    """Single fixes are lost at random."""

    stage = Stage.LOSS
    share: float = parameter(0.3, "of the fixes that is lost", "", (0, 1))

    def apply(self, stream: Stream, zero_ns: int, rng: Generator) -> Stream:
        for each in stream:
            at_risk = isinstance(each, Fix) and self.covers(each, zero_ns)
            if not (at_risk and rng.random() < self.share):
                yield each


@dataclass(frozen=True)
class FrozenReceiver(Lasting):
    """One position is repeated under new stamps. On a vehicle at rest, that is a static hold."""

    stage = Stage.DELIVERY

    def apply(self, stream: Stream, zero_ns: int, rng: Generator) -> Stream:
        held: Fix | None = None
        for each in stream:
            if not isinstance(each, Fix):
                yield each
            elif held and self.covers(each, zero_ns):
                yield replace(held, stamp_ns=each.stamp_ns, arrival_ns=each.arrival_ns)
            else:
                yield (held := each)


@dataclass(frozen=True)
class Jamming(Lasting):
    """Fixes fade, vanish from the start to the end, and return far off and converging."""

    fade: float = parameter(10.0, "before the start, in which the error grows", "s", TIME)
    offset: float = parameter(25.0, "at which they return", "m", (0, 10_000))
    settling: float = parameter(5.0, "time constant of that error", "s", (0.1, 1000))

    def apply(self, stream: Stream, zero_ns: int, rng: Generator) -> Stream:
        bearing, *phases = rng.uniform(0, math.tau, 4)
        periods = rng.uniform(*_SWAY_PERIODS, 3)
        for each in stream:
            time = seconds(each, zero_ns)
            if not isinstance(each, Fix) or time < self.start - self.fade:
                yield each
            elif time < self.start:
                size = _FADED * self.offset * (1 - (self.start - time) / self.fade) ** 2
                yield _moved(each, size, np.sin(math.tau * time / periods + phases))
            elif time >= self.end:
                size = self.offset * math.exp((self.end - time) / self.settling)
                yield _moved(each, size, np.array([math.cos(bearing), math.sin(bearing), 0.0]))


@dataclass(frozen=True)
class RtkFlips(Lasting):
    """An RTK receiver loses and regains its integer ambiguities, and reports its sigma rightly."""

    period: float = parameter(10.0, "in each state, on average", "s", (0.1, 1000))
    error: float = parameter(0.3, "of the float solution, on each axis", "m", (0, 100))

    def apply(self, stream: Stream, zero_ns: int, rng: Generator) -> Stream:
        until, floating, error = self.start + rng.exponential(self.period), False, np.zeros(3)
        for each in stream:
            if isinstance(each, Fix) and seconds(each, zero_ns) > until:
                until += rng.exponential(self.period)
                floating, error = not floating, self.error * rng.normal(size=3)
            if isinstance(each, Fix) and floating and self.covers(each, zero_ns):
                error = error + _FLOAT_WANDER * self.error * rng.normal(size=3)
                sigma = (self.error, self.error, self.error)
                each = replace(_moved(each, 1.0, error), sigma_enu=sigma)
            yield each


@dataclass(frozen=True)
class DeadReckoning(Lasting):
    """The receiver loses the sky, and carries on at its last velocity with a good status."""

    def apply(self, stream: Stream, zero_ns: int, rng: Generator) -> Stream:
        seen: deque[tuple[float, Array]] = deque(maxlen=3)
        for each in stream:
            if isinstance(each, Fix):
                time = seconds(each, zero_ns)
                if self.covers(each, zero_ns) and len(seen) > 1:
                    (first, origin), (last, place) = seen[0], seen[-1]
                    there = place + (place - origin) * (time - last) / (last - first)
                    latitude, longitude, altitude = there.tolist()
                    each = replace(each, latitude=latitude, longitude=longitude, altitude=altitude)
                else:
                    seen.append((time, np.array((each.latitude, each.longitude, each.altitude))))
            yield each


@dataclass(frozen=True)
class NoisyFixes(Lasting):
    """White error that the reported sigma leaves out."""

    error: float = parameter(5.0, "on each axis", "m", (0, 10_000))

    def apply(self, stream: Stream, zero_ns: int, rng: Generator) -> Stream:
        for each in stream:
            if isinstance(each, Fix) and self.covers(each, zero_ns):
                moved = _moved(each, self.error, rng.normal(size=3))
                each = replace(moved, sigma_enu=each.sigma_enu)
            yield each


@dataclass(frozen=True)
class Teleported(Mishap):
    """A simulator puts the vehicle down elsewhere, facing another way. The IMU shows none of it."""

    at: float = parameter(30.0, "when", "s", TIME)
    turn: float = parameter(90.0, "counter-clockwise", "deg", (-360, 360))
    distance: float = parameter(50.0, "to the east", "m", (0, 10_000))

    def apply(self, stream: Stream, zero_ns: int, rng: Generator) -> Stream:
        frame, turn = None, Rotation.from_euler("z", self.turn, degrees=True)
        for each in stream:
            if isinstance(each, Fix) and seconds(each, zero_ns) >= self.at:
                place = each.latitude, each.longitude, each.altitude
                frame = frame or EnuFrame(place)
                there = turn.apply(frame.to_enu(*place)) + np.array((self.distance, 0.0, 0.0))
                latitude, longitude, altitude = frame.to_geodetic(there)
                each = replace(each, latitude=latitude, longitude=longitude, altitude=altitude)
            yield each

    def reference(self, truth: Reference, zero_ns: int) -> Reference:
        """Of the attitude alone."""
        after = truth.stamps_ns >= zero_ns + self.at * NANOSECONDS
        turn = Rotation.from_euler("z", self.turn, degrees=True).as_quat()
        turned = quaternions.multiply(turn, truth.orientation_xyzw)
        attitudes = np.where(after[:, None], turned, truth.orientation_xyzw)
        return replace(truth, orientation_xyzw=attitudes, position_enu=None, velocity_enu=None)


def _moved(fix: Fix, size: float, direction_enu: Array) -> Fix:
    # By a step of a metre, so that an error that has died away changes no digit.
    north, east, _ = EnuFrame((fix.latitude, fix.longitude, 0.0)).to_geodetic(direction_enu)
    latitude = fix.latitude + size * (north - fix.latitude)
    longitude = math.remainder(
        fix.longitude + size * math.remainder(east - fix.longitude, 360), 360
    )
    sigma = fix.sigma_enu
    if sigma and min(sigma) > 0:
        x, y, z = (part + _ADMITTED * size for part in sigma)
        sigma = (x, y, z)
    return replace(
        fix,
        latitude=latitude,
        longitude=longitude,
        altitude=fix.altitude + size * float(direction_enu[2]),
        sigma_enu=sigma,
    )
