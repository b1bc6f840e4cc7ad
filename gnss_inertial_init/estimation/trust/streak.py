"""For how long a condition has held without a break."""

from __future__ import annotations

import math


class Streak:
    def __init__(self) -> None:
        self.length = -math.inf
        self._since = math.inf

    def note(self, time: float, holds: bool) -> None:
        self._since = min(self._since, time) if holds else math.inf
        self.length = time - self._since
