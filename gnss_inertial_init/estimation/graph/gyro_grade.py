"""Judges from the gyro's observable axes how large its bias can be on the others.

An autopilot's calibrated gyro is twenty times better than a raw one. Bias about the level axes
shows within seconds as tilt; about the vertical it shows last, and holds up the heading.
"""

from __future__ import annotations

import numpy as np

from ...geodesy import Array

GRADES = np.array([0.05, 0.15, 0.4, 1.0])  # bias spread, as a share of `imu.gyro_bias_sigma`
GRADE_ODDS = np.array([0.3, 0.3, 0.2, 0.2])


def further_information(mean: Array, covariance: Array, widest: float) -> float:
    """What to add to the zero-mean prior of spread `widest` that gave this bias estimate."""
    variances, axes = np.linalg.eigh(covariance)
    further = ((GRADES**-2 - 1) / widest**2)[:, None]
    shrink = 1 + further * variances
    evidence = -0.5 * (further * (mean @ axes) ** 2 / shrink + np.log(shrink)).sum(axis=1)
    odds = GRADE_ODDS * GRADES**-3 * np.exp(evidence)
    return float((odds.sum() / (odds @ GRADES**2) - 1) / widest**2)
