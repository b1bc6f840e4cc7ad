"""A level frame centred on one fix, so that the graph is the same however far the origin is."""

from __future__ import annotations

import math

import gtsam
import numpy as np

from ...geodesy import Array
from ..epochs.epoch import Epoch
from ..epochs.rotations import UP
from ..intake.fix_intake import LocalFix


class LocalFrame:
    def __init__(self, fix: LocalFix) -> None:
        self.centre = fix.position
        up = -fix.gravity / np.linalg.norm(fix.gravity)
        axis = np.cross(UP, up)
        sine = np.linalg.norm(axis)
        turn = axis * np.arctan2(sine, up[2]) / max(sine, 1e-300)
        self.to_enu: Array = gtsam.Rot3.Expmap(turn).matrix()

    def place(self, epoch: Epoch, heading: Array | None) -> None:
        """Expresses the epoch's fix and gravity here. Gravity leans only once heading is known."""
        epoch.measured = (epoch.fix.position - self.centre) @ self.to_enu
        gravity = epoch.fix.gravity @ self.to_enu
        epoch.gravity = (
            -math.hypot(*gravity.tolist()) * UP if heading is None else gravity @ heading
        )
