"""One try at initializing, from its first fix until it is given up."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from ..config import Config
from .epochs.antenna_path import REACH, Excursion
from .epochs.epoch import Epoch
from .epochs.preintegration import Interval
from .intake.fix_intake import LocalFix
from .intake.imu_buffer import ImuBuffer
from .sensors.vibration import SPAN, noise_floor
from .smoother import Smoother
from .trust.gate import MAX_MISFIT, PATIENCE, Gate

START_EPOCHS = 3
START_SPAN = 0.7  # s
MAX_SEARCH_RANGE = 2000.0  # m; further out, the heading search loses its digits


class Diverged(Exception):
    """An estimate that was declared can no longer be trusted."""


class Attempt:
    def __init__(self, config: Config, gate: Gate) -> None:
        self._config = config
        self._gate = gate
        gate.start_again()
        self._starting: list[Epoch] = []
        self._unfinished: deque[Epoch] = deque()  # their excursions lack the samples that follow
        self.smoother: Smoother | None = None
        self.newest: Epoch | None = None
        self.good_time = math.inf  # of the latest fix that was no jump
        self.declared = False
        self.reason = "waiting for the first fixes"
        self.setback: str | None = None  # why it last had to begin again

    @property
    def lead(self) -> float:
        """How far past a fix's stamp the IMU must have run, since the delay may be negative."""
        return min(max(-self.smoother.graph.delay, 0.0), REACH) if self.smoother else 0.0

    def add(self, fix: LocalFix, buffer: ImuBuffer) -> None:
        epoch = self.newest = self._epoch(fix, buffer)
        self._unfinished.append(epoch)
        if self.smoother is not None:
            self.smoother.update(epoch)
        else:
            self._starting.append(epoch)
            span = epoch.time - self._starting[0].time
            if len(self._starting) >= START_EPOCHS and span >= START_SPAN:
                self.smoother, self._starting = Smoother(self._config, self._starting), []
        if not epoch.jump:
            self.good_time = epoch.time
        if self.smoother is not None:
            self._judge(self.smoother)

    def _judge(self, smoother: Smoother) -> None:
        problem = self._gate.diverged(smoother, self.declared)
        if self.declared:
            if problem:
                raise Diverged(problem)
        elif problem or np.linalg.norm(smoother.graph.epochs[-1].measured) > MAX_SEARCH_RANGE:
            self.setback = problem
            self.reason = problem or self.reason
            self._gate.start_again()
            self.smoother = Smoother(self._config, _worth_keeping(smoother))
        else:
            waiting = self._gate.waiting_for(smoother)
            self.declared, self.reason = waiting is None, waiting or "initialized"
        known = math.degrees(smoother.solution.heading_sigma) <= self._config.gate.heading_sigma_deg
        if self.declared and known:
            smoother.track()

    def _epoch(self, fix: LocalFix, buffer: ImuBuffer) -> Epoch:
        """Uses no sample past the fix's lead, so the order of arrival cannot change the result."""
        horizon = fix.time + self.lead
        bias = self.smoother.graph.bias.vector() if self.smoother else np.zeros(6)
        while self._unfinished and horizon >= self._unfinished[0].time + REACH:
            earlier = self._unfinished.popleft()
            if self.smoother is None or self.smoother.looks_ahead:
                earlier.excursion = Excursion(buffer, earlier.time, horizon, bias)
        start = self.newest.time if self.newest else fix.time - 0.05
        return Epoch(
            index=self.newest.index + 1 if self.newest else 0,
            fix=fix,
            excursion=Excursion(buffer, fix.time, horizon, bias),
            interval=Interval(buffer.between(start, fix.time)),
            vibration=noise_floor(buffer.within(fix.time - SPAN, fix.time)),
        )


def _worth_keeping(smoother: Smoother) -> list[Epoch]:
    """The window or, if it cannot be fitted, the part that came after the trouble began."""
    epochs = smoother.graph.epochs
    if smoother.solution.misfit < MAX_MISFIT:
        return epochs
    recent = sum(epoch.time > epochs[-1].time - 0.75 * PATIENCE for epoch in epochs)
    return epochs[-max(recent, START_EPOCHS) :]
