"""Chooses the origin of ENU: the first fix that the following ones agree with.

A receiver may begin by reporting the place where it was last switched off.
"""

from __future__ import annotations

import math

from ...geodesy import EnuFrame
from ...measurements import Vector3

AGREEING = 5  # fixes, with the origin itself; fewer than the checks need for a declaration
# A fix agrees if a vehicle can have got there: a poor receiver's error in m, and a speed in m/s.
FIX_ERROR, FASTEST = 200.0, 150.0


class Origin:
    """It outlives restarts. Until it is confirmed, `frame` is that of a candidate."""

    def __init__(self, stated: Vector3) -> None:
        self.frame = EnuFrame(stated) if any(stated) else None
        self._agreeing = AGREEING if self.frame else 0
        self._time = 0.0  # of the candidate

    @property
    def confirmed(self) -> Vector3 | None:
        return self.frame.origin if self.frame and self._agreeing >= AGREEING else None

    def confirm(self) -> None:
        """For when a state is published in the candidate's frame."""
        self._agreeing = AGREEING

    def update(self, place: Vector3, time: float) -> tuple[EnuFrame, float]:
        """The frame for this fix, and the metres by which it has moved the candidate."""
        apart = 0.0
        if self.frame and self._agreeing < AGREEING:
            # Heights are left out, since the candidate may have had none.
            apart = math.hypot(*self.frame.to_enu(*place[:2], self.frame.origin[2]))
            if apart < FIX_ERROR + FASTEST * abs(time - self._time):
                apart = 0.0
        if self.frame is None or apart:
            self.frame, self._agreeing, self._time = EnuFrame(place), 0, time
        self._agreeing += 1
        return self.frame, apart
