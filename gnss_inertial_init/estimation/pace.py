"""How much work an epoch deserves: whether to solve now, and how much of the window to let go."""

from __future__ import annotations

import math
from typing import Any

from ..config import Config

# Heading sigmas, in units of the gate's.
NEAR_THE_GATE, CALM = 2.5, 0.6
CALM_STRETCH, DOZING_STRETCH = 5 / 3, 3.0  # of `method.solve_interval`
BATCH = 3  # epochs; marginalizing them together costs little more than one


class Pace:
    def __init__(self, config: Config) -> None:
        self._method, self._gate = config.method, config.gate
        # The paper declares at an epoch, so it solves at each.
        self.interval = 0.0 if config.gate.declare_at_trigger else config.method.solve_interval
        self.watchful = True  # a miswiring is not yet ruled out, so solves must not wait long
        self.urgent = False  # one is suspected but not yet named

    def solve_due(self, smoother: Any, busy: bool) -> bool:
        """A fix that holds no surprise, and cannot change `initialized`, may wait for others.

        So may one that has already had the window rebuilt, which is what `busy` says, but not for
        long: noise that is learned from a stale solution keeps changing, and so keeps it busy.
        """
        epoch = smoother.graph.epochs[-1]
        if self.urgent:
            return True
        if not self.interval or smoother.jumps.surprised or any(epoch.unseen.tolist()[:3]):
            return True
        sigma = math.degrees(smoother.solution.heading_sigma) / self._gate.heading_sigma_deg
        calm = smoother.at_rest or (smoother.tracking and sigma < CALM and not self.watchful)
        waited = epoch.time - smoother.solved.time + 0.5 * epoch.interval.duration
        if busy and sigma > 1 and not smoother.tracking:
            return waited >= self.interval * CALM_STRETCH
        deciding = not smoother.tracking and sigma < NEAR_THE_GATE
        stretch = DOZING_STRETCH if smoother.dozing else CALM_STRETCH if calm else 1
        return deciding or waited >= self.interval * stretch

    def leaving(self, smoother: Any, settled: bool) -> int:
        """Only a moving vehicle of unknown heading gains from linearizing the past again."""
        method, epochs = self._method, smoother.graph.epochs
        if len(epochs) >= method.window:
            solved = smoother.solved.index - epochs[0].index  # those after it should stay
            return max(min(BATCH if self.interval else 1, solved), 1)
        if not settled:
            return 0
        if not self.interval:
            return int(len(epochs) >= method.short_window)
        kept = method.short_window - BATCH
        return max(min(len(epochs) - kept, 3 * BATCH), 0) * (epochs[-1] is smoother.solved)
