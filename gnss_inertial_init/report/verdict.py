"""Which heading the motion supports: the published one or the reference's.

Each is compared with a rigid fit of the IMU to the fixes of the seconds that follow. Neither filter
had seen those, and the fit takes no attitude from either: a filter with a wrong heading bends its
tilt until it explains the fixes, so a test with that tilt would excuse it.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from ..estimation.epochs.rotations import about_vertical, exponentials, mounting, yaw_of
from ..estimation.heading.audit import OPTIMISM, TESTABLE
from ..estimation.intake.imu_intake import ImuIntake
from ..estimation.isolation.history import History
from ..estimation.isolation.rigid_fit import STEP, Fit, rigid_fit
from ..estimation.observer import CHUNK, Observer
from ..estimation.state.snapshot import Snapshot
from ..estimation.supervision.manoeuvre import BIAS_SIGMA
from ..geodesy import Array
from ..measurements import Quaternion, Vector3
from ..recordings.common import quaternions
from ..recordings.common.recording import Reference
from .metrics import Interpolation

WINDOW = 10.0  # s; long enough for a manoeuvre, short enough for the gyro to carry the attitude
COMMON = math.radians(1)  # the error that all windows share, as of the sensor's skewed axes
SIGMAS = 3.0  # at which the motion contradicts a heading
Supports = Literal["estimate", "reference", "neither", "undecided"]


class Verdict(NamedTuple):
    """The offsets are means over the windows, counter-clockwise from the motion's heading."""

    supports: Supports
    seconds: float = 0.0  # of flight that showed the heading
    estimate_offset_deg: float = math.nan
    reference_offset_deg: float = math.nan
    sigma_deg: float = math.nan


class _Start(NamedTuple):
    time: float
    attitudes: Array  # of the IMU: the published one and the reference's


class HeadingTest(Observer):
    """`published` gives the stamp and the body's orientation at the newest fix."""

    def __init__(
        self,
        reference: Reference,
        mounting_rpy_deg: Vector3,
        published: Callable[[], tuple[int, Quaternion] | None],
    ) -> None:
        self._reference, self._published = reference, published
        self._to_body = mounting(tuple(mounting_rpy_deg))
        self._imu: ImuIntake | None = None
        self._history: History
        self._last: Snapshot
        self._start: _Start | None = None
        self._windows: list[tuple[float, ...]] = []  # seconds, sigma and both offsets

    def before_forgetting(self, imu: ImuIntake) -> None:
        if imu is self._imu and imu.buffer.settled > self._history.span[1] + CHUNK:
            self._history.follow(imu.buffer.settled)
            if self._start and imu.buffer.settled > self._start.time + 2 * WINDOW:  # no fix came
                self._close()

    def after_fix(self, snapshot: Snapshot | None, initialized: bool, imu: ImuIntake) -> None:
        """A window outlasts a withdrawal, or it would miss the very headings that were wrong."""
        if snapshot is None or (imu is self._imu and snapshot.epoch.fix is self._last.epoch.fix):
            return
        if imu is not self._imu:
            self._close()
            self._imu, self._history = imu, History(imu.buffer)
        time, start = snapshot.epoch.time, self._start
        self._history.add(snapshot.epochs, snapshot.stress)
        if start and self._history.unbroken > start.time:
            self._close()  # before this epoch, which broke it
        self._last = snapshot
        if start and time > start.time + WINDOW:
            self._close()
        if initialized and not self._start and (published := self._published()):
            stamp_ns, orientation = published
            theirs = Interpolation(self._reference, [stamp_ns]).orientations()[0]
            if np.isfinite(theirs).all():
                attitudes = exponentials(
                    quaternions.rotation_vectors(np.array([orientation, theirs]))
                )
                attitudes[0] = attitudes[0] @ self._to_body
                self._start = _Start(time, attitudes)

    def verdict(self) -> Verdict:
        self._close()
        return _judged(np.array(self._windows)) if self._windows else Verdict("undecided")

    def _close(self) -> None:
        start, self._start = self._start, None
        if start is None or self._imu is None:
            return
        history, last = self._history, self._last
        history.follow(self._imu.buffer.settled)
        end = min(last.epoch.time, history.span[1])
        stretch = history.stretch(
            start.time, end, last.delay, last.noise, jitter_share=last.jitter_share
        )
        if stretch is None:
            return
        track, first, length = stretch
        # The fit is of the attitude at its first step, so the steps reach back to the headings.
        lead = round(first / STEP) - math.floor(start.time / STEP)
        first, track = first - lead * STEP, replace(track, times=track.times + lead * STEP)
        means = history.imu(first, length + lead, np.zeros(1))
        rates = means[..., :3] - last.imu_error[3:]
        try:
            attitude, sigma = _fitted(rigid_fit(rates, means[..., 3:], track, BIAS_SIGMA))
        except np.linalg.LinAlgError:
            return
        attitude = attitude @ exponentials(rates[0, :1] * (start.time - first))[0]
        if sigma < TESTABLE:
            offsets = (yaw_of(each @ attitude.T) for each in start.attitudes)
            self._windows.append((end - start.time, OPTIMISM * sigma, *offsets))


def _fitted(fit: Fit) -> tuple[Array, float]:
    """The IMU's first attitude, and the sigma about the mean force, widened by a poor fit."""
    costs = fit.around[0, 0]
    angles, step = np.linspace(0, math.tau, len(costs), endpoint=False, retstep=True)
    weights = np.exp(-0.5 * (costs - costs.min()) / max(costs.min() / fit.dof, 1.0))
    mean = np.average(np.exp(1j * angles), weights=weights)
    turn = about_vertical(mean.real / abs(mean), mean.imag / abs(mean))
    sigma = math.sqrt(step**2 / 12 - 2 * math.log(abs(mean)))
    return fit.gnss_axes.T @ turn @ fit.imu_axes, sigma


def _judged(windows: Array) -> Verdict:
    seconds, sigmas, offsets = windows[:, 0], windows[:, 1], windows[:, 2:]
    weights = 1 / (sigmas**2 + COMMON**2)
    shares = weights / weights.sum()
    turns = np.exp(1j * offsets)
    means = shares @ turns
    # Both scatters hold the fits' errors, so the smaller one bounds them, whatever the noise model.
    scatter = (weights @ np.angle(turns / means) ** 2).min() / max(len(windows) - 1, 1)
    sigma = math.sqrt(max(scatter, 1.0) / weights.sum() + COMMON**2)
    ours, theirs = (np.angle(means) / sigma) ** 2
    supports: Supports = "undecided"
    if min(ours, theirs) > SIGMAS**2:
        supports = "neither"
    elif abs(ours - theirs) > SIGMAS**2:
        supports = "estimate" if ours < theirs else "reference"
    return Verdict(supports, seconds.sum(), *np.degrees([*np.angle(means), sigma]))
