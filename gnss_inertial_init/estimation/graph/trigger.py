"""The paper's trigger: k* is where the conditioning of T_WB stops changing."""

from __future__ import annotations

import numpy as np

from ...geodesy import Array
from ..epochs.rotations import IDENTITY, skew

ZERO_SHARE = 1e-9  # a singular value under this share of the largest counts as zero


class Trigger:
    def __init__(self, threshold: float) -> None:
        self._threshold = threshold
        self._hessian = np.zeros((6, 6))
        self._previous: Array | None = None
        self._rho: float | None = None
        self._count = 0
        self.rho_change: float | None = None
        self.index: int | None = None  # k*, counted in fixes
        self.change_at_index: float | None = None  # one solve may add more epochs after k*

    def update(self, antenna: Array, sigma: Array) -> None:
        """Adds an epoch: its estimated antenna position, about the first, and the fix's sigmas."""
        self._count += 1
        current = np.concatenate((-skew(antenna), IDENTITY), axis=1) / sigma[:, None]
        previous, self._previous = self._previous, current
        if previous is None:
            return
        # One baseline, with twice a fix's variance, and two absolute residuals.
        jacobian = np.concatenate(((current - previous) * 0.5**0.5, previous, current))
        self._hessian += jacobian.T @ jacobian
        singular = np.linalg.svd(self._hessian, compute_uv=False)
        rho = float(singular[0] / singular[singular > ZERO_SHARE * singular[0]][-1])
        if self._rho is not None:
            self.rho_change = abs(rho - self._rho) / self._rho
            if self.index is None and self.rho_change < self._threshold:
                self.index, self.change_at_index = self._count, self.rho_change
        self._rho = rho
