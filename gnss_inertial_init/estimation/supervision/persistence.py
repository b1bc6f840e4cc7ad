"""The consistency checks' one persistence test. Real receivers disagree with an IMU for moments."""

from __future__ import annotations

import math

from .supervisor import DIVERGED, OVERDUE, SUSTAINED, Finding


class Persistence:
    """For one check in one attempt."""

    def __init__(self) -> None:
        self._since = math.inf  # from when the statistic has been over its threshold

    def update(self, finding: Finding, initialized: bool) -> Finding:
        over = finding.verdict == "suspect"
        self._since = min(self._since, finding.time) if over else math.inf
        lasted = finding.time - self._since
        if lasted >= DIVERGED:
            return finding._replace(verdict="fail")
        if over and initialized and lasted < SUSTAINED:
            return finding._replace(verdict="pass", lapses=finding.time + OVERDUE)
        return finding
