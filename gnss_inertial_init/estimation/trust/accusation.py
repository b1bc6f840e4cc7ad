"""Names a miswiring, once the odds leave no doubt of it. Withholding takes less than naming."""

from __future__ import annotations

from ...config import ImuConfig
from ...geodesy import Array
from ..isolation.hypotheses import IN_DEGREES, describe
from ..isolation.rigid_fit import PROVEN
from .streak import Streak

CLOSE = 3.0  # log odds within which a reading counts as a contender
NAMED = 0.7 * PROVEN  # enough after a striking misfit
LASTING = 10.0  # s of suspicion that count as much as one


class Accusation:
    def __init__(self, imu: ImuConfig) -> None:
        self._imu = imu
        self.fault: tuple[str, str] | None = None
        self._candidate: str | None = None  # of the last examination
        self._struck = False
        self._suspected = Streak()

    def note(self, time: float, suspicious: bool, striking: bool) -> None:
        """`striking` if a rival has just fitted far better than any smoothing receiver explains."""
        self._struck = suspicious and (self._struck or striking)
        self._suspected.note(time, suspicious)

    def conclude(self, scores: Array, clock_in_doubt: bool) -> None:
        """`scores` are minus the log odds against the best, by order and mirror."""
        before, self._candidate = self._candidate, None
        if scores[0, 0] > (NAMED if self._struck else PROVEN):
            order, mirror = divmod(int(scores.argmin()), 2)
            contenders = scores < CLOSE
            contenders[0, 1] |= scores[0, 1] < 2 * CLOSE  # at first it looks like one axis
            name, sentence = describe(contenders, (order, mirror), self._imu)
            self._candidate = name
            if name == "axes":  # the vaguest name, which gives way to any other
                sure = not (contenders[IN_DEGREES].any() or self.fault)
            else:
                sure = name == before or scores[0, 0] > 1.5 * PROVEN
            plain = self._struck or self._suspected.length > LASTING
            if sure and plain and not clock_in_doubt:
                self.fault = name, sentence
        elif scores.ravel()[1:].min() - scores[0, 0] > PROVEN:
            self.fault = None
