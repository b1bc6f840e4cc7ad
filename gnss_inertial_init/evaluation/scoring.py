"""Runs one method on one case and scores it."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, field

import numpy as np

from .. import Initializer
from ..errors import InputError
from ..estimation.results import Estimate
from ..measurements import NANOSECONDS, ImuSample
from ..recordings.common.clock import Clock, stamp_of
from ..recordings.common.recording import Recording, Reference
from ..report import metrics
from .doppler import Velocities
from .hindsight import smoothed_figures
from .methods import Method
from .protocols import Case
from .rivals import RIVALS, Alignment, Rival
from .track import Track

CHECKPOINTS = (5, 10, 20)  # s from the start
TO_THE_END = math.inf
_TRACK_SPACING = 0.5  # s between the scored states of a run that is followed to its end
NAN = math.nan


@dataclass(frozen=True)
class Run:
    case: Case
    method: Method
    follow: float = 0.0  # s to go on for, even if it has declared by then
    fixes: int = 0  # if not 0, score the trajectory over this many epochs instead
    closely: bool = False  # see `Track`
    smoothed: bool = False  # score the whole flight in hindsight instead


@dataclass
class Outcome:
    """One row of `runs.csv`. Errors are those at the first declaration; angles are in degrees."""

    time: float = math.inf  # s from the first IMU sample to the declaration
    heading_error: float = NAN  # signed
    heading_sigma: float = NAN
    tilt_error: float = NAN
    fix_delay: float = NAN
    over_sigma: dict[str, float] = field(default_factory=dict)
    heading_at: dict[int, float] = field(default_factory=dict)  # trusted or not
    trigger_index: int | None = None
    switch_index: int | None = None
    resets: int = 0
    dropped: list[str] = field(default_factory=list)  # the causes
    tracking_heading: float = NAN  # the median while initialized
    late_heading_rms: float = NAN  # over the second half of the run, trusted or not
    late_gyro_bias_rms: float = NAN  # rad/s, of the error's length
    position_rms: dict[str, float] = field(default_factory=dict)  # m per axis
    rho_changes: list[float] = field(default_factory=list)
    reason: str = ""  # what it was last waiting for
    unusable: bool = False  # the recording or the parameters were refused; `reason` says why
    cpu_time: float = 0.0
    # The rest is of the time while initialized, in a run of the initializer to the end.
    wrong_time: float = NAN  # s over 15 degrees wrong, in heading or tilt
    overconfident_time: float = NAN  # s with the heading over both 5 degrees and four sigma wrong
    tracking_worst: float = NAN  # heading error
    tracking_over_sigma: float = NAN  # the RMS of heading error over sigma
    peak_sigma: float = NAN  # the largest published, of heading or tilt
    velocity_beyond: dict[str, float] = field(
        default_factory=dict
    )  # the share 3 sigmas from Doppler
    velocity_rms: dict[str, float] = field(default_factory=dict)  # m/s from it; both by axis
    smoothed: dict[str, float] = field(default_factory=dict)  # see `smoothed_figures`
    accused: str = ""  # what its messages blamed, rightly or not
    track: Track = field(default_factory=Track, repr=False)

    @property
    def initialized(self) -> bool:
        return math.isfinite(self.time)


def perform(run: Run) -> Outcome:
    outcome, began = Outcome(track=Track(closely=run.closely)), time.process_time()
    try:
        recording = run.case.load()
        config = run.method.config(recording)
        if run.smoothed:
            return Outcome(smoothed=smoothed_figures(recording, config))
        rival, tuning = run.method.rival, run.method.tuning
        core = RIVALS[rival](config, *tuning) if rival else Initializer(config)
        if run.fixes and isinstance(core, Initializer):
            _score_trajectory(core, recording, run.fixes, config.method.window, outcome)
        else:
            _score_declaration(core, recording, run.follow, outcome)
    except InputError as error:
        reason = str(error).replace(str(run.case.path), run.case.name)
        return Outcome(reason=reason, unusable=True)
    if isinstance(core, Initializer):
        status = core.status
        outcome.trigger_index, outcome.switch_index = status.trigger_index, status.switch_index
        outcome.dropped = list(status.dropped)
        outcome.resets, outcome.reason = status.resets, "" if status.initialized else status.reason
    if (track := outcome.track).moments:
        outcome.wrong_time = track.seconds("wrong")
        outcome.overconfident_time = track.seconds("overconfident")
        outcome.tracking_worst = track.worst_heading()
        outcome.tracking_over_sigma = metrics.rms(track.over_sigma())
        outcome.peak_sigma = track.peak_sigma
        outcome.accused = "; ".join(track.accused())
    outcome.cpu_time = time.process_time() - began
    return outcome


def _score_declaration(
    core: Initializer | Rival, recording: Recording, follow: float, outcome: Outcome
) -> None:
    reference, clock = recording.reference, Clock()
    checkpoints = [second for second in CHECKPOINTS if second <= follow]
    track: list[tuple[bool, float, float]] = []
    next_state = 0.0 if follow == TO_THE_END else math.inf
    elapsed, velocities = 0.0, Velocities()
    for measurement in recording.measurements():
        if isinstance(measurement, ImuSample):
            clock.advance(stamp_of(measurement))
            elapsed = max(elapsed, clock.elapsed_ns / NANOSECONDS)
        if core.add(measurement) and not outcome.initialized and (declared := core.declaration):
            _note_declaration(declared, reference, clock.start_ns, outcome)
        if follow == TO_THE_END and isinstance(core, Initializer):
            outcome.track.watch(core, reference, elapsed)
            due = recording.doppler and measurement.stamp_ns >= velocities.due_ns
            if due and (estimate := core.estimate):
                velocities.add(estimate)
        if checkpoints and elapsed >= checkpoints[0]:
            outcome.heading_at[checkpoints.pop(0)] = _state_errors(core.provisional, reference)[0]
        if elapsed >= next_state:
            track.append((core.initialized, *_state_errors(core.provisional, reference)))
            next_state = elapsed + _TRACK_SPACING
        if outcome.initialized and elapsed >= follow:
            break
    if recording.doppler and velocities.rows:
        for axis, apart, sigmas in zip(
            "enu", *(x.T for x in velocities.against(*recording.doppler)), strict=True
        ):
            outcome.velocity_beyond[axis] = float((np.abs(sigmas) > 3).sum() / max(len(sigmas), 1))
            outcome.velocity_rms[axis] = metrics.rms(apart)
    if track:
        trusted, heading, gyro_bias = np.array(track).T
        late = np.arange(len(track)) >= len(track) / 2
        tracked = heading[(trusted > 0) & np.isfinite(heading)]
        outcome.tracking_heading = float(np.median(tracked)) if len(tracked) else NAN
        outcome.late_heading_rms = metrics.rms(heading[late & np.isfinite(heading)])
        outcome.late_gyro_bias_rms = metrics.rms(gyro_bias[late & np.isfinite(gyro_bias)])


def _note_declaration(
    declared: Estimate | Alignment, reference: Reference | None, start: int, outcome: Outcome
) -> None:
    outcome.time = (declared.stamp_ns - start) / NANOSECONDS
    outcome.heading_sigma = declared.heading_sigma_deg
    if reference:
        heading, tilt = metrics.attitude_error(
            declared.orientation_xyzw, reference, declared.stamp_ns
        )
        outcome.heading_error, outcome.tilt_error = heading, math.degrees(np.linalg.norm(tilt))
    if isinstance(declared, Estimate):
        outcome.fix_delay = declared.fix_delay
        if reference:
            error = metrics.errors(declared, reference)
            outcome.over_sigma = metrics.error_over_sigma(declared, error)


def _state_errors(
    state: Estimate | Alignment | None, reference: Reference | None
) -> tuple[float, float]:
    """The size of the heading and gyro bias errors. Having no answer is infinitely wrong."""
    if reference is None:
        return NAN, NAN
    if state is None:
        return math.inf, math.inf
    heading, _ = metrics.attitude_error(state.orientation_xyzw, reference, state.stamp_ns)
    bias_error = state.gyro_bias - metrics.gyro_bias_at(reference, state.stamp_ns)
    return abs(heading), float(np.linalg.norm(bias_error))


def _score_trajectory(
    core: Initializer, recording: Recording, fixes: int, window: int, outcome: Outcome
) -> None:
    """The paper's position error: of each window's smoothed states, taken when it is full."""
    smoothed: list[Estimate] = []
    online: list[Estimate] = []
    for measurement in recording.measurements():
        if not core.add(measurement):
            continue
        status, newest = core.status, core.provisional
        if status.epochs < len(outcome.rho_changes):  # it has started again
            smoothed, online, outcome.rho_changes = [], [], []
        if status.epochs == len(outcome.rho_changes):
            continue
        outcome.rho_changes += [NAN] * (status.epochs - len(outcome.rho_changes))
        outcome.rho_changes[-1] = NAN if status.rho_change is None else status.rho_change
        online += [newest] if newest else []
        if status.epochs % window == 0 or status.epochs == fixes:
            smoothed += core.trajectory()[-((status.epochs - 1) % window + 1) :]
        if status.epochs >= fixes:
            break
    reference, origin = recording.reference, core.status.origin
    if reference and smoothed:
        plain, aligned = metrics.position_rms(smoothed, reference, origin)
        causal, _ = metrics.position_rms(online, reference, origin)
        outcome.position_rms = {"smoothed": plain, "aligned": aligned, "online": causal}
