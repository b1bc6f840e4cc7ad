"""Replays the flights with and without what was found, and leaves out whatever makes them worse."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..config import Config
from . import findings, notes
from .findings import Finding
from .replay import Comparison, Replay, replay
from .result import Calibration, file_values
from .search.flight import SAME_CLOCK, Flight, Stages

Replays = Callable[[Sequence[Finding]], list[Replay]]  # of each flight, with these findings

# Any change of a prior moves a declaration by a fix or two, so less than these is no harm.
LATER, SHORTER = 1.0, 0.05  # s, and a share of the time tracked
CURE_SHORTER = 0.5  # s; a true cure does not cost a share
WORSE_FIT = 1.5  # factor on a reduced chi-square, counted from 1 at least
RESTS_ON = {"imu.accel_bias": "imu.accel_axis_scale"}  # at 1 g, one is what the other leaves


def checked(
    found: Calibration, flights: Sequence[Flight], offsets: list[float] | None, progress: Stages
) -> Calibration:
    """The cure of units, axes and clocks stands or falls whole. The rest is judged on top of it.

    `offsets` are the flights' own values of `gnss.delay`, where they share none.
    """
    before = Config().with_values(found.given)
    rest = [each for each in found.findings if each.determined and each.sigma]
    cure = [each for each in found.findings if each.determined and not each.sigma] + [
        findings.clock_offset(each) for each in rest if is_offset(each, before)
    ]
    cured = Config().with_values(file_values(found.given, cure))

    def fly(config: Config, delays: list[float] | None = None) -> list[Replay]:
        delays = delays or [config.gnss.delay] * len(flights)
        return [
            replay(
                flight.as_flown(delay, partial(progress, f"checking {flight.name}")),
                config.with_values({"gnss.delay": delay}),
            )
            for flight, delay in zip(flights, delays, strict=True)
        ]

    def replays(more: Sequence[Finding]) -> list[Replay]:
        return fly(Config().with_values(file_values(found.given, [*cure, *more])), offsets)

    without = fly(before)
    baseline = replays([]) if offsets or cured != before else without
    if not any(found.seconds):  # it has only what is proved, and a fault may well remain
        lacking = found.lacking or harm_of_cure(baseline, baseline)
        return replace(found, comparisons=list(map(Comparison, without, baseline)), lacking=lacking)
    if why := harm_of_cure(without, baseline):
        proved = [each for each in cure if each.name == "imu.accel_scale"]  # by gravity
        left = [
            each if each in proved else Finding(each.name, before.values()[each.name])
            for each in found.findings
        ]
        scaled = Config().with_values(file_values(found.given, proved))
        compared = map(Comparison, without, baseline if scaled == before else fly(scaled))
        said = [notes.on_rejection(scaled, cured, why)]
        return Calibration(left, found.given, found.seconds, said, list(compared), notes.WIRING)

    reasons, with_file = harmless(rest, baseline, replays)
    instead = {name: Finding(name, cured.values()[name]) for name in reasons}
    instead |= {each.name: each for each in cure}
    kept = [
        replace(instead[each.name], left_out=reasons[each.name]) if each.name in reasons else each
        for each in found.findings
    ]
    as_given = [each for each in kept if not each.determined and each.name in found.given]
    said = [*found.notes, *map(notes.on_contradiction, _contradicted(as_given, with_file))]
    compared = map(Comparison, without, with_file)
    return replace(found, findings=kept, notes=said, comparisons=list(compared))


def is_offset(found: Finding, before: Config) -> bool:
    """Whether it is a delay so far from the given one that no start would find it."""
    return found.name == "gnss.delay" and bool(
        np.ptp([found.value, before.gnss.delay]) > SAME_CLOCK
    )


def harm_of_cure(before: Sequence[Replay], after: Sequence[Replay]) -> str:
    """Of new units, axes or clocks, in words. A miswired vehicle's start may be early and wrong."""
    for old, new in zip(before, after, strict=True):
        if remaining := new.faults - {"stuck", "frozen"}:  # which no parameter cures
            return _reported(remaining)
        if not old.faults - new.faults and (shorter := _shorter(old, new, CURE_SHORTER)):
            return shorter
    return ""


def harm(before: Sequence[Replay], after: Sequence[Replay]) -> str:
    """In words; empty if no flight is worse."""
    for old, new in zip(before, after, strict=True):
        if new.faults - old.faults:
            return _reported(new.faults - old.faults)
        if shorter := _shorter(old, new, SHORTER * old.tracked):
            return shorter
        if new.time > old.time + LATER:
            return f"the start comes after {new.time:.1f} s, not {old.time:.1f}"
        if new.fit > WORSE_FIT * max(old.fit, 1.0):
            return f"the fit's reduced chi-square is {new.fit:.1f}, not {old.fit:.1f}"
    return ""


def harmless(
    found: Sequence[Finding], baseline: list[Replay], replays: Replays
) -> tuple[dict[str, str], list[Replay]]:
    """By name, why each of the others is left out; and the replays with all that stay."""
    after = replays(found) if found else baseline
    if not (_contradicted(found, after) or harm(baseline, after)):
        return {}, after
    # One bad value gets sound ones contradicted too, so each must earn its place in turn.
    reasons: dict[str, str] = {}
    kept: list[Finding] = []
    best = baseline
    for each in found:
        if RESTS_ON.get(each.name) in reasons:
            reasons[each.name] = "it holds only with the scale that is left out"
            continue
        trial = [*kept, each]
        result = after if len(trial) == len(found) else replays(trial)
        if named := _contradicted(trial, result):
            reasons[each.name] = f"with it, the replay contradicts {', '.join(named)}"
        elif why := harm(baseline, result):
            reasons[each.name] = f"with it, {why}"
        else:
            kept, best = trial, result
    return reasons, best


def _contradicted(found: Sequence[Finding], replays: Sequence[Replay]) -> list[str]:
    """The estimator names a parameter only to say that it should have another value."""
    said = " ".join(text for each in replays for text in each.warnings)
    return [each.name for each in found if each.name in said]


def _reported(faults: frozenset[str]) -> str:
    return f"the replay reports a fault ({', '.join(sorted(faults))})"


def _shorter(old: Replay, new: Replay, allowed: float) -> str:
    if old.tracked - new.tracked > allowed:
        return f"tracking lasts {new.tracked:.1f} s, not {old.tracked:.1f}"
    return ""
