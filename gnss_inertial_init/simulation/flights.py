"""What the simulated vehicle does: named flights, and seeded random ones."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from .kinematics import Keyframes, Plan

TAKEOFF_TIME = 5.0  # s of rest in the flights that start on the ground


def _repeated(keyframes: Keyframes, start: float, period: float, duration: float) -> Keyframes:
    laps = range(max(1, math.ceil((duration - start) / period)))
    return [(start + lap * period + time, value) for lap in laps for time, value in keyframes]


def _takeoff(duration: float) -> Plan:
    """Rest, climb, then laps of a sidestep, a dash, a banked turn and a stop."""
    start, period = TAKEOFF_TIME + 3, 24.0
    return Plan(
        up=[(TAKEOFF_TIME, 0), (TAKEOFF_TIME + 1.5, 2), (TAKEOFF_TIME + 5, 0)],
        left=_repeated([(0, 0), (2.5, 4), (5.5, 0)], start, period, duration),
        forward=_repeated([(4, 0), (8, 8), (18, 8), (22, 0)], start, period, duration),
        turn_rate=_repeated([(10, 0), (12, 0.4), (16, 0.4), (18, 0)], start, period, duration),
        airborne_from=TAKEOFF_TIME,
    )


def _sideways(duration: float) -> Plan:
    """To and fro with the nose across the track."""
    return Plan(left=_repeated([(0, 0), (3, 5), (5, 5), (9, -5), (11, -5)], 1, 14, duration))


def _turns(duration: float) -> Plan:
    """Starts at 15 m/s in a banked turn, and reverses it every few seconds."""
    reversals = [(0, 0.3), (4, 0.3), (7, -0.3), (11, -0.3)]
    return Plan(forward=[(0, 15)], turn_rate=_repeated(reversals, 0, 14, duration))


def _climb(duration: float) -> Plan:
    """Straight up at a changing rate: excitation that says nothing of heading."""
    rates = _repeated([(0, 0), (2, 3), (6, 3), (9, -1)], TAKEOFF_TIME, 12, duration)
    return Plan(up=rates, airborne_from=TAKEOFF_TIME)


FLIGHTS: dict[str, Callable[[float], Plan]] = {
    "takeoff": _takeoff,
    "sideways": _sideways,
    "turns": _turns,
    "rest": lambda duration: Plan(airborne_from=math.inf),
    "hover": lambda duration: Plan(),
    "spin": lambda duration: Plan(spin_rate=[(2, 0), (4, 0.8)]),
    "cruise": lambda duration: Plan(forward=[(0, 15)], nose=0.5),
    "climb": _climb,
}


def random_plan(rng: np.random.Generator, duration: float) -> Plan:
    """Manoeuvres of 1.5 to 6 m/s^2, from the ground or from up to 20 m/s, the nose anywhere."""
    grounded = rng.random() < 0.3
    start = rng.uniform(2, 8) if grounded else -rng.uniform(0, 3)
    speed = 0.0 if grounded else rng.uniform(0, 20)
    velocity = np.array([speed, 0.0])
    first = max(start, 0.0)
    forward, left = [(first, speed)], [(first, 0.0)]
    up, turn_rate, spin_rate = [(start, 0.0)], [(start, 0.0)], [(start, 0.0)]
    time = start + 1.5 * grounded
    while time < duration:
        span, peak = rng.uniform(2, 5), rng.uniform(1.5, 6)
        speed = float(np.linalg.norm(velocity))
        if speed > 4 and (time < 0 or rng.random() < 0.4):
            rate = rng.choice([-1, 1]) * peak / speed
            turn_rate += [(time + 0.1, 0.0), (time + 1.3, rate), (time + span, rate)]
            span += 1.2
            turn_rate.append((time + span, 0.0))
        else:
            time = max(time, 0.0)
            forward.append((time + 0.1, velocity[0]))
            left.append((time + 0.1, velocity[1]))
            direction = rng.uniform(-math.pi, math.pi)
            # A quintic step peaks at 15/8 of its mean rate.
            change = peak * span * 8 / 15 * np.array([math.cos(direction), math.sin(direction)])
            velocity = velocity + (change if np.linalg.norm(velocity + change) < 20 else -change)
            forward.append((time + span, velocity[0]))
            left.append((time + span, velocity[1]))
        up.append((time + span, rng.uniform(1, 3) if len(up) == 1 else rng.uniform(-1.5, 2)))
        spin_rate.append((time + span, rng.choice([0.0, rng.uniform(-0.7, 0.7)])))
        time += span + rng.uniform(0, 3)
    nose = rng.uniform(-math.pi, math.pi)
    return Plan(forward, left, up, turn_rate, spin_rate, nose, start if grounded else -math.inf)
