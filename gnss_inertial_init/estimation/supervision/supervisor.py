"""Decides when the estimator declares, withdraws and restarts.

To declare, every check in CHECKS must have passed, on fresh data, for `gate.persistence`. A check
that has not run has not passed. Once declared, a statistic may rise to its second, wider limit
(hysteresis). An estimate is given up by a FATAL check, a lasting disagreement or a fault.

The monitors supply the findings. `transition` runs after every fix, and on the IMU's clock between
fixes.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import dropwhile, pairwise
from typing import Literal, NamedTuple

from ...config import Config

State = Literal["collecting", "aligning", "confirming", "tracking", "coasting", "degraded", "fault"]
# "suspect" is between a check's two limits: too poor to declare on, but no reason to withdraw.
Verdict = Literal["untested", "pass", "suspect", "fail"]


class Limits(NamedTuple):
    declare: float
    withdraw: float


class Finding(NamedTuple):
    verdict: Verdict
    time: float  # s on the IMU's clock, of the newest data that was tested
    message: str = ""  # what it means unless it passes, with the numbers
    statistic: float = math.nan
    limits: Limits = Limits(1.0, 1.0)
    fault: str | None = None  # names the sensor fault that made it fail, if one was isolated


def judge(statistic: float, limits: Limits, time: float, message: str) -> Finding:
    """A statistic that is NaN fails."""
    verdict: Verdict = "fail"
    if statistic <= limits.withdraw:
        verdict = "pass" if statistic <= limits.declare else "suspect"
    return Finding(verdict, time, message, statistic, limits)


@dataclass(frozen=True, eq=False)
class Check:
    name: str
    # Seconds by which a finding may be older than the newest fix. Solves are under 3 s apart.
    max_age: float = 3.0


Findings = Mapping[Check, Finding]

# No channel of the IMU holds one value.
STUCK = Check("stuck")
# The samples come often enough, in rad/s and m/s^2. Units do not change in flight.
UNITS = Check("units", max_age=math.inf)
# The receiver does not repeat one position while the vehicle moves.
FROZEN = Check("frozen")
# A fix was accepted within `gnss.max_outage`. The finding's time is that fix's.
OUTAGE = Check("outage")

# The window's reduced chi-square is near 1.
RESIDUALS = Check("residuals")
# A poor fit has not cost the estimate its heading. If it has, the biases are false too, and
# the estimate would be declared again on them.
FIT = Check("fit")
# The innovation gate is not rejecting fixes that agree with each other.
REJECTIONS = Check("rejections")
# The biases, their recent change and the fix delay are within what sound sensors have.
PARAMETERS = Check("parameters")
# The heading sigma has not shrunk without acceleration to explain it (spurious observability).
EXCITATION = Check("excitation")
# The search for the heading is still close enough to its first fix to be well conditioned.
RANGE = Check("range")
# No hypothesis of a wrong axis convention, unit or clock fits better than sound sensors do.
ISOLATION = Check("isolation", max_age=6.0)
# A closed-form fit of the last manoeuvre bears the heading out.
MANOEUVRE = Check("manoeuvre", max_age=6.0)
# A heading source has not just turned the heading, or left it without support.
SOURCE = Check("source")
# The larger of the heading's and the tilt's sigma, at the latest solve, is within the gate.
ATTITUDE = Check("attitude")
# The same for the published state, which is that solve propagated to the newest IMU sample.
PUBLISHED = Check("published")
# Once the search has ended, that sigma is also small enough for the linearized graph to recover.
LINEARITY = Check("linearity")
# The published attitude is close to that of a newer solve which was withheld (solution separation).
SEPARATION = Check("separation")
# The sigma by the motion alone, while a heading source is in use. It ends or resumes the search.
MOTION = Check("motion")
# The paper's k* has come. With `gate.declare_at_trigger` it replaces the checks of the estimate.
TRIGGER = Check("trigger")
# Has a finding only after a broken clock, a new origin, a numerical failure or a reset.
EVENT = Check("event")

SENSORS = (STUCK, UNITS, FROZEN)
CONSISTENCY = (RESIDUALS, FIT, REJECTIONS, PARAMETERS)  # whether the IMU and the fixes agree
# A solve that fails one of these is not published. While the gyro's grade is in doubt, the sigma of
# sound sensors swings for a few solves, so one such solve withdraws nothing.
OF_A_SOLVE = (*CONSISTENCY, ATTITUDE)
# One failure of these gives the estimate up.
FATAL = (EVENT, OUTAGE, EXCITATION, RANGE, MANOEUVRE, LINEARITY)
# In the order in which they are given as the reason.
CHECKS = (
    *SENSORS,
    OUTAGE,
    *CONSISTENCY,
    EXCITATION,
    RANGE,
    SOURCE,
    ATTITUDE,
    ISOLATION,
    MANOEUVRE,
    PUBLISHED,
    SEPARATION,
    LINEARITY,
)
PAPER_CHECKS = (*SENSORS, OUTAGE, TRIGGER)

# The persistence rule, M of N, in seconds. Real receivers disagree with an IMU for moments, so
# solves must have been failing for M of the last N before `initialized` is withdrawn for it.
PERSISTENCE_M, PERSISTENCE_N = 1.2, 5.0
OVERDUE = 1.5  # s without an accepted fix: more than a 1 Hz receiver's period and delay
RESUMING = 3  # fixes that the checks may take to run again after an outage
STAMP_JITTER = 0.05  # s by which stamps may fall short of a whole number of epochs

_TESTED = ("pass", "suspect", "fail")


class Vote(NamedTuple):
    time: float
    failed: bool  # the latest solve, from then until the next vote


class Supervision(NamedTuple):
    state: State = "collecting"
    cause: Check | None = None  # the check that keeps it from being initialized
    aligned: bool = False  # motion has shown this estimate's heading, so the search has ended
    votes: tuple[Vote, ...] = ()  # for the persistence rule
    passing_since: float = math.inf  # while confirming: the solve at which all checks first passed
    restart: bool = False  # this transition gives the estimate up
    fixes: tuple[float, ...] = ()  # while initialized: when the last few fixes were accepted

    @property
    def initialized(self) -> bool:
        return self.state in ("tracking", "coasting")


def transition(before: Supervision, findings: Findings, now: float, config: Config) -> Supervision:
    failed = failing(findings, (EVENT, *CHECKS))
    counted = OF_A_SOLVE if before.initialized else CONSISTENCY
    votes = _recent((*before.votes, Vote(now, any(check in counted for check in failed))), now)
    ending = _reason_to_restart(failed, votes)
    fault = next((check for check in failed if findings[check].fault), None)
    # What was estimated before a fault showed, or while it lasted, is spoilt by it.
    if ending or bool(fault) != (before.state == "fault"):
        return Supervision("fault" if fault else "collecting", fault or ending, restart=True)
    if fault:
        return Supervision("fault", fault, votes=votes)
    if ATTITUDE not in findings:
        return Supervision("collecting")
    aligned = before.aligned and not failing(findings, (MOTION,))
    if doubts := unmet(before, findings, now, config):
        return Supervision("degraded" if aligned else "aligning", doubts[0], aligned, votes)

    solved = findings[ATTITUDE].time
    since = min(before.passing_since, solved)
    if not before.initialized and solved - since < _confirmation_time(config):
        return Supervision("confirming", None, aligned, votes, since)
    # A heading source, or the paper's method, may declare before motion has shown the heading.
    aligned = aligned or findings.get(MOTION, findings[ATTITUDE]).verdict == "pass"
    fixes = _latest_fixes(before, findings)
    state: State = "coasting" if now - fixes[-1] > OVERDUE else "tracking"
    return Supervision(state, None, aligned, votes, fixes=fixes)


def unmet(before: Supervision, findings: Findings, now: float, config: Config) -> list[Check]:
    """The checks that are untested, stale or beyond the limit that applies."""
    # Most checks need fixes to run, so a finding ages only as fixes arrive, or beyond an outage.
    as_of = max([now - config.gnss.max_outage, *_latest_fixes(before, findings)[:1]])
    enough = ("pass", "suspect") if before.initialized else ("pass",)
    # Until the persistence rule decides, the last solve that passed is the one published.
    undecided = OF_A_SOLVE if before.initialized and not _persists(before.votes) else ()
    return [
        check
        for check in (PAPER_CHECKS if config.gate.declare_at_trigger else CHECKS)
        if (finding := findings.get(check)) is None
        or finding.verdict not in (_TESTED if check in undecided else enough)
        or as_of - finding.time > check.max_age
    ]


def failing(findings: Findings, checks: tuple[Check, ...]) -> list[Check]:
    return [check for check in checks if check in findings and findings[check].verdict == "fail"]


def _persists(votes: tuple[Vote, ...]) -> bool:
    return sum(b.time - a.time for a, b in pairwise(votes) if a.failed) >= PERSISTENCE_M


def _reason_to_restart(failed: list[Check], votes: tuple[Vote, ...]) -> Check | None:
    reasons = (*FATAL, *CONSISTENCY) if _persists(votes) else FATAL
    return next((check for check in failed if check in reasons), None)


def _latest_fixes(before: Supervision, findings: Findings) -> tuple[float, ...]:
    newest = {findings[OUTAGE].time} if OUTAGE in findings else set()
    return tuple(sorted({*before.fixes, *newest})[-RESUMING:])


def _recent(votes: tuple[Vote, ...], now: float) -> tuple[Vote, ...]:
    """From the first failure of the last N seconds on."""
    return tuple(dropwhile(lambda v: v.time < now - PERSISTENCE_N or not v.failed, votes))


def _confirmation_time(config: Config) -> float:
    return 0.0 if config.gate.declare_at_trigger else config.gate.persistence - STAMP_JITTER
