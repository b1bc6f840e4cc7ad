"""Puts the supervisor's decisions into words: the status's reason, and the warnings."""

from __future__ import annotations

from ..intake.imu_intake import ImuIntake
from ..intake.journal import Journal
from .supervisor import CONSISTENCY, EVENT, ISOLATION, Findings, Supervision

RESTART_SHOWN = 10.0  # s for which the reason says why it began again
VAGUE_FAULT = "axes"  # a more exact name will follow, so this one is kept out of the warnings


class Explanation:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._restart = ("", 0.0)  # its cause, and until when that is shown
        self._named: set[str] = set()  # the faults that fault isolation has warned of

    def note(self, before: Supervision, after: Supervision, findings: Findings, now: float) -> None:
        if before.state == "fault" and after.state != "fault":
            # Wrong axes do not mend themselves, so it was a passing disturbance.
            for kind in self._named:
                self._journal.revise(kind, "an earlier warning is void: the sensors fit again")
            self._named.clear()
        if after.cause is None or after.cause not in findings:
            return
        message, fault = findings[after.cause].message, findings[after.cause].fault
        if fault and fault != VAGUE_FAULT:
            self._journal.revise(fault, message)
            if after.cause is ISOLATION:
                self._named.add(fault)
        elif after.restart and not fault:
            inconsistent = after.cause in CONSISTENCY
            if inconsistent and before.aligned:
                message = f"the estimate diverged: {message}"
            self._restart = message, max(now, 0.0) + RESTART_SHOWN
            # Whoever reports an event warns of it.
            if after.cause is not EVENT:
                kind = "inconsistent" if inconsistent else after.cause.name
                self._journal.warn(kind, f"starting again: {message}")

    def reason(
        self, supervision: Supervision, findings: Findings, imu: ImuIntake, fix_problem: str | None
    ) -> str:
        if supervision.initialized:
            return "initialized"
        if supervision.state == "fault":
            return _waiting_for(supervision, findings)
        reason = imu.problem or fix_problem or _waiting_for(supervision, findings)
        cause = self.restart_reason(imu.buffer.newest)
        return reason if cause in (None, reason) else f"{reason} (started again: {cause})"

    def restart_reason(self, now: float) -> str | None:
        cause, shown_until = self._restart
        return cause if cause and now < shown_until else None


def _waiting_for(supervision: Supervision, findings: Findings) -> str:
    if supervision.state == "confirming":
        return "confirming the heading"
    if supervision.state == "collecting" or supervision.cause is None:
        return "waiting for the first fixes"
    finding = findings.get(supervision.cause)
    if finding and finding.verdict != "pass":
        return finding.message
    return "a check could not run: it needs more unbroken samples and fixes"
