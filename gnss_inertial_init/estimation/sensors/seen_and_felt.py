"""Sets the motion that the fixes saw beside the motion that the IMU felt."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

import gtsam
import numpy as np
from numpy.typing import NDArray

from ...measurements import STANDARD_GRAVITY
from ..epochs.epoch import Epoch
from ..graph.factors import fix_residual
from ..graph.window import Graph
from .noise import Motion

Complex = NDArray[np.complex128]
MANOEUVRE = 2.0  # s in which an acceleration comes or goes
SMOOTHING = 0.8  # s
LONGEST_COMPARISON = 10.0  # s; the IMU's velocity runs open-loop through it


def motions(graph: Graph, epochs: Sequence[Epoch], heading_sigma: float = 0.0) -> list[Motion]:
    """One for each interval. Of the estimate they use only attitude, biases and alignment."""
    if len(epochs) < 2:
        return []
    heading, zero = graph.heading, np.zeros(3)
    states = [graph.state(epoch) for epoch in epochs]
    attitudes = [state.attitude() for state in states]
    seen = np.array([
        state.position() + graph.wander(epoch) - fix_residual(epoch, graph.values)
        for epoch, state in zip(epochs, states, strict=True)
    ])  # fmt: skip
    felt = [
        epoch.preintegrated.predict(gtsam.NavState(attitude, zero, zero), graph.offset(epoch))
        for epoch, attitude in zip(epochs[1:], attitudes, strict=False)
    ]
    baselines = (seen[1:] - seen[:-1]) @ heading.T
    changes = np.array([(each.position(), each.velocity()) for each in felt]) @ heading.T
    known = np.array([epoch.imu_noise.by_channel for epoch in epochs[1:]]).reshape(-1, 2, 3)
    ups = np.array([attitude.matrix()[2] for attitude in attitudes[:-1]]).reshape(-1, 1, 3) ** 2
    vertical = (known * ups).sum(axis=2)
    level, vertical = ((known.sum(axis=2) - vertical) / 2).tolist(), vertical.tolist()
    # A heading error misdirects the acceleration, and must not be learned as the sensors' noise.
    astray = (heading_sigma**2 * (changes[:, 1, :2] ** 2).sum(axis=1)).tolist()
    return [
        Motion(
            after.interval.duration,
            baselines[i],
            changes[i, 0],
            changes[i, 1],
            math.sqrt(
                STANDARD_GRAVITY**2 * (after.imu_noise.gyro**2 + abs(level[i][0]))
                + astray[i] / after.interval.duration**2 / MANOEUVRE
            ),
            (level[i][1], vertical[i][1]),
            after.fix.rounding,
            before.fix.has_altitude and after.fix.has_altitude,
            bool(after.jump or after.spike or before.spike),
        )
        for i, (before, after) in enumerate(pairwise(epochs))
    ]


def paired(window: Sequence[Motion]) -> list[Motion]:
    """Every two as one, which halves the work of learning from them."""
    pairs = [
        Motion(
            first.duration + second.duration,
            first.baseline + second.baseline,
            first.displacement + first.velocity_change * second.duration + second.displacement,
            first.velocity_change + second.velocity_change,
            max(first.tilt_noise, second.tilt_noise),
            max(first.known_accel, second.known_accel),
            second.rounding,
            first.has_altitude and second.has_altitude,
            first.jumped or second.jumped,
        )
        for first, second in zip(window[::2], window[1::2], strict=False)
    ]
    return pairs + list(window[2 * len(pairs) :])


def agreement(window: Sequence[Motion], drift: float) -> tuple[complex, float, float]:
    """The complex gain from the IMU's velocities to the fixes', their energy, and its sigma.

    No noise model enters, so noise that was learned too generously cannot hide a wrong heading.
    `drift` is a velocity error, in m/s, that the IMU is allowed and that does not average out.
    """
    ages = np.cumsum([motion.duration for motion in reversed(window)])
    window = window[-max(int((ages <= LONGEST_COMPARISON).sum()), 1) :]
    felt, seen, usable = _velocities(window)
    if usable.sum() < 6:
        return 1.0, 0.0, math.inf
    felt, seen = (part[usable] - part[usable].mean() for part in (felt, seen))
    # A receiver's own filter takes out the quick part of the motion, so that is not compared.
    width = min(max(round(SMOOTHING / window[-1].duration), 1), len(felt) // 2)
    slow, slow_seen = (np.convolve(part, np.ones(width) / width, "valid") for part in (felt, seen))
    energy = np.vdot(slow, slow).real + 1e-9
    gain = np.vdot(slow, slow_seen) / energy
    scatter = np.mean(np.abs(seen - gain * felt) ** 2) + 0.1**2  # m/s: smooth errors hide in a fit
    lost = drift**2 + sum(motion.known_accel[0] * motion.duration for motion in window) / 3
    return complex(gain), float(energy), math.sqrt((scatter + len(felt) * lost) / energy)


def _velocities(window: Sequence[Motion]) -> tuple[Complex, Complex, NDArray[np.bool_]]:
    """Each interval's mean as felt, from rest, and as seen; and whether the fixes were sound."""
    changes = np.array([complex(*motion.velocity_change[:2]) for motion in window], dtype=complex)
    felt = np.cumsum(changes) - changes
    felt += [complex(*motion.displacement[:2]) / motion.duration for motion in window]
    seen = np.array([complex(*motion.baseline[:2]) / motion.duration for motion in window])
    return felt, seen, np.array([not motion.jumped for motion in window], dtype=bool)
