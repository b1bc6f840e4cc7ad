"""Compares the velocity changes from GNSS with those from the IMU, with no noise model."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .noise import Motion

Complex = NDArray[np.complex128]
SMOOTHING = 0.8  # s; a receiver's own filter takes out what is quicker, so that is not compared
LONGEST = 10.0  # s; the IMU's velocity runs open-loop through the comparison
LEAST_INTERVALS = 4  # the mean and the gain take up two
HIDDEN_SCATTER = 0.1  # m/s: smooth errors hide in a fit


@dataclass(frozen=True)
class VelocityMatch:
    time: float
    gain: complex  # from the IMU's horizontal velocities to the fixes'; 1 if they agree
    sigma: float  # of the gain
    energy: float  # (m/s)^2, of the IMU's velocities
    excitation: float  # m/s RMS of the larger of the two sensors' velocity changes


def compare(window: Sequence[Motion], drift: float, time: float) -> VelocityMatch | None:
    """`drift` is a velocity error of the IMU's, in m/s, that does not average out."""
    ages = np.cumsum([motion.duration for motion in reversed(window)])
    window = window[-max(int((ages <= LONGEST).sum()), 1) :]
    imu, gnss, usable = _velocities(window)
    if usable.sum() < LEAST_INTERVALS:
        return None
    imu, gnss = (part[usable] - part[usable].mean() for part in (imu, gnss))
    width = min(max(round(SMOOTHING / window[-1].duration), 1), len(imu) // 2)
    slow, slow_gnss = (np.convolve(part, np.ones(width) / width, "valid") for part in (imu, gnss))
    energy = float(np.vdot(slow, slow).real) + 1e-9
    gain = np.vdot(slow, slow_gnss) / energy
    scatter = np.mean(np.abs(gnss - gain * imu) ** 2) + HIDDEN_SCATTER**2
    lost = drift**2 + sum(motion.known_accel[0] * motion.duration for motion in window) / 3
    sigma = math.sqrt((scatter + len(imu) * lost) / energy)
    shown = float(np.mean(np.abs(slow_gnss) ** 2))
    noise = np.mean(np.abs(np.diff(gnss)) ** 2) / (2 * width)
    excitation = math.sqrt(max(energy / len(slow), shown * (shown > 3**2 * noise)))
    return VelocityMatch(time, complex(gain), sigma, energy, excitation)


def _velocities(window: Sequence[Motion]) -> tuple[Complex, Complex, NDArray[np.bool_]]:
    """Each interval's mean by the IMU, from rest, and by GNSS; and whether the fixes were sound."""
    changes = np.array([complex(*motion.velocity_change[:2]) for motion in window], dtype=complex)
    imu = np.cumsum(changes) - changes
    imu += [complex(*motion.displacement[:2]) / motion.duration for motion in window]
    gnss = np.array([complex(*motion.baseline[:2]) / motion.duration for motion in window])
    return imu, gnss, np.array([not motion.jumped for motion in window], dtype=bool)
