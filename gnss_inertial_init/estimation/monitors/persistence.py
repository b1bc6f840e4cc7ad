"""The consistency checks' one persistence test. Real receivers disagree with an IMU for moments."""

from __future__ import annotations

from collections import deque
from dataclasses import replace

from ..supervisor import DIVERGED, SUSTAINED, Check, Finding, Verdict


class Persistence:
    """For one check in one attempt."""

    def __init__(self, check: Check) -> None:
        self._check = check
        self._past: deque[Finding] = deque()

    def update(self, finding: Finding, initialized: bool) -> Finding:
        """Once initialized, the statistic is the least that it has been for SUSTAINED seconds."""
        if finding.verdict is Verdict.UNTESTED:
            return finding
        self._past.append(finding)
        while len(self._past) > 1 and finding.time - self._past[1].time >= DIVERGED:
            self._past.popleft()
        if self._least(DIVERGED) > self._check.withdraw:
            return replace(finding, verdict=Verdict.FAIL)
        if not initialized:
            return finding
        return self._check.judge(self._least(SUSTAINED), finding.time, finding.message, initialized)

    def _least(self, span: float) -> float:
        least = self._past[-1].statistic
        for finding in reversed(self._past):
            least = min(least, finding.statistic)
            if self._past[-1].time - finding.time >= span:
                return least
        return 0.0
