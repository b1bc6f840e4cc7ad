"""Keeps fixes out of the graph for as long as dead reckoning from the latest solve predicts them.

Each is tested as it comes, at the gate's limit for an outlier. If one fails, all that were held
back become epochs after all, so the gate and the checks see what they would have seen anyway.
"""

from __future__ import annotations

from dataclasses import replace

import gtsam
import numpy as np

from ...geodesy import Array
from ..detection.innovations import OUTLIER_SIGMAS
from ..detection.motion import stirs
from ..epochs.preintegration import Interval, preintegrator
from ..epochs.rotations import skew
from ..graph.variables import Column, as_bias
from ..graph.weights import CLIPPING_POWER
from ..intake.fix_intake import LocalFix
from ..intake.imu_buffer import ImuBuffer
from ..state.snapshot import Snapshot
from .supervisor import OVERDUE, State

_DELAYS = [Column.DELAY, Column.DELAY, Column.HEIGHT_DELAY]  # by axis


class Thinning:
    """From one solve to the next, which is due `spacing` seconds later."""

    def __init__(self, snapshot: Snapshot, buffer: ImuBuffer, spacing: float, state: State) -> None:
        """It lasts only while the supervisor stays in this `state`."""
        self._state = state
        self._snapshot, self._buffer, self._spacing = snapshot, buffer, spacing
        epoch, sensors = snapshot.epoch, snapshot.solution.sensors
        self._held: list[LocalFix] = []
        self._to_enu = snapshot.to_enu
        self._delays, self._lever_arm = sensors[_DELAYS], sensors[Column.LEVER_ARM]
        self._jitter_share, self._bias = snapshot.jitter_share, as_bias(snapshot.imu_error)
        force = epoch.interval.mean[3:]
        self._since_solve = preintegrator(epoch.imu_noise, force, epoch.gravity, self._bias)
        self.time = epoch.time  # up to which the fixes have agreed with the IMU
        # Of the solved fix, which shows a slow drift, and of the latest, which shows a jump.
        self._residuals = np.array([self._residual(epoch.fix, snapshot.state)] * 2)

    def admit(self, fix: LocalFix, state: State) -> list[LocalFix]:
        """The fixes that now become epochs: none, this one, or the held ones and this one."""
        before, age = self.time, fix.time - self._snapshot.epoch.fix.time
        if not (state == self._state and self._agrees(fix, age)):
            return [*self._held, fix]
        if age + 0.5 * (self.time - before) >= self._spacing:  # the fix nearest to that time
            return [replace(fix, skipped=tuple(self._held))]
        self._held.append(fix)
        return []

    def _agrees(self, fix: LocalFix, age: float) -> bool:
        snapshot, epoch = self._snapshot, self._snapshot.epoch
        changed = fix.switched or fix.unsettled or fix.has_altitude != epoch.fix.has_altitude
        if changed or epoch.time + age - self.time > OVERDUE:
            return False
        # One step for each fix. In a manoeuvre too hard for that, the fixes get their states.
        interval = Interval(self._buffer.between(self.time, epoch.time + age))
        if snapshot.at_rest and stirs(interval, epoch):  # a start needs every fix
            return False
        if interval.power[3:].max() > CLIPPING_POWER:  # so does the onset of heavy vibration
            return False
        rate, force, step = interval.mean[:3], interval.mean[3:], interval.duration
        # GTSAM holds the attitude of a step's start, so turn the force back by half of it.
        self._since_solve.integrateMeasurement(force + skew(0.5 * step * rate) @ force, rate, step)
        self.time += step
        residual = self._residual(fix, self._since_solve.predict(snapshot.state, self._bias))
        squares = (residual - self._residuals) ** 2
        self._residuals[1] = residual
        variances = snapshot.baseline_noise.variance(np.array(((age,), (step,))), age)
        return bool((squares < OUTLIER_SIGMAS**2 * variances).all())

    def _residual(self, fix: LocalFix, state: gtsam.NavState) -> Array:
        """Antenna minus fix, up to a constant. The state is at `time`, close to the fix's own."""
        stamped, nominal = fix.tick
        late = self._delays + (self.time - nominal - self._jitter_share * (stamped - nominal))
        antenna = state.pose().transformFrom(self._lever_arm) - late * state.velocity()
        residual: Array = antenna - fix.position @ self._to_enu
        return residual
