"""One try at initializing, from its first fix until it is given up."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from ..config import Config
from .epochs.antenna_path import REACH, AntennaPath, ShortPath
from .epochs.epoch import Epoch
from .epochs.preintegration import Interval
from .graph.mixture_priors import usual_delay
from .intake.fix_intake import LocalFix
from .intake.imu_buffer import ImuBuffer
from .intake.journal import Journal
from .sensors.clipping import unseen_noise
from .sensors.jumps import after_wild_fixes
from .sensors.memory import Memory
from .sensors.vibration import SPAN, noise_floor
from .smoother import Smoother
from .trust.advice import advise, warn_if_upside_down
from .trust.gate import PATIENCE, Gate
from .trust.wiring import Wiring

START_EPOCHS = 3
START_SPAN = 0.7  # s
SCREENING = 4.0  # s to wait for a start without wild fixes; after that, they are just noisy
ADVICE_PAUSE = 2.0  # s
MAX_SEARCH_RANGE = 2000.0  # m; further out, the heading search loses its digits


class Attempt:
    """The gate, the memory and the wiring check are given to it, since they outlive it."""

    def __init__(
        self, config: Config, journal: Journal, gate: Gate, memory: Memory, wiring: Wiring
    ) -> None:
        self._config, self._journal = config, journal
        self._gate, self._memory, self._wiring = gate, memory, wiring
        gate.start_again()
        self._starting: list[Epoch] = []
        self._unfinished: deque[Epoch] = deque()  # their paths lack the samples that follow
        self._arm_settled = np.full(3, np.inf)
        self._screened_until = math.inf
        self._floor_time = self._advised = -math.inf
        self._first_delay = usual_delay(config.gnss.delay_sigma)
        self.smoother: Smoother | None = None
        self.newest: Epoch | None = None
        self.good_time = math.inf  # of the latest fix that was no jump
        self.declared = False
        self.reason = "waiting for the first fixes"
        self.setback: str | None = None  # why it last had to begin again

    @property
    def lead(self) -> float:
        """How far past a fix's stamp the IMU must have run, since the delay may be negative."""
        return min(max(-self.smoother.delay, 0.0), REACH) if self.smoother else 0.0

    def add(self, fix: LocalFix, buffer: ImuBuffer) -> None:
        epoch = self.newest = self._epoch(fix, buffer)
        self._unfinished.append(epoch)
        if self.smoother is not None:
            self.smoother.update(epoch)
        else:
            self._starting.append(epoch)
            self._begin(self._starting)
        if not (epoch.jump or epoch.spike):
            self.good_time = epoch.time
        self._wiring.history.add(epoch)
        if self.smoother is not None and self.smoother.solved is epoch:
            self._judge(self.smoother, epoch.time)

    def suspend(self, reason: str) -> None:
        """Withdraws the declaration until the gate has passed it anew."""
        self.declared, self.reason = False, reason
        self._gate.start_again()

    def _begin(self, epochs: list[Epoch]) -> None:
        """Starts a smoother from these epochs, or waits for more."""
        if epochs[-1].time < self._screened_until:
            epochs = after_wild_fixes(epochs)
        self._gate.start_again()
        self.smoother, self._starting = None, epochs
        if len(epochs) >= START_EPOCHS and epochs[-1].fix.time - epochs[0].fix.time >= START_SPAN:
            self.smoother = Smoother(self._config, epochs, self._memory.recall(epochs[-1].time))
            self._starting, self._screened_until = [], math.inf
        else:
            self._screened_until = min(self._screened_until, epochs[-1].time + SCREENING)

    def _judge(self, smoother: Smoother, time: float) -> None:
        snapshot = smoother.snapshot()
        verdict = self._gate.judge(snapshot, self.declared, self._wiring)
        self.declared, self.reason = verdict.trusted, verdict.reason
        epochs, smoother.pace.watchful = smoother.graph.epochs, self._wiring.undecided
        smoother.pace.urgent = self._wiring.suspicious and not self._wiring.fault
        far = math.hypot(*epochs[-1].measured.tolist()) > MAX_SEARCH_RANGE
        if verdict.hopeless:
            self.setback = verdict.reason
            recent = sum(epoch.time > time - 0.75 * PATIENCE for epoch in epochs)
            self._begin(epochs[-max(recent, START_EPOCHS) :])  # after the trouble began
        elif self.declared:
            if not smoother.tracking:
                warn_if_upside_down(self._config, snapshot, self._journal)
            if time - self._advised >= ADVICE_PAUSE:
                self._advised = time
                advise(self._config, snapshot, self._journal, self._arm_settled)
            if math.degrees(smoother.solution.heading_sigma) <= self._config.gate.heading_sigma_deg:
                smoother.track()
        elif self._wiring.overturned or (far and not smoother.tracking):
            self._wiring.overturned = False
            self._begin(epochs)
        if self.declared or (smoother.at_rest and not verdict.hopeless):
            self._memory.note(time, smoother.solution, smoother.weights.noise, self.declared)

    def _epoch(self, fix: LocalFix, buffer: ImuBuffer) -> Epoch:
        """Uses no sample past the fix's lead, so the order of arrival cannot change the result."""
        horizon = fix.time + self.lead
        bias = self.smoother.graph.newest_offset.vector() if self.smoother else np.zeros(6)
        while self._unfinished and horizon >= self._unfinished[0].time + REACH:
            earlier = self._unfinished.popleft()
            if isinstance(earlier.path, AntennaPath) and (
                not self.smoother or self.smoother.looks_ahead
            ):
                earlier.path = AntennaPath(buffer, earlier.time, horizon, bias)
        before, time = self.newest, self._instant(fix, buffer)
        start = before.time if before else time - 0.05
        interval = Interval(buffer.between(start, time))
        if (
            before
            and before.index > 10
            and time - self._floor_time < SPAN / (2 if self.declared else 4)
        ):
            vibration = before.vibration
        else:
            vibration = noise_floor(buffer.within(fix.time - SPAN, fix.time))
            self._floor_time = time
        near = self.smoother is not None and self.smoother.knows_instant(fix.time - time)
        return Epoch(
            index=before.index + 1 if before else 0,
            time=time,
            fix=fix,
            path=ShortPath(interval.mean, bias)
            if near
            else AntennaPath(buffer, time, horizon, bias),
            interval=interval,
            vibration=vibration,
            unseen=unseen_noise(interval, buffer, self._journal),
            recalibrated=start < buffer.recalibrated <= time,
            drifted=before.drifted if before else np.zeros(3),
        )

    def _instant(self, fix: LocalFix, buffer: ImuBuffer) -> float:
        """When the fix was measured, as far as is known.

        The path from a state to its fix is taken as free of noise. A long one would let the states'
        velocities absorb the fixes' errors at no cost, and so draw the delay away from the truth.
        """
        delay = self.smoother.delay if self.smoother else self._first_delay
        time = fix.time - min(max(delay, -self.lead), REACH)
        if self.newest is None:
            return max(time, float(buffer.samples[0, 0]))
        return max(time, self.newest.time + 0.5 * (fix.time - self.newest.fix.time))
