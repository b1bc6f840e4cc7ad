"""A level frame centred on one fix, so that the graph is the same however far the origin is."""

from __future__ import annotations

import math
from dataclasses import replace

import gtsam
import numpy as np

from ...geodesy import Array
from ..epochs.epoch import Epoch
from ..epochs.rotations import UP
from ..intake.fix_intake import LocalFix


class LocalFrame:
    def __init__(self, fix: LocalFix, centre: Array | None = None) -> None:
        self.centre = fix.position if centre is None else centre
        up = -fix.gravity / np.linalg.norm(fix.gravity)
        axis = np.cross(UP, up)
        sine = np.linalg.norm(axis)
        turn = axis * np.arctan2(sine, up[2]) / max(sine, 1e-300)
        self.to_enu: Array = gtsam.Rot3.Expmap(turn).matrix()

    def placed(self, epoch: Epoch, heading: Array | None) -> Epoch:
        """With its fix and gravity in this frame. Gravity is vertical while heading is unknown."""
        gravity = epoch.fix.gravity @ self.to_enu
        return replace(
            epoch,
            measured=(epoch.fix.position - self.centre) @ self.to_enu,
            gravity=-math.hypot(*gravity.tolist()) * UP if heading is None else gravity @ heading,
        )
