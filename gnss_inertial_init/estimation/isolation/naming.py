"""Decides whether the sequential test has isolated a fault, and puts it into words."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...config import Config
from ...geodesy import Array
from . import clock_offset
from .hypotheses import WRONG_RANGES, describe
from .likelihoods import AXES
from .rigid_fit import PROVEN
from .sequential import SequentialTest

# In log odds.
NAMED = PROVEN  # over the nominal hypothesis; a jammed receiver's errors reach about 8
CONTENDER = math.log(1000)  # a message says only what all hypotheses within this agree on
SAME_OFFSET = 3.0  # offsets within this must be neighbours, since manoeuvres repeat


class Fault(NamedTuple):
    name: str
    message: str  # with the cure


def isolated(test: SequentialTest, offsets: Array, config: Config) -> Fault | None:
    """Only a hypothesis that leads by far, still gains, and explains the data in absolute terms."""
    scores = test.eligible_scores()
    best = int(scores.argmin())
    if scores[0] <= NAMED or not (test.explains(best) and test.gains(best)):
        return None
    axes, clocks = scores[AXES].reshape(-1, 2) < CONTENDER, scores[AXES.stop :] < SAME_OFFSET
    if not clocks.any() and not axes[WRONG_RANGES].any():
        return Fault(*describe(axes, divmod(best, 2), config.imu))
    if not axes.any() and np.ptp(offsets[clocks]) < 2 * clock_offset.NEAR:
        offset = float(offsets[best - AXES.stop])
        return Fault("clock_offset", clock_offset.describe(offset, config.gnss.delay))
    return None
