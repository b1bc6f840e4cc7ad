"""One try at initializing: it makes each fix an epoch, and starts a smoother from the first few."""

from __future__ import annotations

import math

import numpy as np

from ..config import Config
from .detection.innovations import after_wild_fixes
from .epochs.antenna_path import REACH, AntennaPath, ShortPath
from .epochs.clipping import unmeasured
from .epochs.epoch import Epoch, regressor_of
from .epochs.preintegration import Interval
from .epochs.vibration import SPAN, noise_floor, sample_period
from .graph.belief import Belief, Biases
from .graph.mixture_priors import usual_delay
from .graph.variables import Column
from .intake.fix_intake import LocalFix
from .intake.imu_buffer import ImuBuffer
from .smoother import Smoother
from .state.snapshot import Snapshot
from .supervision.estimate import large_accel_bias
from .supervision.scheduler import Plan

START_EPOCHS, START_SPAN = 3, 0.7  # the fewest epochs, and seconds, that show an acceleration
SCREENING = 4.0  # s to wait for a start without wild fixes; after that, they are just noisy
NEAR_INSTANT = 0.07  # s over which a Taylor series of the path is good to a centimetre


class Attempt:
    def __init__(self, config: Config, earlier: Biases | None) -> None:
        self._config, self._earlier = config, earlier
        self._starting: list[Epoch] = []
        self._screened_until = math.inf
        self._first_delay = usual_delay(config.gnss.delay_sigma)
        self.smoother: Smoother | None = None
        self.snapshot: Snapshot | None = None  # of the newest epoch
        self.newest: Epoch | None = None

    @property
    def lead(self) -> float:
        """How far past a fix's stamp the IMU must have run, since the delay may be negative."""
        return min(max(-self.snapshot.delay, 0.0), REACH) if self.snapshot else 0.0

    def add(self, fix: LocalFix, buffer: ImuBuffer, plan: Plan, model_error: float) -> Epoch:
        self.newest = self._epoch(fix, buffer, plan)
        if self.smoother:
            self.smoother.update(self.newest, plan)
        else:
            self._collect(self.newest)
        if self.smoother:
            self.snapshot = self.smoother.snapshot(model_error)
            self.newest = self.snapshot.epoch
        return self.newest

    def biases(self) -> Biases | None:
        """All that the next attempt learns from this one."""
        if self.snapshot is None:
            return self._earlier
        solution, part = self.snapshot.solution, Column.GYRO_BIAS
        gyro = Belief(solution.sensors[part], solution.covariance[part, part])
        return Biases(large_accel_bias(self._config, self.snapshot), gyro)

    def _collect(self, newest: Epoch) -> None:
        epochs = [*self._starting, newest]
        if newest.time < self._screened_until:
            epochs = after_wild_fixes(epochs)
        if len(epochs) >= START_EPOCHS and newest.fix.time - epochs[0].fix.time >= START_SPAN:
            self.smoother = Smoother(self._config, epochs, self._earlier)
            self._starting = []
        else:
            self._starting = epochs
            self._screened_until = min(self._screened_until, newest.time + SCREENING)

    def _epoch(self, fix: LocalFix, buffer: ImuBuffer, plan: Plan) -> Epoch:
        """Uses no sample later than `lead` after the fix, so arrival order changes nothing."""
        before, time = self.newest, self._instant(fix, buffer)
        bias = self.snapshot.imu_error if self.snapshot else np.zeros(6)
        start = before.time if before else time - 0.05
        interval = Interval(buffer.between(start, time))
        if before and not plan.learn_noise:
            vibration, period = before.vibration, before.period
        else:
            recent = buffer.within(fix.time - SPAN, fix.time)
            vibration, period = noise_floor(recent), sample_period(recent)
        drifted = before.drifted if before else np.zeros(3)
        lost = unmeasured(interval.samples, buffer)
        return Epoch(
            index=before.index + 1 if before else 0,
            time=time,
            fix=fix,
            path=ShortPath(interval.mean, bias)
            if self._knows_instant(fix.time - time)
            else AntennaPath(buffer, time, fix.time + self.lead, bias),
            interval=interval,
            vibration=vibration,
            unmeasured=np.sqrt(lost.variance / interval.duration),
            regressor=regressor_of(interval, drifted),
            period=period,
            clipping=lost.warnings,
            bias_step=np.ones(3) if start < buffer.recalibrated <= time else None,
            drifted=drifted,
        )

    def _instant(self, fix: LocalFix, buffer: ImuBuffer) -> float:
        """When the fix was measured, as far as is known.

        The path from a state to its fix is taken as free of noise. A long one would let the states'
        velocities absorb the fixes' errors at no cost, and so draw the delay away from the truth.
        """
        delay = self.snapshot.delay if self.snapshot else self._first_delay
        time = fix.time - min(max(delay, -self.lead), REACH)
        if self.newest is None:
            return max(time, float(buffer.samples[0, 0]))
        return max(time, self.newest.time + 0.5 * (fix.time - self.newest.fix.time))

    def _knows_instant(self, allowed: float) -> bool:
        """Whether a fix is sure to lie close to a state that is placed `allowed` s before it."""
        if (snapshot := self.snapshot) is None:
            return False
        level, height = (snapshot.solution.sensors[Column.TIMING][:2] - allowed).tolist()
        near = abs(level) + 2 * snapshot.solution.delay_sigma < NEAR_INSTANT
        return snapshot.at_rest or (snapshot.aligned and near and abs(height) < 2 * NEAR_INSTANT)
