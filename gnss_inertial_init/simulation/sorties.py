"""Flights that bring sensor faults out. Each seed flies them differently.

Most weave for long enough to initialize, do the thing that they are named for, and weave again.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from numpy.random import Generator

from .kinematics import STILL, Keyframes, Plan

EVENT = 24.0  # s at which the first weave has ended
# The seconds at which the second weave begins.
AFTER_PIROUETTE, AFTER_HOVER, AFTER_LANDING = EVENT + 24, EVENT + 180, EVENT + 10
LAUNCH = 4.0  # s on the catapult's rail
LEG = 9.0  # s for a leg of 20 m
Span = tuple[float, float]


def _swings(rng: Generator, spans: list[Span], leg: Span, peak: float) -> Keyframes:
    """To and fro within each span, and zero outside. `peak` is about the fastest rate of change."""
    keyframes = []
    for start, end in spans:
        keyframes.append((start, 0.0))
        sign, time = rng.choice([-1, 1]), start + rng.uniform(*leg) * 0.6
        while time < end - leg[0] * 0.6:
            # A quintic step peaks at 15/8 of its mean rate.
            keyframes.append((time, sign * peak * sum(leg) / 2 * 4 / 15 * rng.uniform(0.8, 1.1)))
            sign, time = -sign, time + rng.uniform(*leg)
        keyframes.append((end, 0.0))
    return keyframes


def _weave(rng: Generator, duration: float, pause_until: float = 0.0, yaw: float = 0.3) -> Plan:
    """Along both level axes at 2 to 3.5 m/s^2, bobbing, and yawing at about `yaw` rad/s."""
    end = max(duration, pause_until) + 10
    spans = [(0.0, EVENT), (pause_until, end)] if pause_until else [(0.0, end)]
    return Plan(
        forward=_swings(rng, spans, (3.5, 5.5), rng.uniform(2, 3.5)),
        left=_swings(rng, spans, (2.5, 3.5), rng.uniform(2, 3.5)),
        up=_swings(rng, spans, (4, 7), 0.5),
        spin_rate=_swings(rng, spans, (4, 6), yaw * 0.75),
        nose=rng.uniform(-math.pi, math.pi),
    )


def _hover(rng: Generator, duration: float, until: float = AFTER_HOVER) -> Plan:
    """It sways by a few centimetres: too little to show the heading, too much to pass for rest."""
    plan, span = _weave(rng, duration, until), [(EVENT + 0.1, until - 0.1)]
    return replace(
        plan,
        forward=sorted([*plan.forward, *_swings(rng, span, (1, 2), 0.1)]),
        left=sorted([*plan.left, *_swings(rng, span, (1, 2), 0.1)]),
        spin_rate=sorted([*plan.spin_rate, *_swings(rng, span, (1.5, 3), 0.04)]),
    )


def _pirouette(rng: Generator, duration: float) -> Plan:
    """Three turns on the spot."""
    plan = _hover(rng, duration, AFTER_PIROUETTE)
    start, length = EVENT + 1, rng.uniform(12, 20)
    rate = rng.choice([-1, 1]) * 6 * math.pi / length
    turns = [(start, 0), (start + 1, rate), (start + length, rate), (start + length + 1, 0)]
    weaving = [key for key in plan.spin_rate if not EVENT < key[0] < AFTER_PIROUETTE]
    return replace(plan, spin_rate=sorted([*weaving, *turns]))


def _landing(rng: Generator, duration: float) -> Plan:
    return replace(_weave(rng, duration, AFTER_LANDING), landed=(EVENT, AFTER_LANDING))


def _flip(rng: Generator, duration: float) -> Plan:
    """One roll, at a peak of 750 to 1,100 deg/s."""
    roll = [(EVENT, 0), (EVENT + rng.uniform(0.6, 0.9), rng.choice([-1, 1]) * 2 * math.pi)]
    return replace(_weave(rng, duration), roll=roll)


def _dash(rng: Generator, duration: float) -> Plan:
    """The weave, on top of 15 to 22 m/s."""
    plan, speed = _weave(rng, duration), rng.uniform(15, 22)
    return replace(plan, forward=[(time, speed + swing) for time, swing in plan.forward])


def _catapult(rng: Generator, duration: float, launch: float = LAUNCH) -> Plan:
    """From rest to 18 to 24 m/s in 0.6 s, at 6 to 8 g and without leaning, then a weave."""
    free, speed = launch + 0.6, rng.uniform(18, 24)
    after = [(free, max(duration, free) + 10)]
    before = [(0.0, EVENT)] if launch > EVENT else []
    forward = [(time, speed + swing) for time, swing in _swings(rng, after, (3.5, 5.5), 2.5)]
    return Plan(
        forward=[*_swings(rng, before, (3.5, 5.5), 2.5), (launch, 0), *forward],
        left=_swings(rng, before + after, (2.5, 3.5), 3),
        up=_swings(rng, before + after, (4, 7), 0.5),
        landed=(EVENT if before else -math.inf, launch),
        lean=[(launch - 1, 1), (launch, 0), (free, 0), (free + 2, 1)],
    )


def _in_a_plane(rng: Generator, duration: float) -> Plan:
    """To and fro in one vertical plane, and only then across it too."""
    plan = _weave(rng, duration, yaw=0.0)
    return replace(plan, left=_swings(rng, [(EVENT, max(duration, EVENT) + 10)], (2.5, 3.5), 3))


def _hover_then_legs(rng: Generator, duration: float) -> Plan:
    """After the long hover, nothing but two legs of 20 m at right angles."""
    plan = _hover(rng, duration)

    def then(keyframes: Keyframes, start: float, peak: float = 0.0) -> Keyframes:
        before = [key for key in keyframes if key[0] < AFTER_HOVER]
        return [*before, (start, 0), (start + 3, peak), (start + LEG, 0)]

    speed = 2 * 20 / LEG
    return replace(
        plan,
        forward=then(plan.forward, AFTER_HOVER, speed),
        left=then(plan.left, AFTER_HOVER + LEG + 2, speed),
        up=then(plan.up, AFTER_HOVER),
        spin_rate=then(plan.spin_rate, AFTER_HOVER),
    )


def _crash(rng: Generator, duration: float) -> Plan:
    """The dash ends at 25 to 35 g, and the wreck tumbles at over 35 rad/s."""
    plan, stopped = _dash(rng, EVENT), EVENT + 0.12

    def ended(keyframes: Keyframes, speed: float = 0.0) -> Keyframes:
        return [*(key for key in keyframes if key[0] < EVENT - 2), (EVENT, speed), (stopped, 0)]

    return Plan(
        ended(plan.forward, rng.uniform(16, 22)),
        ended(plan.left),
        ended(plan.up),
        spin_rate=ended(plan.spin_rate),
        nose=plan.nose,
        landed=(EVENT, math.inf),
        roll=[(EVENT, 0), (EVENT + 0.8, rng.choice([-1, 1]) * rng.uniform(16, 22))],
        lean=[(EVENT - 1, 1), (EVENT, 0)],
    )


def _survey(rng: Generator, duration: float) -> Plan:
    """After the weave, straight legs of 30 to 60 s at 6 to 12 m/s, joined by half turns."""
    plan, speed = _weave(rng, EVENT - 10), rng.uniform(6, 12)  # that weave ends at EVENT
    turns, side, leg = [(EVENT, 0.0)], 1, rng.uniform(30, 60)
    while (start := turns[-1][0] + leg) < duration:
        rate = side * math.pi / 7
        turns += [(start, 0), (start + 1, rate), (start + 7, rate), (start + 8, 0)]
        side = -side
    return replace(plan, forward=[*plan.forward, (EVENT + 5, speed)], turn_rate=turns)


def _orbit(rng: Generator, duration: float) -> Plan:
    """Switched on in a steady circle, nose along the track. After EVENT it weaves as well."""
    speed, weave = rng.uniform(5, 20), [(EVENT, max(duration, EVENT) + 10)]
    rate = rng.choice([-1, 1]) * rng.uniform(3, 12) / speed
    return Plan(
        forward=[(time, speed + swing) for time, swing in _swings(rng, weave, (3.5, 5.5), 2.5)],
        left=_swings(rng, weave, (2.5, 3.5), 3),
        turn_rate=[(EVENT, rate), (EVENT + 3, 0)],
        nose=rng.uniform(-math.pi, math.pi),
    )


@dataclass(frozen=True)
class Script:
    """A weave, and what interrupts it. Times are in seconds."""

    speed: float = 0.0  # m/s under all of it
    takeoff: float = 0.0  # until then it is on the ground
    calm: Span | None = None  # the weave pauses: a hover or, at speed, a cruise
    sway: float = 0.1  # m/s^2 meanwhile
    spin: tuple[float, float, float] | None = None  # from, until, and rad/s
    flip: Span | None = None
    orbit: tuple[float, float] | None = None  # it starts in a circle: until when, and at what m/s^2

    def plan(self, rng: Generator, duration: float) -> Plan:
        end = duration + 10
        pause, resume = self.calm or (end, end)
        spans = [(a, b) for a, b in ((self.takeoff, pause), (resume, end)) if b > a]
        calm = [(pause + 0.1, resume - 0.1)] if self.calm else []
        slow = (8.0, 16.0) if self.speed else (1.0, 2.0)

        def swings(leg: Span, peak: float, sway: float, sway_leg: Span = slow) -> Keyframes:
            both = [*_swings(rng, spans, leg, peak), *_swings(rng, calm, sway_leg, sway)]
            return sorted(both) or STILL

        forward = swings((3.5, 5.5), rng.uniform(2, 3.5), self.sway)
        yawing = swings(
            (4, 6), rng.uniform(0.1, 0.4), 0.04 if self.sway and not self.speed else 0.0
        )
        if self.spin:
            start, stop, rate = self.spin
            turns = [(start, 0), (start + 1, rate), (stop - 1, rate), (stop, 0)]
            yawing = sorted([*(k for k in yawing if not start - 1 < k[0] < stop + 1), *turns])
        roll = rng.choice([-1, 1]) * math.tau
        left, up = swings((2.5, 3.5), rng.uniform(2, 3.5), self.sway), swings((4, 7), 0.5, 0.0)
        turning = _bends(rng, calm, self.sway / self.speed) if self.speed and calm else STILL
        if self.orbit:
            turning = [(self.orbit[0] - 2, self.orbit[1] / self.speed), (self.orbit[0], 0)]
        return Plan(
            forward=[(time, self.speed + swing) for time, swing in forward],
            left=left,
            up=up,
            turn_rate=turning,
            spin_rate=yawing,
            nose=rng.uniform(-math.pi, math.pi),
            airborne_from=self.takeoff or -math.inf,
            roll=[(self.flip[0], 0), (self.flip[1], roll)] if self.flip else STILL,
        )


def _bends(rng: Generator, spans: list[Span], rate: float) -> Keyframes:
    """Long, gentle turns either way, at about this many rad/s."""
    leg = (15.0, 25.0)
    return _swings(rng, spans, leg, rate * 15 / 2 / sum(leg))


SORTIES: dict[str, Callable[[Generator, float], Plan]] = {
    "weave": _weave,
    "yawing": lambda rng, duration: _weave(rng, duration, yaw=1.2),
    "dash": _dash,
    "pirouette": _pirouette,
    "long-hover": _hover,
    "landing": _landing,
    "flip": _flip,
    "catapult": _catapult,
    "relaunch": lambda rng, duration: _catapult(rng, duration, EVENT + 2),
    "in-a-plane": _in_a_plane,
    "hover-then-legs": _hover_then_legs,
    "crash": _crash,
    "survey": _survey,
    "orbit": _orbit,
}
