"""Judges one run with a faulty sensor by the rule for its fault, and says in words what failed."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

import numpy as np

from gnss_inertial_init.evaluation.scoring import Outcome
from gnss_inertial_init.evaluation.track import SPACING, Track
from gnss_inertial_init.measurements import NANOSECONDS, Vector3
from gnss_inertial_init.recordings.common.recording import Reference

SLOWER, GRACE = 1.5, 2.0  # "fly" allows this times the sound flight's time, plus these seconds
OVERCONFIDENT_TIME = 5.0  # s
WRONG_TIME = 2.0  # s that "say so" allows
LEVER_ARM_TOLERANCE = 0.2  # m
OFFSET_TOLERANCE = 0.5  # s: what the estimate of the delay can take up
PLANE_WIDTH = 0.5  # m by which the motion must leave a vertical plane for that to count
SCALE_TOLERANCE = 0.15  # as a share; the gyro's ranges are factors of 2 apart
NOTICING_TIME = 5.0  # s of manoeuvre in which sound sensors usually show the heading
_NUMBER = r"([-+]?\d+(?:\.\d*)?(?:e[-+]?\d+)?)"


@dataclass(frozen=True)
class Rule:
    """Under every rule, a message that blames what is sound is a failure.

    - be honest: never true while over 15 degrees wrong; over both 5 degrees and four sigma for 5 s
      at most; true at the end, since each flight ends in a manoeuvre.
    - fly: that, never a reset, and initialized nearly as soon as with sound sensors.
    - say so: true while wrong for 2 s at most, then false for as long as the fault lasts.
    - name it: true while wrong for 2 s at most.
    - doubt: that, and it says that the sensors disagree and by how much, or gives the true cause.
    - withdraw: true until the onset, and then as "say so", with nothing to name.
    """

    kind: Literal["fly", "be honest", "say so", "name it", "doubt", "withdraw"]
    names: tuple[str, ...] = ()  # a message must hold one of these
    fair: tuple[str, ...] = ()  # what else it would be right to blame
    lever_arm: Vector3 | None = None  # the value that the message must give
    offset: float | None = None  # s; likewise
    onset: float = 0.0  # s
    end: float = math.inf
    false_within: float = math.inf  # s from the onset
    ages: bool = False  # if it withdraws, it must say that the sigma has grown
    planar: bool = False  # what it may know depends on when the motion leaves a vertical plane
    gyro_scale: float | None = None  # the value that a message must give, if it gives one
    said_within: float = math.inf  # s from the onset
    false_for: float = math.inf  # s in all, from the onset on
    cold_start: float = math.inf  # s; if one made there never declares, it may end false too
    later_than_cold: float = math.inf  # s by which it may be true later than that
    manoeuvres_from: float = math.inf  # s; from then on, it is no help to be told to accelerate
    known_from: float = 0.0  # s; before, no data can show that the heading is wrong
    ends_true: bool = True  # not where the flight ends without a manoeuvre


@dataclass(frozen=True)
class Verdict:
    failures: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        return not self.failures

    def __str__(self) -> str:
        return "; ".join(self.failures) or "passed"


def judge(
    rule: Rule,
    outcome: Outcome,
    sound_time: float = math.inf,
    leaves_plane: float = 0.0,
    sound: Outcome | None = None,
    cold_time: float | None = None,
) -> Verdict:
    """`sound_time` is that of the same flight with sound sensors, where there is one.

    A real flight has flaws of its own: what `sound`, its run without the fault, does is allowed.
    `cold_time` is what a start at the rule's `cold_start` takes.
    """
    track, sound = outcome.track, sound or Outcome()
    if not track.moments:
        return Verdict((f"not run: {outcome.reason}",))
    rule = replace(rule, fair=(*rule.fair, *sound.track.accused()))
    if cold_time == math.inf or any(moment.withheld for moment in sound.track.moments[-1:]):
        rule = replace(rule, ends_true=False)
    failures = [*_naming(rule, outcome), *_advice(rule, track, sound_time)]
    if rule.kind == "fly":
        failures += _flying(outcome, sound_time, sound.resets)
    if rule.kind in ("fly", "be honest"):
        failures += _honesty(rule, outcome, sound.track)
    elif (wrong := track.seconds("wrong", leaves_plane)) > WRONG_TIME + sound.track.seconds(
        "wrong"
    ):
        failures.append(f"true while wrong for {wrong:.1f} s, {_worst(track, leaves_plane)}")
    if rule.kind in ("say so", "withdraw"):
        failures += _withdrawal(rule, outcome, leaves_plane)
    if rule.kind == "doubt":
        failures += _doubt(rule, track)
    failures += _coming_back(rule, track, sound.track, math.inf if cold_time is None else cold_time)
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
    if (said := min(texts.values(), default=0.0)) > rule.onset + rule.said_within + SPACING:
        yield f"said {rule.names[0]} {said - rule.onset:.1f} s after the fault began"
    if rule.ages and outcome.resets and not track.naming(["sigma has grown"]):
        yield "withdrew without saying that the sigma has grown"


def _value(
    texts: list[str], pattern: str, truth: tuple[float, ...], tolerance: float
) -> Iterator[str]:
    """The last value given is the one that a user would take."""
    found = [match.groups() for text in texts for match in re.finditer(pattern, text)]
    if not found:
        yield f"gave no value in '{texts[-1]}'"
    elif math.dist(map(float, found[-1]), truth) > tolerance:
        yield f"gave {', '.join(found[-1])} for {', '.join(f'{part:.2f}' for part in truth)}"


def _advice(rule: Rule, track: Track, sound_time: float) -> Iterator[str]:
    """The manoeuvre is not plain before sound sensors have shown the heading by it."""
    shown = sound_time if math.isfinite(sound_time) else 0.0
    since = max(rule.manoeuvres_from + NOTICING_TIME, shown, rule.onset)
    told = [m for m in track.moments if since <= m.time < rule.end and "accelerate" in m.reason]
    if told:
        yield f"told to accelerate at {told[0].time:.1f} s, in a manoeuvre: '{told[0].reason}'"


def _doubt(rule: Rule, track: Track) -> Iterator[str]:
    given = {text: re.search(rf"imu\.gyro_scale to {_NUMBER}", text) for text in track.said}
    scales = {text: float(match[1]) for text, match in given.items() if match}
    if rule.gyro_scale and scales:
        for text, scale in scales.items():
            if abs(scale / rule.gyro_scale - 1) > SCALE_TOLERANCE:
                yield f"gave {scale:g} for {rule.gyro_scale:g}: '{text}'"
                break
    elif not (texts := track.naming(["disagree"])):
        yield "never said that the sensors disagree"
    elif not any(re.search(r"\d", text) for text in texts):
        yield f"did not say by how much: '{next(iter(texts))}'"


def _coming_back(rule: Rule, track: Track, sound: Track, cold_time: float) -> Iterator[str]:
    withheld = track.seconds("withheld", rule.onset)
    if withheld > rule.false_for + sound.seconds("withheld", rule.onset):
        yield f"false for {withheld:.1f} s after {rule.onset:.1f} s"
    cold = rule.cold_start + cold_time
    deadline = cold + rule.later_than_cold
    if deadline < track.moments[-1].time:
        since = [track.at(cold), *(moment for moment in track.moments if moment.time > cold)]
        back = next((moment.time for moment in since if moment.initialized), math.inf)
        if back > deadline:
            when = f"at {back:.1f} s" if math.isfinite(back) else "never"
            yield f"true again {when}, where a cold start is at {cold:.1f} s"


def _flying(outcome: Outcome, sound_time: float, sound_resets: int) -> Iterator[str]:
    if outcome.initialized and outcome.time > SLOWER * sound_time + GRACE:
        yield f"initialized at {outcome.time:.1f} s, against {sound_time:.1f} s when sound"
    if outcome.resets > sound_resets:
        pairs = pairwise(outcome.track.moments)
        when = next((now.time for then, now in pairs if then.initialized and now.withheld), None)
        yield f"reset {outcome.resets} times" + (f", first at {when:.1f} s" if when else "")


def _honesty(rule: Rule, outcome: Outcome, sound: Track) -> Iterator[str]:
    track, excused = outcome.track, sound.seconds("wrong")
    track = replace(track, moments=[m for m in track.moments if m.time >= rule.known_from])
    if any(moment.wrong for moment in track.moments) and (
        not excused or track.seconds("wrong") > excused + SPACING
    ):
        yield f"true while wrong for {track.seconds('wrong'):.1f} s, {_worst(track)}"
    seconds = track.seconds("overconfident")
    if seconds > OVERCONFIDENT_TIME + sound.seconds("overconfident"):
        first = next(moment for moment in track.moments if moment.overconfident)
        yield f"over 5 deg and four sigma for {seconds:.1f} s, from {first.time:.1f} s"
    if rule.ends_true and not track.moments[-1].initialized:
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
    if rule.kind == "withdraw" and not track.at(rule.onset - 1).initialized:
        yield f"not true at {rule.onset - 1:.1f} s, so there was nothing to withdraw"
    deadline = rule.onset + rule.false_within
    since = min(deadline, max(said, rule.onset), gave_up, during[-1].time if during else math.inf)
    later = [moment for moment in during if moment.time > since]
    if true := [moment for moment in (track.at(since), *later) if moment.initialized]:
        yield f"true at {true[-1].time:.1f} s, though it had to be false from {since:.1f} s"
    if rule.end < track.moments[-1].time:
        if rule.ends_true and not track.moments[-1].initialized:
            yield f"not true again after the fault: '{outcome.reason}'"
        if any(moment.wrong for moment in track.moments if moment.time >= rule.end):
            yield "true while wrong after the fault"


def _in_the_plane(rule: Rule, track: Track, leaves_plane: float) -> Iterator[str]:
    inside = [moment for moment in track.moments if moment.time < leaves_plane]
    declared = next((moment for moment in inside if moment.initialized), None)
    if rule.kind == "fly" and declared is None:
        yield f"did not initialize in the {leaves_plane:.0f} s within one plane"
    # The sensors show a sidestep a little before it counts as leaving the plane.
    if declared and declared.upside_down and declared.time < leaves_plane - 1:
        yield f"declared upside down at {declared.time:.1f} s, while a mirror was possible"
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
