"""Each kind of heading source, sound and wrong, with the flight that brings it out and its rule."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace

from gnss_inertial_init.evaluation.scoring import Outcome
from gnss_inertial_init.report.metrics import rms
from gnss_inertial_init.simulation.headings import HeadingSource
from gnss_inertial_init.simulation.mishaps.imu import ImuGap
from gnss_inertial_init.simulation.mishaps.mishap import Mishap
from gnss_inertial_init.simulation.mishaps.receiver import Outage
from gnss_inertial_init.simulation.sorties import Script

PAD = 12.0  # s before the take-off
ANTENNAS, COMPASS = HeadingSource(), HeadingSource(15.0, rate=20.0)
BY_HAND = HeadingSource(2.0, manual=True)
UNVERIFIED = {"heading.verified": False}
Rule = Callable[[Outcome, Outcome], Iterator[str]]  # the second run is the same with no source


@dataclass(frozen=True)
class Row:
    """Beyond its rules, it is never true while wrong after `wrong_until`, nor overconfident."""

    sources: tuple[HeadingSource, ...]
    script: Script
    duration: float
    rules: tuple[Rule, ...] = ()
    wrong_until: float | None = 0.0  # s; None is 2 s after motion alone would have declared
    offset: float | None = None  # deg that it must name; otherwise it must name none
    values: Mapping[str, object] = field(default_factory=dict)
    mishaps: tuple[Mishap, ...] = ()

    @property
    def needs_twin(self) -> bool:
        return self.wrong_until is None or bool(
            {holds_from_motion, true_after_motion} & {*self.rules}
        )

    def failures(self, run: Outcome, alone: Outcome) -> Iterator[str]:
        since = alone.time + 2 if self.wrong_until is None else self.wrong_until
        if wrong := run.track.seconds("wrong", since):
            yield f"true while wrong for {wrong:.1f} s"
        if (overconfident := run.track.seconds("overconfident", since)) > 5:
            yield f"over 5 deg and four sigma for {overconfident:.1f} s"
        said = (re.search(r"heading.offset_deg to (-?\d+)", text) for text in run.track.said)
        named = [float(found[1]) for found in said if found]
        if self.offset is None and named:
            yield f"advised an offset of {named[-1]:g}"
        elif self.offset and not (named and abs(math.remainder(named[-1] - self.offset, 360)) <= 5):
            yield f"gave {named[-1:]} for an offset of {self.offset:g}"
        for rule in self.rules:
            yield from rule(run, alone)


def holds_from(seconds: float) -> Rule:
    def rule(run: Outcome, _: Outcome) -> Iterator[str]:
        if run.time > seconds:
            yield f"true at {run.time:.1f} s: '{run.reason}'"
        if run.resets:
            yield f"withdrawn {run.resets} times"
        if (ratio := rms(run.track.over_sigma())) > 3:
            yield f"the error is {ratio:.1f} times the sigma"

    return rule


def holds_from_motion(run: Outcome, alone: Outcome) -> Iterator[str]:
    return holds_from(alone.time + 0.25)(run, alone)  # one fix


def true_after_motion(run: Outcome, alone: Outcome) -> Iterator[str]:
    if not run.track.at(alone.time + 2).initialized:
        yield f"not true again by {alone.time + 2:.1f} s"


def true_at(time: float) -> Rule:
    def rule(run: Outcome, _: Outcome) -> Iterator[str]:
        if not run.track.at(time).initialized:
            yield f"false at {time:g} s: '{run.track.at(time).reason}'"

    return rule


def false_from(start: float, end: float = math.inf) -> Rule:
    def rule(run: Outcome, _: Outcome) -> Iterator[str]:
        if true := [m.time for m in run.track.moments if start <= m.time < end and m.initialized]:
            yield f"true at {true[0]:.1f} s"

    return rule


def says(*words: str) -> Rule:
    def rule(run: Outcome, _: Outcome) -> Iterator[str]:
        if not any(all(word in text for word in words) for text in run.track.said):
            yield f"never said {' and '.join(words)}"

    return rule


def never_says(words: str) -> Rule:
    def rule(run: Outcome, _: Outcome) -> Iterator[str]:
        if said := [text for text in run.track.said if words in text]:
            yield f"said '{said[0]}'"

    return rule


def _deck(degrees: float, start: float = 15.0) -> Script:
    return Script(takeoff=100, spin=(start, 50, math.radians(degrees)))


def _wrong(**fault: float) -> tuple[HeadingSource]:
    return (replace(ANTENNAS, **fault),)  # type: ignore[arg-type]


_RESTS, _WEAVES, _LATE = Script(takeoff=100), Script(takeoff=PAD), Script(takeoff=30)
_HOVERS = Script(takeoff=PAD, calm=(PAD, PAD + 400))
_FLIES_AND_HOVERS = Script(takeoff=PAD, calm=(30, 430))
_FROM_THE_AIR = Script(calm=(24, 424))
_TURNS = replace(_HOVERS, spin=(PAD + 10, PAD + 16, 0.3))
_YAWS = replace(_HOVERS, spin=(PAD + 5, PAD + 25, 1.0))
_LANDS = Script(calm=(24, 200), sway=0.0, spin=(40, 75, math.radians(1.5)))
_FAILS = PAD + 5
_JUMPS, _FREEZES = _wrong(jumps_at=_FAILS, jump_deg=40), _wrong(frozen_from=_FAILS)
_FLOAT = _wrong(offset_deg=55, jumps_at=10, jump_deg=-55)
_NO_ADVICE, _SOUND = never_says("heading.verified: true"), never_says("disagree")
_BOTH = says("heading source", "by hand", "disagree")

ROWS = {
    "antennas": Row((ANTENNAS,), _HOVERS, PAD + 420, (holds_from(6), _SOUND)),
    "antennas-across": Row((HeadingSource(baseline=(0, 1, 0)),), _WEAVES, 40, (holds_from(6),)),
    "antennas-wander": Row(_wrong(wander_deg=0.7), _HOVERS, 120, (holds_from(6), _SOUND)),
    "antennas-yawing": Row((ANTENNAS,), _YAWS, 45, (holds_from(6), _SOUND)),
    "antennas-at-1-hz": Row(_wrong(rate=1.0), _WEAVES, 30, (holds_from(6), _SOUND)),
    "unverified": Row(
        (ANTENNAS,), _FLIES_AND_HOVERS, 450,
        (false_from(0, PAD), holds_from_motion, says("heading.verified: true"), _SOUND),
        values=UNVERIFIED,
    ),
    "unverified-in-the-air": Row(
        (ANTENNAS,), _FROM_THE_AIR, 440, (holds_from_motion, _SOUND), values=UNVERIFIED
    ),
    "unverified-swapped": Row(
        _wrong(offset_deg=180), _FLIES_AND_HOVERS, 60, (true_after_motion, _NO_ADVICE), 0, 180,
        UNVERIFIED,
    ),
    "unverified-off-by-20": Row(
        _wrong(offset_deg=20), _FLIES_AND_HOVERS, 120, (true_after_motion, _NO_ADVICE), 0, 20,
        UNVERIFIED,
    ),
    "swapped": Row(_wrong(offset_deg=180), _WEAVES, 35, (true_after_motion,), None, 180),
    "off-by-90": Row(_wrong(offset_deg=-90), _WEAVES, 35, (true_after_motion,), None, -90),
    "off-by-30": Row(_wrong(offset_deg=30), _WEAVES, 35, (true_after_motion,), None, 30),
    "deck-slow": Row((ANTENNAS,), _deck(1), 65),
    "deck-fast": Row((ANTENNAS,), _deck(-5), 65),
    "deck-from-the-start": Row((ANTENNAS,), _deck(2, -5), 65),
    "deck-then-flight": Row((ANTENNAS,), replace(_deck(3), takeoff=55), 100),
    "deck-after-landing": Row((ANTENNAS,), _LANDS, 90),
    "wrong-at-first": Row(_FLOAT, _LATE, 50, (false_from(13, 30), true_after_motion), 13),
    "drifts": Row(_wrong(drift=0.3), _HOVERS, 120),
    "drifts-after-motion": Row(_wrong(drift=-0.3, jumps_at=35), _FLIES_AND_HOVERS, 160),
    "drifts-from-the-air": Row(_wrong(drift=0.3), _FROM_THE_AIR, 140),
    "clockwise": Row(
        _wrong(sense=-1), replace(_TURNS, calm=(PAD, 35)), 55,
        (false_from(PAD + 13.5, 35), says("disagree"), true_after_motion), PAD + 13.5,
    ),
    "unverified-clockwise": Row(
        _wrong(sense=-1), _WEAVES, 45, (true_after_motion, _NO_ADVICE), values=UNVERIFIED
    ),
    "late": Row(_wrong(latency=0.6), replace(_YAWS, calm=(PAD, 45)), 60),
    "late-in-motion": Row(_wrong(latency=0.6), replace(_WEAVES, spin=(PAD, 50, 0.8)), 45),
    "stamped-behind": Row(_wrong(latency=-3, shift=3), _RESTS, 15, (says("heading.delay"),)),
    "jumps": Row(_JUMPS, _TURNS, 60, (false_from(_FAILS + 3), says("gyro", "disagree"))),
    "jumps-then-gap": Row(
        _JUMPS, _HOVERS, 40, (false_from(_FAILS + 3),), mishaps=(ImuGap(_FAILS + 1, _FAILS + 4),)
    ),
    "jumps-in-an-outage": Row(
        _JUMPS, _HOVERS, 45, (false_from(PAD + 14),), mishaps=(Outage(PAD + 2, PAD + 18),)
    ),
    "frozen": Row(_FREEZES, _TURNS, 60, (true_at(PAD + 12),)),
    "frozen-then-gap": Row(
        _FREEZES, _TURNS, 45, (false_from(PAD + 18), says("repeats")),
        mishaps=(ImuGap(PAD + 9, PAD + 17),),
    ),
    "lost": Row(_wrong(end=_FAILS), _TURNS, 60, (true_at(PAD + 12),)),
    "not-a-number": Row(_wrong(jumps_at=_FAILS, jump_deg=math.nan), _TURNS, 60, (true_at(24),)),
    "one-wild-reading": Row(
        _wrong(jumps_at=_FAILS, jump_deg=120, jump_lasts=0.2), _TURNS, 35, (holds_from(6), _SOUND)
    ),
    "a-second-without": Row(
        _wrong(jumps_at=_FAILS, jump_deg=math.nan, jump_lasts=1), _TURNS, 35, (holds_from(6),)
    ),
    "compass-alone": Row((COMPASS,), _HOVERS, 60, (false_from(0), says("too coarse"))),
    "compass-in-motion": Row((COMPASS,), Script(), 20, (holds_from_motion,)),
    "by-hand": Row((BY_HAND,), _HOVERS, 40, (holds_from(10),)),
    "by-hand-long-wait": Row((BY_HAND,), Script(takeoff=300), 320, (holds_from(10),)),
    "by-hand-wrong": Row(
        (replace(BY_HAND, offset_deg=60),), _WEAVES, 35, (true_after_motion, says("by hand")), None
    ),
    "by-hand-deck-slow": Row((BY_HAND,), _deck(1), 65),
    "by-hand-deck-fast": Row((BY_HAND,), _deck(-5), 65),
    "by-hand-deck-from-the-start": Row((BY_HAND,), _deck(4, -5), 40),
    "by-hand-turns-before-a-fix": Row((BY_HAND,), _deck(3, 5), 70, mishaps=(Outage(0, 55),)),
    "by-hand-turns-in-a-gap": Row((BY_HAND,), _deck(3, 20), 70, mishaps=(ImuGap(18, 52),)),
    "by-hand-and-compass": Row((BY_HAND, COMPASS), _RESTS, 30, (holds_from(10),)),
    "by-hand-and-swapped": Row(
        (BY_HAND, *_wrong(offset_deg=180)), _WEAVES, 35,
        (false_from(0, PAD), _BOTH, true_after_motion), 0, 180,
    ),
}  # fmt: skip
