"""The method of Cerezo and Civera (RA-L 2025), in outline.

1. Stage one fits the IMU to baselines, the differences of consecutive fixes. They show the motion
   without tying it to a place while the transform T_WB to the world is still poorly observed.
2. After each epoch, the trigger takes rho, the condition number of the GNSS residuals' Hessian
   with respect to T_WB. k* is the first epoch at which rho has stopped changing.
3. At k*, the switch replaces every baseline by an absolute residual.
4. Stage two goes on with those.

The two residuals are `baseline_factor` and `absolute_factor` in graph/factors.py, and rho is in
graph/trigger.py. What real sensors need beyond this is in smoother.py.
"""

from __future__ import annotations

import math

from ..config import Config
from .epochs.epoch import Epoch
from .graph.belief import Biases
from .graph.first_guess import first_graph
from .graph.solver import Solution
from .graph.trigger import Trigger
from .graph.weights import Weights
from .supervision.scheduler import BATCH

FIRST_STEPS, STEPS = 6, 2  # of Gauss-Newton
ESTABLISHED = math.radians(30)  # a heading sigma at which the linearization holds


class TwoStage:
    def __init__(self, config: Config, epochs: list[Epoch], earlier: Biases | None) -> None:
        """Starts in stage one, from a few epochs and an attitude in closed form."""
        self._config = config
        self.weights = Weights(config)
        self.trigger = Trigger(config.method.trigger_threshold)
        self.graph = first_graph(config, self.weights, epochs, earlier)
        self.graph.solve(FIRST_STEPS, config.method.heading_search)
        self.count = len(epochs)
        self.switch_index: int | None = 1 if self.weights.absolute else None

    def add(self, epoch: Epoch, searching: bool) -> None:
        """One more state, with the IMU's residual and the present stage's GNSS residual."""
        self.graph.add(epoch, searching)
        self.count += 1 + len(epoch.fix.skipped)

    def solve(self, fresh: int, searching: bool) -> Solution:
        """`fresh` epochs were added since the last solve."""
        solution = self.graph.solve(STEPS, searching)
        if self.trigger.index is None or self._config.gate.declare_at_trigger:
            for epoch in self.graph.epochs[-fresh:]:
                self.trigger.update(self.graph.antenna(epoch), epoch.fix.sigma[[0, 0, 1]])
        if not self.weights.absolute and self._switch_is_due(solution):
            self.weights.switch_to_absolute()
            self.graph.reweigh()
            self.switch_index, solution = self.count, self.graph.solve(1, searching)
        return solution

    def _switch_is_due(self, solution: Solution) -> bool:
        """At k*. The default also switches once the heading is known, or the window is full."""
        method = self._config.method
        if method.residuals == "baseline":
            return False
        if method.switch_epoch:
            return self.count >= method.switch_epoch
        known = solution.heading_sigma < ESTABLISHED
        full = self.count + BATCH > method.window  # a baseline, once marginalized, would stay
        early = (known or full) and not self._config.gate.declare_at_trigger
        return early or self.trigger.index is not None
