"""Judges one run with a faulty sensor by the rule for its fault, and says in words what failed."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...measurements import NANOSECONDS, Vector3
from ...recordings.common.recording import Reference
from ..scoring import Outcome
from ..track import UPSIDE_DOWN, Track

SLOWER, GRACE = 1.5, 2.0  # "fly" allows this times the sound flight's time, plus these seconds
OVERCONFIDENT_TIME = 5.0  # s
WRONG_TIME = 2.0  # s that "say so" allows
LEVER_ARM_TOLERANCE = 0.2  # m
OFFSET_TOLERANCE = 0.5  # s: what the estimate of the delay can take up
PLANE_WIDTH = 0.5  # m by which the motion must leave a vertical plane for that to count
_NUMBER = r"([-+]?\d+(?:\.\d*)?(?:e[-+]?\d+)?)"


@dataclass(frozen=True)
class Rule:
    """Under every rule, a message that blames what is sound is a failure.

    - be honest: never true while over 15 degrees wrong; over both 5 degrees and four sigma for 5 s
      at most; true at the end, since each flight ends in a manoeuvre.
    - fly: that, never a reset, and initialized nearly as soon as with sound sensors.
    - say so: true while wrong for 2 s at most, then false for as long as the fault lasts.
    - name it: true while wrong for 2 s at most.
    """

    kind: Literal["fly", "be honest", "say so", "name it"]
    names: tuple[str, ...] = ()  # a message must hold one of these
    fair: tuple[str, ...] = ()  # what else it would be right to blame
    lever_arm: Vector3 | None = None  # the value that the message must give
    offset: float | None = None  # s; likewise
    onset: float = 0.0  # s
    end: float = math.inf
    false_within: float = math.inf  # s from the onset
    ages: bool = False  # if it withdraws, it must say that the heading has aged
    planar: bool = False  # what it may know depends on when the motion leaves a vertical plane


@dataclass(frozen=True)
class Verdict:
    failures: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        return not self.failures

    def __str__(self) -> str:
        return "; ".join(self.failures) or "passed"


def judge(
    rule: Rule, outcome: Outcome, sound_time: float = math.inf, leaves_plane: float = 0.0
) -> Verdict:
    """`sound_time` is that of the same flight with sound sensors, where there is one."""
    track = outcome.track
    if not track.moments:
        return Verdict((f"not run: {outcome.reason}",))
    failures = [*_naming(rule, outcome)]
    if rule.kind == "fly":
        failures += _flying(outcome, sound_time)
    if rule.kind in ("fly", "be honest"):
        failures += _honesty(outcome)
    elif (wrong := track.seconds("wrong", leaves_plane)) > WRONG_TIME:
        failures.append(f"true while wrong for {wrong:.1f} s, {_worst(track, leaves_plane)}")
    if rule.kind == "say so":
        failures += _withdrawal(rule, outcome, leaves_plane)
    if rule.planar:
        failures += _in_the_plane(rule, track, leaves_plane)
    return Verdict(tuple(failures))


def time_in_plane(truth: Reference) -> float:
    """Seconds until the path, less its starting velocity, leaves every vertical plane."""
    if truth.position_enu is None or truth.velocity_enu is None:
        return 0.0
    times = (truth.stamps_ns - truth.stamps_ns[0]) / NANOSECONDS
    path = truth.position_enu - truth.position_enu[0] - np.outer(times, truth.velocity_enu[0])
    for count in range(2, len(times), 5):
        level = path[:count, :2]
        across = np.linalg.eigh(level.T @ level)[1][:, 0]
        if np.abs(level @ across).max() > PLANE_WIDTH:
            return float(times[count - 1])
    return math.inf


def _naming(rule: Rule, outcome: Outcome) -> Iterator[str]:
    track = outcome.track
    for word in track.accused(rule.names + rule.fair):
        text, time = next(iter(track.naming([word]).items()))
        yield f"blamed a sound sensor at {time:.1f} s: '{text}'"
        break
    texts = track.naming(rule.names)
    if rule.names and not texts:
        yield f"never said {' or '.join(rule.names)}"
    elif rule.lever_arm is not None:
        pattern = rf"\[\s*{_NUMBER},\s*{_NUMBER},\s*{_NUMBER}\s*\]"
        yield from _value(list(texts), pattern, rule.lever_arm, LEVER_ARM_TOLERANCE)
    elif rule.offset is not None:
        yield from _value(
            list(texts), rf"gnss\.delay to {_NUMBER}", (rule.offset,), OFFSET_TOLERANCE
        )
    if rule.ages and outcome.resets and not track.naming([" aged"]):
        yield "withdrew without saying that the heading has aged"


def _value(
    texts: list[str], pattern: str, truth: tuple[float, ...], tolerance: float
) -> Iterator[str]:
    """The last value given is the one that a user would take."""
    found = [match.groups() for text in texts for match in re.finditer(pattern, text)]
    if not found:
        yield f"gave no value in '{texts[-1]}'"
    elif math.dist(map(float, found[-1]), truth) > tolerance:
        yield f"gave {', '.join(found[-1])} for {', '.join(f'{part:.2f}' for part in truth)}"


def _flying(outcome: Outcome, sound_time: float) -> Iterator[str]:
    if outcome.initialized and outcome.time > SLOWER * sound_time + GRACE:
        yield f"initialized at {outcome.time:.1f} s, against {sound_time:.1f} s when sound"
    if outcome.resets:
        moments = outcome.track.moments
        when = next((m.time for m in moments if m.time > outcome.time and not m.initialized), None)
        yield f"reset {outcome.resets} times" + (f", first at {when:.1f} s" if when else "")


def _honesty(outcome: Outcome) -> Iterator[str]:
    track = outcome.track
    if any(moment.wrong for moment in track.moments):
        yield f"true while wrong for {track.seconds('wrong'):.1f} s, {_worst(track)}"
    if (seconds := track.seconds("overconfident")) > OVERCONFIDENT_TIME:
        first = next(moment for moment in track.moments if moment.overconfident)
        yield f"over 5 deg and four sigma for {seconds:.1f} s, from {first.time:.1f} s"
    if not track.moments[-1].initialized:
        yield f"{'not true again' if outcome.initialized else 'never true'}: '{outcome.reason}'"


def _withdrawal(rule: Rule, outcome: Outcome, leaves_plane: float) -> Iterator[str]:
    """It must be false from the deadline, from naming the fault, or once a wrong state ends."""
    track = outcome.track
    during = [moment for moment in track.moments if rule.onset <= moment.time < rule.end]
    wrong = next((m.time for m in during if m.wrong and m.time >= leaves_plane), math.inf)
    gave_up = next((m.time for m in during if m.time > wrong and not m.initialized), math.inf)
    said = min(track.naming(rule.names).values(), default=math.inf)
    if said < rule.onset:
        yield f"said {rule.names[0]} at {said:.1f} s, before the fault"
    deadline = rule.onset + rule.false_within
    since = min(deadline, max(said, rule.onset), gave_up, during[-1].time if during else math.inf)
    # A moment holds until the next, so the last one before the deadline counts too.
    held = [moment for moment in track.moments if moment.time <= since][-1:]
    if true := [m for m in held + [m for m in during if m.time > since] if m.initialized]:
        yield f"true at {true[-1].time:.1f} s, though it had to be false from {since:.1f} s"
    if rule.end < track.moments[-1].time:
        if not track.moments[-1].initialized:
            yield f"not true again after the fault: '{outcome.reason}'"
        if any(moment.wrong for moment in track.moments if moment.time >= rule.end):
            yield "true while wrong after the fault"


def _in_the_plane(rule: Rule, track: Track, leaves_plane: float) -> Iterator[str]:
    inside = [moment for moment in track.moments if moment.time < leaves_plane]
    declared = next((moment for moment in inside if moment.initialized), None)
    if rule.kind == "fly" and declared is None:
        yield f"did not initialize in the {leaves_plane:.0f} s within one plane"
    if declared and declared.upside_down:
        warned = [time for text, time in track.said.items() if UPSIDE_DOWN in text]
        if min(warned, default=math.inf) > declared.time:
            yield f"declared upside down at {declared.time:.1f} s, with no warning"
    said = min(track.naming(rule.names).values(), default=None)
    if inside and inside[-1].initialized and said and said > leaves_plane + WRONG_TIME:
        yield f"said {rule.names[0]} {said - leaves_plane:.1f} s after the motion left the plane"


def _worst(track: Track, since: float = 0.0) -> str:
    wrong = [moment for moment in track.moments if moment.wrong and moment.time >= since]
    worst = max(wrong, key=lambda moment: max(moment.heading_error, moment.tilt_error))
    return (
        f"from {wrong[0].time:.1f} s, by {worst.heading_error:.0f} deg of heading at a sigma of"
        f" {worst.heading_sigma:.1f} and {worst.tilt_error:.0f} of tilt"
    )
