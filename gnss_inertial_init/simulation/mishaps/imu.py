"""What befalls IMU samples: in the sensor, in its driver and on the link."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from ...measurements import NANOSECONDS, ImuSample
from ...parameters import parameter
from .mishap import Lasting, Mishap, Stage, Stream, seconds

_LEVELLING = 1000  # messages whose mean specific force is taken as the vehicle's vertical
_SHORTEST_RUN = 0.02  # s of samples that a link loses
_THROTTLE_SWING, _THROTTLE_PERIOD = 0.25, 130.0  # the share by which an alias drifts, and in what s
_ALIAS_ALONG_Z = 0.7  # of the amplitude across it
_ALIAS_ON_GYRO = 0.02  # rad/s for each m/s^2, as in the simulator's own vibration


@dataclass(frozen=True)
class Aliasing(Lasting):
    """A rotor turns at nearly the sampling rate, so its vibration looks like slow motion."""

    frequency: float = parameter(0.3, "after aliasing; it drifts a little", "Hz", (0.01, 100))
    amplitude: float = parameter(1.0, "on the IMU's x and y", "m/s^2", (0, 100))

    def apply(self, stream: Stream, zero_ns: int, rng: Generator) -> Stream:
        throttle, level, upward, *gyro = rng.uniform(0, math.tau, 6).tolist()
        for each in stream:
            if not (isinstance(each, ImuSample) and self.covers(each, zero_ns)):
                yield each
                continue
            time = seconds(each, zero_ns)
            drift = math.sin(math.tau * time / _THROTTLE_PERIOD + throttle)
            angle = self.frequency * (math.tau * time + _THROTTLE_SWING * _THROTTLE_PERIOD * drift)
            size, (x, y, z) = self.amplitude, each.acceleration
            p, q, r = (
                rate + _ALIAS_ON_GYRO * size * math.sin(angle + phase)
                for rate, phase in zip(each.angular_velocity, gyro, strict=True)
            )
            x, y = x + size * math.cos(angle + level), y + size * math.sin(angle + level)
            z += _ALIAS_ALONG_Z * size * math.sin(angle + upward)
            yield replace(each, angular_velocity=(p, q, r), acceleration=(x, y, z))


@dataclass(frozen=True)
class WrongGyroRange(Lasting):
    """The driver takes the gyro to be in another range than it is."""

    factor: float = parameter(2.0, "on every rate", "", (1e-3, 1e3))

    def apply(self, stream: Stream, zero_ns: int, rng: Generator) -> Stream:
        for each in stream:
            if isinstance(each, ImuSample) and self.covers(each, zero_ns):
                p, q, r = (self.factor * rate for rate in each.angular_velocity)
                yield replace(each, angular_velocity=(p, q, r))
            else:
                yield each


@dataclass(frozen=True)
class WrongAccelRange(Lasting):
    """The driver takes the accelerometer to be in another range than it is."""

    factor: float = parameter(2.0, "on every reading", "", (1e-3, 1e3))

    def apply(self, stream: Stream, zero_ns: int, rng: Generator) -> Stream:
        for each in stream:
            if isinstance(each, ImuSample) and self.covers(each, zero_ns):
                x, y, z = (self.factor * part for part in each.acceleration)
                each = replace(each, acceleration=(x, y, z))
            yield each


@dataclass(frozen=True)
class ZeroedInATurn(Mishap):
    """The gyro was zeroed while it turned, so it has a bias about the vehicle's vertical alone."""

    rate: float = parameter(0.1, "of that turn", "rad/s", (-10, 10))

    def apply(self, stream: Stream, zero_ns: int, rng: Generator) -> Stream:
        first = list(itertools.islice(stream, _LEVELLING))
        up = np.sum([each.acceleration for each in first if isinstance(each, ImuSample)], axis=0)
        bias = -self.rate * up / np.linalg.norm(up)
        for each in itertools.chain(first, stream):
            if isinstance(each, ImuSample):
                p, q, r = (bias + each.angular_velocity).tolist()
                each = replace(each, angular_velocity=(p, q, r))
            yield each


@dataclass(frozen=True)
class RoundedRates(Lasting):
    """The gyro's readings come in coarse steps."""

    step: float = parameter(0.01745, "between two values", "rad/s", (1e-9, 10))

    def apply(self, stream: Stream, zero_ns: int, rng: Generator) -> Stream:
        for each in stream:
            if isinstance(each, ImuSample) and self.covers(each, zero_ns):
                p, q, r = (self.step * round(rate / self.step) for rate in each.angular_velocity)
                each = replace(each, angular_velocity=(p, q, r))
            yield each


@dataclass(frozen=True)
class Spikes(Lasting):
    """A bus error puts one axis of a single sample at full scale, now and then."""

    period: float = parameter(10.0, "between two, on average", "s", (0.01, 10_000))
    gyro: float = parameter(34.91, "its full scale; 0 spares it", "rad/s", (0, 1e3))
    accel: float = parameter(0.0, "likewise", "m/s^2", (0, 1e4))

    def apply(self, stream: Stream, zero_ns: int, rng: Generator) -> Stream:
        due, full = self.start, np.repeat((self.gyro, self.accel), 3)
        for each in stream:
            if isinstance(each, ImuSample) and due <= seconds(each, zero_ns) < self.end:
                due += self.period * rng.uniform(0.5, 1.5)
                readings = np.array((*each.angular_velocity, *each.acceleration))
                channel = rng.choice(np.flatnonzero(full))
                readings[channel] = rng.choice([-1, 1]) * full[channel]
                p, q, r, x, y, z = readings.tolist()
                each = replace(each, angular_velocity=(p, q, r), acceleration=(x, y, z))
            yield each


@dataclass(frozen=True)
class SlowImu(Lasting):
    """Only a few samples a second arrive, as over a telemetry link."""

    stage = Stage.LOSS
    rate: float = parameter(2.0, "of those", "Hz", (0.01, 1000))

    def apply(self, stream: Stream, zero_ns: int, rng: Generator) -> Stream:
        return self.thinned(stream, ImuSample, zero_ns, 1 / self.rate)


@dataclass(frozen=True)
class ImuGap(Lasting):
    """No IMU sample arrives."""

    stage = Stage.LOSS

    def apply(self, stream: Stream, zero_ns: int, rng: Generator) -> Stream:
        return (m for m in stream if not (isinstance(m, ImuSample) and self.covers(m, zero_ns)))


@dataclass(frozen=True)
class Stalls(Lasting):
    """The driver stalls at regular times, and loses the samples meanwhile."""

    stage = Stage.LOSS
    period: float = parameter(1.0, "between stalls", "s", (0.01, 1000))
    length: float = parameter(0.08, "of each", "s", (0, 100))

    def apply(self, stream: Stream, zero_ns: int, rng: Generator) -> Stream:
        first = self.start + rng.uniform(0.1, 1) * self.period
        for each in stream:
            time = seconds(each, zero_ns)
            stalled = first <= time < self.end and (time - first) % self.period < self.length
            if not (stalled and isinstance(each, ImuSample)):
                yield each


@dataclass(frozen=True)
class LossyLink(Lasting):
    """Runs of IMU samples are lost at random."""

    stage = Stage.LOSS
    share: float = parameter(0.2, "of the samples that is lost", "", (0.001, 0.9))
    longest: float = parameter(0.25, "run", "s", (_SHORTEST_RUN, 100))

    def apply(self, stream: Stream, zero_ns: int, rng: Generator) -> Stream:
        between = (_SHORTEST_RUN + self.longest) / 2 * (1 - self.share) / self.share
        lost_from = lost_until = -math.inf
        for each in stream:
            if isinstance(each, ImuSample) and self.covers(each, zero_ns):
                time = seconds(each, zero_ns)
                if time >= lost_until:  # this sample is kept, so that no two runs join
                    lost_from = time + rng.exponential(between)
                    lost_until = lost_from + rng.uniform(_SHORTEST_RUN, self.longest)
                elif time > lost_from:
                    continue
            yield each


@dataclass(frozen=True)
class Batches(Lasting):
    """IMU samples wait in a buffer, and are stamped as they leave it. Fixes overtake them."""

    stage = Stage.DELIVERY
    period: float = parameter(0.1, "between batches, at most", "s", (0.001, 10))
    spacing: float = parameter(0.0, "of the stamps within a batch", "s", (0, 0.1))
    unevenness: float = parameter(0.0, "the share by which a period may be shorter", "", (0, 0.9))

    def apply(self, stream: Stream, zero_ns: int, rng: Generator) -> Stream:
        held: list[ImuSample] = []
        due, latest_ns = self.start, zero_ns

        def release() -> Stream:
            nonlocal latest_ns
            first_ns = max(zero_ns + round(due * NANOSECONDS), latest_ns)
            for place, sample in enumerate(held):
                latest_ns = first_ns + round(place * self.spacing * NANOSECONDS)
                yield replace(sample, stamp_ns=latest_ns)
            held.clear()

        for each in stream:
            time = seconds(each, zero_ns)
            if held and time > due:
                yield from release()
            if not isinstance(each, ImuSample):
                yield each
            elif held or self.covers(each, zero_ns):
                while time > due:
                    due += self.period * (1 - self.unevenness * rng.random())
                held.append(each)
            elif time >= self.end and each.stamp_ns < latest_ns:  # behind the last batch
                yield replace(each, stamp_ns=latest_ns)
            else:
                yield each
        yield from release()
