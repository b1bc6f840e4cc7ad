"""When `initialized` changed or an estimate was given up, and which check was the cause."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Literal, NamedTuple

from ..estimation.results import Status
from ..estimation.supervision.supervisor import EVENT

UNTESTED = "untested"  # in place of a check that has too little data to run, and so found nothing
# What it means when each check does not pass, for a reader who does not know their names.
_PLAIN_WORDS = {
    UNTESTED: "too little data",
    "stuck": "a stuck IMU",
    "units": "IMU units or rate",
    "frozen": "a frozen receiver",
    "outage": "missing fixes",
    "residuals": "large residuals",
    "fit": "a poor fit",
    "rejections": "outlying fixes",
    "parameters": "an unlikely bias or delay",
    "excitation": "drifting fixes",
    "range": "a long search",
    "source": "the heading source",
    "attitude": "an uncertain attitude",
    "isolation": "suspect axes or clocks",
    "manoeuvre": "a contradicted heading",
    "published": "uncertainty between fixes",
    "separation": "an attitude jump",
    "linearity": "a lost attitude",
    "trigger": "the wait for k*",
    "event": "an interruption",
}


def plain_words(check: str) -> str:
    return _PLAIN_WORDS.get(check, check)


class Event(NamedTuple):
    time: float  # s since the first IMU sample
    event: Literal["initialized", "withdrawn", "restarted"]
    cause: str | None  # a check's name; of a declaration, the last one to hold it back
    reason: str


class Events:
    def __init__(self) -> None:
        self.listed: list[Event] = []
        self._causes: list[tuple[float, str | None]] = []  # each from that time on
        self._last = Status()

    def note(self, time: float, status: Status, checks: Callable[[], Mapping[str, float]]) -> None:
        before, self._last = self._last, status
        time = max(time, self._causes[-1][0]) if self._causes else time
        if status.initialized and not before.initialized:
            last = next((cause for _, cause in reversed(self._causes) if cause), None)
            self.listed.append(Event(time, "initialized", last, status.reason))
        # A broken clock's cause has left the status by the time that the sample is taken in.
        cause, reason = status.cause or EVENT.name, why(status)
        if before.state == "fault" and before.cause and not status.cause:
            cause, reason = before.cause, "the fault no longer shows"
        if before.initialized and not status.initialized:
            self.listed.append(Event(time, "withdrawn", cause, reason))
        if status.epochs < before.epochs or (status.state == "fault") != (before.state == "fault"):
            self.listed.append(Event(time, "restarted", cause, reason))
        holding = None if status.state == "collecting" else status.cause
        if holding and not status.fault and math.isnan(checks().get(holding, 0.0)):
            holding = UNTESTED
        if not self._causes or holding != self._causes[-1][1]:
            self._causes.append((time, holding))

    def held_back(self, end: float) -> list[tuple[float, float, str]]:
        """Each span for which one check kept it from being initialized."""
        ends = [time for time, _ in self._causes[1:]] + [end]
        spans = zip(self._causes, ends, strict=False)
        return [(start, stop, cause) for (start, cause), stop in spans if cause and stop > start]


def why(status: Status) -> str:
    """After a restart the reason says what it now waits for, and then why it started again."""
    restarted = status.stage == "waiting" and status.state != "fault"
    return status.restart_reason if restarted and status.restart_reason else status.reason
