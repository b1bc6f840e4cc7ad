"""Puts the supervisor's decisions into words: the status's reason, and the warnings."""

from __future__ import annotations

import math
import re

from ...config import Config
from ..intake.imu_intake import CLOCK_STOPPED, ImuIntake
from ..intake.journal import Journal
from .supervisor import Findings, Supervision

RESTART_SHOWN = 10.0  # s for which the reason says why it began again
VAGUE_FAULTS = ("axes",)  # a better name will follow, so these are kept out of the warnings


class Explanation:
    def __init__(self, config: Config, journal: Journal) -> None:
        self._config, self._journal = config, journal
        self._restart = ("", 0.0)  # its cause, and until when that is shown
        self._named: set[str] = set()  # the faults that fault isolation has warned of

    def note(self, before: Supervision, after: Supervision, findings: Findings, now: float) -> None:
        finding = findings.get(after.cause) if after.cause else None
        if before.state == "fault" and after.state != "fault":
            for kind in self._named:  # wiring does not mend itself, so it was a passing disturbance
                self._journal.revise(kind, "an earlier warning is void: the sensors fit again")
            self._named.clear()
        if after.cause is None or finding is None:
            return
        if finding.fault and finding.fault not in VAGUE_FAULTS:
            self._journal.revise(finding.fault, finding.message)
            if after.cause.name == "isolation":
                self._named.add(finding.fault)
        elif after.restart and not finding.fault:
            diverged = after.cause.consistency and before.aligned
            cause = "the estimate diverged: " * diverged + finding.message
            self._restart = cause, max(now, 0.0) + RESTART_SHOWN
            kind = "inconsistent" if after.cause.consistency else finding.kind or after.cause.name
            if finding.kind != "":
                self._journal.warn(kind, f"starting again: {cause}")

    def reason(
        self, supervision: Supervision, findings: Findings, imu: ImuIntake, fix_problem: str | None
    ) -> str:
        if supervision.initialized:
            return "initialized"
        finding = findings.get(supervision.cause) if supervision.cause else None
        if finding and finding.fault:
            return finding.message
        reason = fix_problem or _waiting_for(supervision, findings)
        if imu.start_ns is None:
            reason = "waiting for IMU samples"
        elif imu.clock_stopped:
            reason = CLOCK_STOPPED
        cause, shown_until = self._restart
        if cause and imu.buffer.newest < shown_until and cause != reason:
            return f"{reason} (started again: {cause})"
        return reason


def restart_cause(reason: str) -> str | None:
    """The part of `Explanation.reason` that says why it started again, if it has one."""
    found = re.search(r" \(started again: (.*)\)$", reason)
    return found[1] if found else None


def _waiting_for(supervision: Supervision, findings: Findings) -> str:
    if supervision.state == "confirming":
        return "confirming the heading"
    if supervision.state == "collecting" or supervision.cause is None:
        return "waiting for the first fixes"
    finding = findings.get(supervision.cause)
    if finding and (finding.verdict != "pass" or finding.lapses < math.inf):
        return finding.message
    return f"the {supervision.cause.name} check could not run: it needs more unbroken data"
