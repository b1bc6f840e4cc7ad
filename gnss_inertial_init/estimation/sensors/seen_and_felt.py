"""Sets the motion that the fixes saw beside the motion that the IMU felt."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

import gtsam
import numpy as np

from ...measurements import STANDARD_GRAVITY
from ..epochs.epoch import Epoch
from ..graph.factors import fix_residual
from ..graph.window import Graph
from .noise import Motion

SMOOTHING = 0.8  # s
LONGEST_COMPARISON = 10.0  # s; the IMU's velocity runs open-loop through it


def motions(graph: Graph, epochs: Sequence[Epoch]) -> list[Motion]:
    """One for each interval. Of the estimate they use only attitude, biases and alignment."""
    heading, zero = graph.heading, np.zeros(3)
    states = [graph.state(epoch) for epoch in epochs]
    seen = [
        state.position() + graph.wander(epoch) - fix_residual(epoch, graph.values)
        for epoch, state in zip(epochs, states, strict=True)
    ]
    result = []
    for i, (before, after) in enumerate(pairwise(epochs)):
        attitude, noise = states[i].attitude(), after.imu_noise
        felt = after.preintegrated.predict(
            gtsam.NavState(attitude, zero, zero), graph.offset(after)
        )
        known = noise.by_channel if noise and noise.by_channel is not None else np.zeros(6)
        up = attitude.matrix()[2] ** 2
        vertical = float(up @ known[3:])
        result.append(
            Motion(
                after.interval.duration,
                heading @ (seen[i + 1] - seen[i]),
                heading @ felt.position(),
                heading @ felt.velocity(),
                STANDARD_GRAVITY * math.sqrt(noise.gyro**2 + known[:3] @ (1 - up) / 2)
                if noise
                else 0.0,
                ((float(known[3:].sum()) - vertical) / 2, vertical),
                after.fix.rounding,
                before.fix.has_altitude and after.fix.has_altitude,
                bool(after.jump or after.spike or before.spike),
            )
        )
    return result


def disagreement(window: Sequence[Motion], drift: float) -> tuple[float, float]:
    """|gain - 1| and its sigma, where the complex gain takes the IMU's velocities to the fixes'.

    No noise model enters, so noise that was learned too generously cannot hide a wrong heading.
    `drift` is a velocity error, in m/s, that the IMU is allowed and that does not average out.
    """
    ages = np.cumsum([motion.duration for motion in reversed(window)])
    window = window[-max(int((ages <= LONGEST_COMPARISON).sum()), 1) :]
    changes = np.array([complex(*motion.velocity_change[:2]) for motion in window])
    felt = np.cumsum(changes) - changes
    felt += [complex(*motion.displacement[:2]) / motion.duration for motion in window]
    seen = np.array([complex(*motion.baseline[:2]) / motion.duration for motion in window])
    usable = np.array([not motion.jumped for motion in window])
    if usable.sum() < 6:
        return 0.0, math.inf
    felt, seen = (part[usable] - part[usable].mean() for part in (felt, seen))
    # A receiver's own filter takes out the quick part of the motion, so that is not compared.
    width = min(max(round(SMOOTHING / window[-1].duration), 1), len(felt) // 2)
    slow, slow_seen = (np.convolve(part, np.ones(width) / width, "valid") for part in (felt, seen))
    energy = np.vdot(slow, slow).real + 1e-9
    gain = np.vdot(slow, slow_seen) / energy
    scatter = np.mean(np.abs(seen - gain * felt) ** 2) + 0.1**2  # m/s: smooth errors hide in a fit
    lost = drift**2 + sum(motion.known_accel[0] * motion.duration for motion in window) / 3
    return float(abs(gain - 1)), math.sqrt((scatter + len(felt) * lost) / energy)
