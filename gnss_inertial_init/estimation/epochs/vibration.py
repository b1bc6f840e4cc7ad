"""How much broadband noise the IMU carries now."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ...geodesy import Array
from ..intake.imu_buffer import TIME

SPAN = 2.0  # s
BAND_EDGES = np.array([0.1, 0.25, 0.5, 0.75])  # as shares of the Nyquist frequency
NOISE_SHARE = (0.7, 1.0)  # even the quietest band of a gyro holds some true turning


def noise_floor(samples: Array) -> Array:
    """Gyro and accelerometer noise density in the quietest part of the spectrum.

    A propeller's lines integrate to nothing and true motion is not noise. Only the floor under
    both makes attitude and velocity drift. The axes are pooled, as shaking about two cones into
    the third.
    """
    count = len(samples)
    if count < 9:
        return np.zeros(2)
    taper, bands = _shapes(count)
    values = samples[:, 1:]
    spectrum = np.fft.rfft((values - values.sum(axis=0) / count) * taper, axis=0)
    power = (bands @ (spectrum.real**2 + spectrum.imag**2)).reshape(-1, 2, 3).sum(axis=2) / 3
    period = (samples[-1, TIME] - samples[0, TIME]) / (count - 1)
    density: Array = np.sqrt(power.min(axis=0) * period) * NOISE_SHARE
    return density


def sample_period(samples: Array) -> float:
    """Zero where there are too few to tell. The median, which gaps do not lengthen."""
    steps = np.sort(np.diff(samples[:, TIME]))
    return float(steps[len(steps) // 2]) if len(steps) > 1 else 0.0


@lru_cache(maxsize=16)
def _shapes(count: int) -> tuple[Array, Array]:
    """A Hann taper of unit energy, and the rows that average a spectrum over each band."""
    taper = np.hanning(count)
    band = np.searchsorted(BAND_EDGES, 2 * np.fft.rfftfreq(count), side="right")
    members = band == np.arange(1, len(BAND_EDGES) + 1)[:, None]
    return (taper / np.linalg.norm(taper))[:, None], members / members.sum(axis=1, keepdims=True)
