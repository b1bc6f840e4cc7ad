"""Feeds the filter bank with the graph's intervals."""

from __future__ import annotations

from ...config import GnssConfig
from ..graph.weights import Noise
from ..graph.window import Graph
from .filter_bank import FilterBank
from .increments import motions, paired

OPEN = 14  # intervals


class NoiseLearner:
    """The bank absorbs an interval for good only once it is closed.

    The latest ones stay open, and are evaluated anew as the estimated attitude improves.
    """

    def __init__(self, config: GnssConfig, graph: Graph) -> None:
        self._graph = graph
        self._bank = FilterBank(config.white, config.wander)
        self._open_from = graph.epochs[0].index

    def close(self, until: int, heading_sigma: float, in_pairs: bool) -> None:
        """Closes the intervals that are old, and those up to this place in the window."""
        epochs = self._graph.epochs
        closing = epochs[self._first_open() : max(until, len(epochs) - OPEN) + 1]
        if len(closing) > 1:
            self._open_from = closing[-1].index
            closed = motions(self._graph, closing, heading_sigma)
            in_pairs = in_pairs and not any(epoch.fix.skipped for epoch in closing[1:])
            for motion in paired(closed) if in_pairs else closed:
                self._bank.absorb(motion)

    def estimate(self, with_open: bool, heading_sigma: float) -> Noise:
        epochs = self._graph.epochs
        latest = epochs[self._first_open() :] if with_open else []
        return self._bank.estimate(
            motions(self._graph, latest, heading_sigma), epochs[-1].vibration[1]
        )

    def _first_open(self) -> int:
        return self._open_from - self._graph.epochs[0].index
