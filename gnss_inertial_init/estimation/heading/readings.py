"""One source's recent readings, carried by the gyro: the yaw that they give, and how they agree."""

from __future__ import annotations

import math

import numpy as np

from ...geodesy import Array
from .angle import LIMIT, UNTESTED, USUAL, Angle, mean_and_scatter, wrapped
from .gyro_frame import GyroFrame

MEMORY = 60.0  # s of readings that a new one is compared with
AVERAGED = 5  # readings
LATENCY = 0.15  # s; the sigma of a stamp's error, until a turn shows that it is less
STEADY = 0.05  # rad/s; in a slower turn, a late stamp cannot pass for an offset
WARMING = 2e-5  # rad/s^2: how fast a cheap gyro's bias moves with temperature
STEEPEST = math.sin(math.radians(60))  # beyond this elevation, a small tilt is a large yaw
_READING = np.dtype([
    ("time", float), ("heading", float),  # of the gyro frame, according to this reading
    ("yaw", float), ("rate", float),  # of the measured direction in that frame
    ("variance", float), ("spoilt", float, 3),
])  # fmt: skip


class Readings:
    def __init__(self, direction: Array, least: int) -> None:
        """`direction` is the measured one, in the IMU's axes. `least` must agree to give a yaw."""
        self._direction, self._least = direction, least
        self._agreed = np.zeros(0, _READING)
        self._strays = np.zeros(0, _READING)  # the latest, while they disagree with those
        self._latency = LATENCY
        self._drifted = 0.0  # rad by which the agreed ones have moved against the gyro
        self._warmed = 0.0  # rad/s of such drift that is put down to the gyro
        self.usable_after = -math.inf  # earlier ones serve only for comparison

    def add(self, measured: Angle, time: float, frame: GyroFrame) -> Angle | None:
        """Returns its worst disagreement with an earlier one; None if it is too steep to use."""
        east, north, up = (frame.at(time) @ self._direction).tolist()
        if abs(up) > STEEPEST:
            return None
        yaw, before = math.atan2(north, east), frame.at(time - LATENCY) @ self._direction
        rate = abs(math.remainder(yaw - math.atan2(before[1], before[0]), math.tau)) / LATENCY
        heading = measured.minus(Angle(yaw, math.sqrt(frame.tilt_variance * up**2 / (1 - up**2))))
        if rate > STEADY and (earlier := self.heading(frame)):
            self._latency = min(self._latency, math.hypot(*heading.minus(earlier)) / rate)
        variance = heading.sigma**2 + (self._latency * rate) ** 2
        new = np.array([(frame.time, heading.value, yaw, rate, variance, frame.spoilt)], _READING)

        agreed, worst = self._agreed, UNTESTED
        if len(agreed):
            apart = wrapped(heading.value - agreed["heading"])
            sigmas = np.sqrt(variance + self._variances(frame))
            place = (np.abs(apart) / sigmas).argmax()
            worst = Angle(float(apart[place]), float(sigmas[place]))
        if worst.sigmas <= LIMIT:
            self._drifted, self._strays = worst.unexplained, new[:0]
            self._agreed = np.append(agreed[agreed["time"] > frame.time - MEMORY], new)
            # A drift against the gyro may be the gyro's own, if it has grown slowly enough.
            elapsed = min(frame.time - agreed["time"].max(initial=0.0), 1.0)
            most = WARMING * elapsed
            self._warmed += min(max(abs(self._slope()) - self._warmed, -most), most)
        elif len(agreed) < self._least:  # the wild one may have been the first
            self._agreed = new
            return UNTESTED
        else:
            self._strays = np.append(self._strays, new)
        return worst

    def forget(self) -> None:
        self._agreed, self._strays = self._agreed[:0], self._strays[:0]
        self.usable_after = -math.inf

    def heading(self, frame: GyroFrame) -> Angle | None:
        """The gyro frame's, by the most exact readings. They share most of their error."""
        usable = self._agreed["time"] > self.usable_after
        if usable.sum() < self._least:
            return None
        variances = self._variances(frame)[usable]
        best = variances.argsort()[:AVERAGED]
        mean = mean_and_scatter(self._agreed["heading"][usable][best]).value
        return Angle(mean, math.sqrt(variances[best].mean() + self._drifted**2))

    def turn_the_other_way(self) -> bool:
        """Whether their mirror image would follow the gyro, where they do not."""
        both = np.append(self._agreed, self._strays)
        as_read = mean_and_scatter(both["heading"]).sigma
        mirrored = mean_and_scatter(both["heading"] + 2 * both["yaw"]).sigma
        return mirrored < min(as_read / 2, math.sqrt(both["variance"].mean()))

    def offset(self, motion: Angle, frame: GyroFrame) -> Angle | None:
        """From the motion's heading, unless a delay or a mirror image may explain it too."""
        agreed, heading = self._agreed, self.heading(frame)
        if heading is None or agreed["rate"].min() > STEADY:
            return None
        # Until the vehicle has turned, a wrong convention looks like an offset.
        axis = mean_and_scatter(agreed["heading"] + 2 * agreed["yaw"] + motion.value)
        off_axis = abs(math.remainder(axis.value, math.pi / 2))
        alike = axis.sigma < mean_and_scatter(agreed["heading"]).sigma + heading.sigma
        if alike and off_axis < LIMIT * motion.sigma + heading.sigma:
            return None
        moved = self._slope() * np.ptp(agreed["time"])
        return Angle(heading.minus(motion).value, math.hypot(motion.sigma, moved))

    def _slope(self) -> float:
        """In rad/s, of the agreed readings against the gyro."""
        times, headings = self._agreed["time"], self._agreed["heading"]
        ages = times - times.mean()
        return float(ages @ wrapped(headings - headings[-1]) / (ages @ ages + 1e-9))

    def _variances(self, frame: GyroFrame) -> Array:
        agreed = self._agreed
        warmed = self._warmed * (frame.time - agreed["time"]) / USUAL
        variances: Array = agreed["variance"] + frame.variance_since(agreed["spoilt"]) + warmed**2
        return variances
