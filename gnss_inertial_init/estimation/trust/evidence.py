"""What the gate and the pace may know of the smoother."""

from __future__ import annotations

from typing import Protocol

from ..epochs.epoch import Epoch
from ..graph.solver import Solution
from ..graph.trigger import Trigger
from ..graph.weights import Weights
from ..graph.window import Graph
from ..sensors.cross_check import Comparison
from ..sensors.drift import Drift
from ..sensors.idleness import Idleness
from ..sensors.jumps import JumpWatch


class Evidence(Protocol):
    graph: Graph
    solution: Solution
    solved: Epoch
    trigger: Trigger
    jumps: JumpWatch
    drift: Drift
    idleness: Idleness
    comparison: Comparison
    began: float
    tracking: bool
    at_rest: bool
    dozing: bool
    weights: Weights
