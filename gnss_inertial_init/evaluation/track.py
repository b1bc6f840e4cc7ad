"""What the initializer claimed and said through a whole run, beside how wrong it was."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .. import Initializer
from ..estimation.results import Estimate
from ..recordings.common import quaternions
from ..recordings.common.recording import Reference
from ..report import metrics

WRONG_DEG = 15.0
OVERCONFIDENT_DEG, OVERCONFIDENT_SIGMAS = 5.0, 4.0
MAX_REFERENCE_SIGMA = 3.0  # deg; a reference that is less sure scores nothing
SPACING = 0.25  # s between moments; each change of `initialized` adds one
UPSIDE_DOWN = "upside down"
# A message with one of these blames a sensor or its parameter.
ACCUSATIONS = (
    *("mirrored", "gyro axes", "stuck", "frozen", "clipping"),
    *("gnss.lever_arm", "gnss.delay", "imu.gyro_scale", "imu.accel_scale"),
)


class Moment(NamedTuple):
    """Angles are in degrees, and NaN unless it is initialized and there is a reference."""

    time: float  # s from the first IMU sample
    initialized: bool
    heading_error: float = math.nan  # its size
    heading_sigma: float = math.nan  # the estimate's and the reference's together
    tilt_error: float = math.nan
    upside_down: bool = False  # the estimate's z axis points well below the horizon
    reason: str = ""

    @property
    def wrong(self) -> bool:
        return self.heading_error > WRONG_DEG or self.tilt_error > WRONG_DEG

    @property
    def withheld(self) -> bool:
        return not self.initialized

    @property
    def unscored(self) -> bool:
        return self.initialized and math.isnan(self.heading_error)

    @property
    def overconfident(self) -> bool:
        limit = max(OVERCONFIDENT_DEG, OVERCONFIDENT_SIGMAS * self.heading_sigma)
        return self.heading_error > limit


@dataclass
class Track:
    moments: list[Moment] = field(default_factory=list)
    said: dict[str, float] = field(default_factory=dict)  # each reason and warning, and when first
    closely: bool = False  # near its limit, read the sigma at every message, to miss no peak
    peak_sigma: float = 0.0  # deg: the largest published while initialized, of heading or tilt
    peak_time: float = math.nan
    _sigma: float = 0.0  # the latest

    def watch(self, core: Initializer, reference: Reference | None, time: float) -> None:
        """Call it after every message."""
        if self.moments:
            last = self.moments[-1]
            if last.initialized == core.initialized and time < last.time + SPACING:
                if self.closely and self._sigma > core.config.gate.heading_sigma_deg:
                    self._note_sigma(core.estimate, time)
                return
        estimate, status = core.estimate, core.status
        moment = _moment(estimate, reference, time) if estimate else Moment(time, core.initialized)
        self.moments.append(moment._replace(reason=status.reason))
        self._note_sigma(estimate, time)
        for text in (status.reason, *status.warnings):
            self.said.setdefault(text, time)

    def at(self, time: float) -> Moment:
        """A moment holds until the next."""
        return next((m for m in reversed(self.moments) if m.time <= time), Moment(time, False))

    def seconds(self, state: str, since: float = 0.0) -> float:
        """How long the moments were in this state, such as "wrong" or "initialized"."""
        return math.fsum(
            after.time - max(moment.time, since)
            for moment, after in zip(self.moments, self.moments[1:], strict=False)
            if after.time > since and getattr(moment, state)
        )

    def worst_heading(self) -> float:
        return max((moment.heading_error for moment in self._scored()), default=math.nan)

    def worst_attitude(self) -> float:
        """The largest error, of heading or of tilt."""
        return max((max(m.heading_error, m.tilt_error) for m in self._scored()), default=math.nan)

    def over_sigma(self) -> list[float]:
        return [moment.heading_error / moment.heading_sigma for moment in self._scored()]

    def naming(self, words: Collection[str]) -> dict[str, float]:
        """The messages that blame one of these. To warn of a body upside down is not to blame."""
        return {
            text: time
            for text, time in self.said.items()
            if UPSIDE_DOWN not in text and any(word in text for word in words)
        }

    def accused(self, guilty: Collection[str] = ()) -> list[str]:
        """What was blamed by messages that name none of the true faults."""
        unfair = self.naming(ACCUSATIONS).keys() - self.naming(guilty).keys()
        return [word for word in ACCUSATIONS if any(word in text for text in unfair)]

    def _note_sigma(self, estimate: Estimate | None, time: float) -> None:
        self._sigma = attitude_sigma(estimate) if estimate else 0.0
        if self._sigma > self.peak_sigma:
            self.peak_sigma, self.peak_time = self._sigma, time

    def _scored(self) -> list[Moment]:
        return [moment for moment in self.moments if not math.isnan(moment.heading_error)]


def attitude_sigma(estimate: Estimate) -> float:
    """In degrees: the heading's or, where that is larger, the tilt's about its worst axis."""
    tilt = estimate.covariance[3:5, 3:5]
    if not (np.isfinite(tilt).all() and math.isfinite(estimate.heading_sigma_deg)):
        return math.inf
    return max(estimate.heading_sigma_deg, math.degrees(math.sqrt(np.linalg.norm(tilt, 2))))


def _moment(estimate: Estimate, reference: Reference | None, time: float) -> Moment:
    if reference is None:
        return Moment(time, True)
    orientation = np.array(estimate.orientation_xyzw)
    upside_down = bool(quaternions.rotate(orientation, np.array([0.0, 0.0, 1.0]))[2] < -0.5)
    known = reference.heading_sigma_deg is not None
    theirs = metrics.heading_sigma_at(reference, estimate.stamp_ns) if known else 0.0
    if not theirs <= MAX_REFERENCE_SIGMA + 1e-9:
        return Moment(time, True, upside_down=upside_down)
    heading, tilt = metrics.attitude_error(orientation, reference, estimate.stamp_ns)
    sigma = math.hypot(estimate.heading_sigma_deg, theirs)
    return Moment(time, True, abs(heading), sigma, math.degrees(np.linalg.norm(tilt)), upside_down)
