"""Audits a heading source against the motion."""

from __future__ import annotations

import math

from ...config import Config
from ..graph.heading_source import REJECTED, SourceFit
from ..state.snapshot import Snapshot
from .supervisor import Finding, Limits, judge

REINSTATED = 2.0  # sigmas of the offset, once motion has confirmed the heading


class SourceMonitor:
    """It outlives restarts, so that a new estimate does not believe a rejected source again."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self.rejected = self._used = False
        self.warning: str | None = None

    def update(self, snapshot: Snapshot) -> Finding:
        """Fails for the one solve in which dropping the source turns the heading."""
        fit, time = snapshot.solution.source, snapshot.epoch.time
        was_used, self._used = self._used, snapshot.solution.aided
        if fit is None:
            return Finding("pass", time, statistic=0.0)
        if fit.sigmas >= REJECTED:
            self.rejected = True
        elif self.rejected and snapshot.aligned and 0 < fit.sigmas < REINSTATED:
            self.rejected = False
            self.warning = "an earlier warning is void: the heading source agrees with the motion"
        if self.rejected:
            self.warning = self._describe(fit, snapshot)
        turn = 0.0
        if was_used and not fit.used:
            weight = fit.offset_sigma**2 / (fit.offset_sigma**2 + fit.stated_sigma**2)
            turn = math.degrees(weight * abs(fit.offset))
        gate = self._config.gate.heading_sigma_deg
        message = f"the heading source and the motion disagree by {turn:.0f} deg"
        return judge(turn, Limits(gate, gate), time, self.warning or message)

    def _describe(self, fit: SourceFit, snapshot: Snapshot) -> str:
        degrees, sigma = math.degrees(fit.offset), math.degrees(fit.offset_sigma)
        source = "the heading given by hand" if snapshot.manual_source else "the heading source"
        if not snapshot.aligned:  # until every check has passed, either may be at fault
            return (
                f"{source} and the motion disagree by {abs(degrees):.0f} deg, give or take "
                f"{sigma:.0f}: going on from the motion"
            )
        offset = math.remainder(self._config.heading.offset_deg + degrees, 360)
        cure = f"set heading.offset_deg to {offset:.0f}, or run `calibrate`"
        if snapshot.manual_source:
            cure = "check heading.initial_deg, or the value that was sent"
        side = "counter-clockwise" if degrees > 0 else "clockwise"
        return (
            f"{source} is {abs(degrees):.0f} deg {side} of the heading that the motion shows, "
            f"and is not used: {cure}"
        )
