"""Smooth multirotor motion that is known exactly at any instant."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import PPoly
from scipy.spatial.transform import Rotation

from ..geodesy import Array

Keyframes = Sequence[tuple[float, float]]  # (time, value): eased in between, held outside
STILL: Keyframes = ((0.0, 0.0),)

DRAG = 0.15  # 1/s: why a multirotor leans into its velocity
_KNOT_SPACING = 0.2  # s
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)


@dataclass(frozen=True)
class Plan:
    """Velocity in a level frame that turns, and where the nose points in that frame."""

    forward: Keyframes = STILL  # m/s
    left: Keyframes = STILL
    up: Keyframes = STILL
    turn_rate: Keyframes = STILL  # rad/s of the frame, so a turn at speed is banked
    spin_rate: Keyframes = STILL  # rad/s of the nose within the frame
    nose: float = 0.0  # rad from forward, at the start
    airborne_from: float = -np.inf  # s; the rotors shake the IMU from then on
    landed: tuple[float, float] = (np.inf, np.inf)  # s between which the rotors stop again
    roll: Keyframes = STILL  # rad about the nose, whatever the thrust: a flip
    lean: Keyframes = ((0.0, 1.0),)  # how far the vehicle leans into its thrust: 0 on a rail


class Motion:
    """Evaluates a plan at arrays of times. The vehicle's z axis follows the thrust."""

    def __init__(self, plan: Plan, heading: float, duration: float, gravity: float) -> None:
        self._plan, self._heading, self._gravity = plan, heading, gravity
        self._speeds = [_eased(keys) for keys in (plan.forward, plan.left, plan.up)]
        self._speed_rates = [speed.derivative() for speed in self._speeds]
        self._turn_rate = _eased(plan.turn_rate)
        self._turn = self._turn_rate.antiderivative()
        self._spin = _eased(plan.spin_rate).antiderivative()
        self._roll, self._lean = _eased(plan.roll), _eased(plan.lean)
        knots = np.arange(0.0, duration + _KNOT_SPACING, _KNOT_SPACING)
        self._knots = knots
        self._knot_positions = np.zeros((len(knots), 3))
        for first in range(0, len(knots) - 1, 2048):
            block = knots[first : first + 2049]
            travelled = np.cumsum(self._travel(block[:-1], block[1:]), axis=0)
            self._knot_positions[first + 1 : first + len(block)] = (
                self._knot_positions[first] + travelled
            )

    def position(self, times: Array) -> Array:
        index = np.clip(np.searchsorted(self._knots, times) - 1, 0, None)
        return np.asarray(self._knot_positions[index] + self._travel(self._knots[index], times))

    def velocity(self, times: Array) -> Array:
        return self._to_enu(times, *(speed(times) for speed in self._speeds))

    def specific_force(self, times: Array) -> Array:
        """Acceleration less gravity, in ENU."""
        forward, left, up = (rate(times) for rate in self._speed_rates)
        turn_rate = self._turn_rate(times)
        return self._to_enu(
            times,
            forward - turn_rate * self._speeds[1](times),
            left + turn_rate * self._speeds[0](times),
            up + self._gravity,
        )

    def attitude(self, times: Array) -> Rotation:
        """The vehicle's forward-left-up axes to ENU."""
        thrust = self.specific_force(times) + DRAG * self.velocity(times)
        thrust[:, :2] *= self._lean(times)[:, None]
        halfway = thrust / np.linalg.norm(thrust, axis=1, keepdims=True) + (0.0, 0.0, 1.0)
        zeros = np.zeros(len(times))
        lean = np.column_stack([-halfway[:, 1], halfway[:, 0], zeros, halfway[:, 2]])
        half_yaw = (self._course(times) + self._plan.nose + self._spin(times) - self._spin(0.0)) / 2
        yaw = np.column_stack([zeros, zeros, np.sin(half_yaw), np.cos(half_yaw)])
        attitude = Rotation.from_quat(lean) * Rotation.from_quat(yaw)
        if self._plan.roll is STILL:
            return attitude
        return attitude * Rotation.from_rotvec(np.column_stack([self._roll(times), zeros, zeros]))

    def angular_velocity(self, times: Array) -> Array:
        """In the vehicle's axes, by a central difference that is good to 1e-8 rad/s."""
        step = 2e-5
        change = self.attitude(times - step).inv() * self.attitude(times + step)
        return np.asarray(change.as_rotvec() / (2 * step))

    def _course(self, times: Array) -> Array:
        start = self._heading - self._plan.nose
        return np.asarray(start + self._turn(times) - self._turn(0.0))

    def _to_enu(self, times: Array, forward: Array, left: Array, up: Array) -> Array:
        course = self._course(times)
        cos, sin = np.cos(course), np.sin(course)
        return np.column_stack([cos * forward - sin * left, sin * forward + cos * left, up])

    def _travel(self, starts: Array, ends: Array) -> Array:
        """The integral of velocity over each short interval, by Gauss-Legendre quadrature."""
        half = (ends - starts)[:, None] / 2
        nodes = starts[:, None] + half * (_NODES + 1)
        velocities = self.velocity(nodes.ravel()).reshape(*nodes.shape, 3)
        return np.asarray(half * np.einsum("k,nkd->nd", _WEIGHTS, velocities))


def _eased(keyframes: Keyframes) -> PPoly:
    """Quintic steps between the keyframes, so that the angular velocity is continuous."""
    times, values = np.array(keyframes, dtype=float).T
    times = np.concatenate([[times[0] - 1], times, [times[-1] + 1]])
    values = np.concatenate([values[:1], values, values[-1:]])
    span, rise = np.diff(times), np.diff(values)
    none = np.zeros(len(span))
    powers = [6 * rise / span**5, -15 * rise / span**4, 10 * rise / span**3, none, none]
    return PPoly(np.array([*powers, values[:-1]]), times)
