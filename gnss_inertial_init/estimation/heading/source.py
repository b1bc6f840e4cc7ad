"""A heading source's standing, and what has been found for and against it."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import Literal

from .angle import CONFIRMING, LIMIT, UNTESTED, Angle
from .gyro_frame import GyroFrame
from .readings import Readings

Standing = Literal["unverified", "trusted", "in_conflict", "rejected"]
# The motion confirms or contradicts a source, it strays from the gyro, or the other disputes it.
Evidence = Literal["confirmed", "contradicted", "strayed", "disputed"]

LASTING = 1.5  # s for which evidence must hold: longer than a wild reading at 1 Hz does


def revised(standing: Standing, lasting: Collection[Evidence]) -> Standing:
    """The only place that decides a source's standing."""
    if "contradicted" in lasting:
        return "rejected"
    if "strayed" in lasting or "disputed" in lasting:
        return "rejected" if standing == "rejected" else "in_conflict"
    return "trusted" if "confirmed" in lasting else standing


class Source:
    name: str  # in messages
    problem: str | None = None  # why it has no usable readings

    def __init__(self, readings: Readings, verified: bool) -> None:
        self._readings, self._verified = readings, verified
        self.stated_sigma = 0.0  # of the latest reading
        self.reset()

    def reset(self) -> None:
        self.standing: Standing = "trusted" if self._verified else "unverified"
        self._evidence: dict[Evidence, tuple[float, float]] = {}  # since when, and by what angle
        self._with_motion = UNTESTED  # the most exact comparison, with the motion's sigma
        self.offset: Angle | None = None  # the same, where a constant explains the readings
        self.opposed_by: tuple[Evidence, float] | None = None  # the last that lasted
        self.confirmed = self.strayed = self.mirrored = False  # at any time
        self._readings.forget()

    @property
    def doubted(self) -> bool:
        """Something speaks against it, though perhaps not for long enough yet."""
        return any(evidence != "confirmed" for evidence in self._evidence)

    @property
    def least_sigma(self) -> float:
        """A source is worth no more than the heading that confirmed it, or than its own offset."""
        offset, sigma = self._with_motion
        if self._verified and not self.opposed_by:
            return max(abs(offset) - sigma, 0.0)
        return max(abs(offset), sigma)

    def heading(self, frame: GyroFrame) -> Angle | None:
        """The gyro frame's."""
        return self._readings.heading(frame)

    def judge(
        self, frame: GyroFrame, with_motion: Angle, with_other: Angle, exact: Angle | None
    ) -> None:
        """`exact` is the motion's heading, if that is fit to confirm a source."""
        self._note("contradicted", with_motion.sigmas > LIMIT, frame.time, with_motion)
        self._note("disputed", with_other.sigmas > LIMIT, frame.time, with_other)
        agrees = exact is not None and with_motion.sigmas < CONFIRMING and not self.doubted
        self._note("confirmed", agrees, frame.time, with_motion)
        if exact and exact.sigma <= self._with_motion.sigma:
            self._with_motion = Angle(with_motion.value, exact.sigma)
        if exact and not self.strayed and (offset := self._offset(exact, frame)):
            known = self.offset or UNTESTED
            if offset.sigma <= known.sigma or offset.minus(known).sigmas > LIMIT:
                self.offset = offset
        self._conclude(frame.time - LASTING)

    def interrupt(self, frame: GyroFrame | None, same_timeline: bool) -> None:
        """The estimate is given up, perhaps for a fault of the gyro. Any doubt stands."""
        if self.doubted:
            self._conclude(math.inf)
        self._evidence.clear()
        if frame:
            self._readings.usable_after = frame.time
        else:
            self._readings.forget()

    def _offset(self, motion: Angle, frame: GyroFrame) -> Angle | None:
        return self._readings.offset(motion, frame)

    def _add(self, measured: Angle, time: float, frame: GyroFrame) -> bool:
        """False if it points too steeply."""
        self.stated_sigma = measured.sigma
        if (with_gyro := self._readings.add(measured, time, frame)) is not None:
            self._note("strayed", with_gyro.sigmas > LIMIT, frame.time, with_gyro)
            self._conclude(frame.time - LASTING)
        return with_gyro is not None

    def _note(self, evidence: Evidence, holds: bool, time: float, angle: Angle) -> None:
        since, _ = self._evidence.pop(evidence, (time, 0.0))
        if holds:
            self._evidence[evidence] = since, angle.value

    def _conclude(self, begun_by: float) -> None:
        lasting = {name: by for name, (since, by) in self._evidence.items() if since <= begun_by}
        self.standing = revised(self.standing, lasting)
        self.confirmed |= "confirmed" in lasting
        for evidence in ("disputed", "strayed", "contradicted"):
            if evidence in lasting:
                self.opposed_by = evidence, lasting[evidence]
        if "strayed" in lasting:  # it starts afresh, so that motion can confirm it as it is now
            self.mirrored |= self._readings.turn_the_other_way()
            self.strayed, self.offset, self._with_motion = True, None, UNTESTED
            self._readings.forget()
            del self._evidence["strayed"]
