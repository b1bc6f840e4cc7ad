"""A run's result as plain values. The keys are public: add to them, or raise FORMAT_VERSION."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import __version__
from ..geodesy import Array
from ..measurements import NANOSECONDS
from ..recordings import Recording, Reference
from . import metrics
from .events import why
from .run import Moment, Run

if TYPE_CHECKING:
    from ..smoothing.trajectory import Smoothed

FORMAT_VERSION = 1
Result = dict[str, Any]


def result_of(run: Run, recording: Recording) -> Result:
    """The state is that of the first declaration, whatever happened after it."""
    status = run.status
    first = run.declarations[0] if run.declarations else None
    result: Result = {
        "format_version": FORMAT_VERSION,
        "initialized": first is not None,
        "reason": (first.status if first else status).reason,
        "warnings": [*recording.warnings, *_with_losses(status.warnings, run.losses)],
    }
    if first:
        result |= _state(first)
        if recording.reference:
            result["errors"] = _errors(run, first, recording.reference)
        if run.heading_test:
            result["heading_verdict"] = run.heading_test.verdict()._asdict()
        result["initialized_at_end"] = status.initialized
        ends = [at.time for at in run.losses] + [run.duration]
        result["initialized_during"] = [
            [start.time, max(end, start.time)]
            for start, end in zip(run.declarations, ends, strict=False)
        ]
        result["coasting_during"] = run.coasting.spans
        if run.coasting.spans:
            result["coasting_distance"] = run.coasting.distance
            result["coasting_position_sigma"] = run.coasting.position_sigma
    elif run.closest:
        result["closest"] = {
            "time": run.closest.time,
            "heading_sigma_deg": run.closest.status.heading_sigma_deg,
            "reason": run.closest.status.reason,
        }
    if run.smoothed is not None:
        result["smoothed"] = _smoothed(run, run.smoothed, recording.reference)
        result["smoothed"]["notes"] = run.smoothed.notes
    result["events"] = [event._asdict() for event in run.events.listed]
    result["held_back_during"] = run.events.held_back(run.duration)
    result["input"] = {
        "name": recording.name,
        "format": recording.format,
        "duration": run.duration,
        "imu_samples": run.imu_samples,
        "fixes": run.fix_count,
        "dropped": status.dropped,
        "reference": (recording.reference_source or None) if recording.reference else None,
        "headings": run.heading_count,
        "heading_source": recording.heading_source or None,
        "heading_sources": list(recording.heading_sources),
    }
    result["heading_confirmed_time"] = run.confirmed_at
    result["heading_offset_deg"] = status.heading_offset_deg
    result["heading_offset_sigma_deg"] = status.heading_offset_sigma_deg
    result["software_version"] = __version__
    result["parameters"] = run.config.values()
    return dict(_plain(result))


def _with_losses(warnings: Sequence[str], losses: Sequence[Moment]) -> list[str]:
    """Each loss with its time and cause, and the warnings that say something else."""
    causes = [why(loss.status) for loss in losses]
    others = [text for text in warnings if not any(_repeats(text, cause) for cause in causes)]
    return others + [
        f"no longer initialized at {loss.time:.1f} s: {cause}"
        for loss, cause in zip(losses, causes, strict=True)
    ]


def _repeats(warning: str, cause: str) -> bool:
    return warning == cause or warning.endswith(f": {cause}")


def _state(moment: Moment) -> Result:
    estimate, status = moment.estimate, moment.status
    assert estimate is not None
    fired = status.trigger_index is not None
    return {
        "stamp": estimate.stamp_ns / NANOSECONDS,
        "stamp_ns": estimate.stamp_ns,
        "time_to_initialize": moment.time,
        "trigger_index": status.trigger_index if fired else status.switch_index,
        "trigger_fired": fired,
        "orientation_xyzw": estimate.orientation_xyzw,
        "position_enu": estimate.position_enu,
        "velocity_enu": estimate.velocity_enu,
        "gyro_bias": estimate.gyro_bias,
        "accel_bias": estimate.accel_bias,
        "gravity_body": estimate.gravity_body,
        "heading_sigma_deg": estimate.heading_sigma_deg,
        "fix_delay": estimate.fix_delay,
        "fix_delay_sigma": estimate.fix_delay_sigma,
        "origin": status.origin,
        "heading_confirmed": status.heading_confirmed,
    }


def _errors(run: Run, first: Moment, reference: Reference) -> Result:
    mounting = run.config.imu.mounting_rpy_deg
    assert first.estimate is not None
    assert run.errors is not None
    error = metrics.errors(first.estimate, reference, first.status.origin, mounting)
    heading, tilt = run.errors.heading_and_tilt()
    worst_ns = heading.worst_stamp_ns
    worst_sigma = None if worst_ns is None else metrics.heading_sigma_at(reference, worst_ns)
    return {
        "heading_deg": error.heading_deg,
        "tilt_deg": error.tilt_deg,
        "position": np.linalg.norm(error.position_enu),
        "velocity": np.linalg.norm(error.velocity_enu),
        "gyro_bias": np.linalg.norm(error.gyro_bias),
        "accel_bias": np.linalg.norm(error.accel_bias),
        "tracking_heading_median_deg": heading.median(),
        "tracking_heading_worst_deg": heading.worst_deg,
        "tracking_heading_worst_time": heading.worst_time,
        "tracking_heading_worst_reference_sigma_deg": worst_sigma,
        "tracking_tilt_median_deg": tilt.median(),
        "tracking_tilt_worst_deg": tilt.worst_deg,
        "tracking_tilt_worst_time": tilt.worst_time,
        "unaided_velocity_worst": run.errors.velocity,
        "unaided_position_worst": run.errors.position,
    }


def _smoothed(run: Run, smoothed: Smoothed, reference: Reference | None) -> Result:
    found: Result = {"during": [[times[0], times[-1]] for times, _ in smoothed.timed()]}
    if not smoothed.stretches:
        return found
    whole = smoothed.whole()
    found |= _median_and_worst("heading_sigma_{}_deg", np.degrees(whole.attitude_sigma[:, 2]))
    if reference:
        mounting = run.config.imu.mounting_rpy_deg
        truth = metrics.states_at(reference, whole.stamps_ns, run.status.origin, mounting)
        heading, tilt = metrics.attitude_errors_deg(whole.orientation_xyzw, truth.orientation_xyzw)
        position, velocity = whole.position - truth.position, whole.velocity - truth.velocity
        found["errors"] = (
            _median_and_worst("heading_{}_deg", np.abs(heading))
            | _median_and_worst("tilt_{}_deg", tilt)
            | _median_and_worst("velocity_{}", np.linalg.norm(velocity, axis=1))
            | _median_and_worst("position_{}", np.linalg.norm(position, axis=1))
        )
    return found


def _median_and_worst(key: str, values: Array) -> Result:
    known = values[np.isfinite(values)]
    median, worst = (np.median(known), known.max()) if len(known) else (math.nan, math.nan)
    return {key.format("median"): median, key.format("worst"): worst}


def _plain(value: Any) -> Any:
    """JSON's own types, with null for what is not a number."""
    if isinstance(value, dict):
        return {key: _plain(part) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(part) for part in value]
    if isinstance(value, str):  # a file's name need not be UTF-8, but JSON must
        return value.encode(errors="surrogateescape").decode(errors="replace")
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
