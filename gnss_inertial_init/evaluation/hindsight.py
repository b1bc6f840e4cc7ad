"""Scores the trajectory of `replay --smooth`, beside the online one."""

from __future__ import annotations

import numpy as np

from ..config import Config
from ..geodesy import Array
from ..recordings import Recording
from ..report import metrics
from ..report.run import Run
from ..smoothing.flight import smooth
from ..smoothing.recorder import Recorder
from ..smoothing.trajectory import Trajectory


def smoothed_figures(recording: Recording, config: Config) -> dict[str, float]:
    """RMS errors per axis, and errors over their sigmas. Empty if nothing was smoothed."""
    run = Run(config, detailed=True)
    run.observe(recorder := Recorder())
    run.feed(recording.measurements(), False)
    stretches = smooth(recorder, config, lambda _: None).stretches
    if not stretches or not recording.reference:
        return {}
    whole = Trajectory.joined(stretches)
    stamps = np.array([stamp for stamp, _ in run.poses], np.int64)
    poses = np.reshape([pose for _, pose in run.poses], (-1, 7))
    truth, truth_then = (
        metrics.states_at(recording.reference, each, run.status.origin, config.imu.mounting_rpy_deg)
        for each in (whole.stamps_ns, stamps)
    )
    heading, tilt = metrics.attitude_errors_deg(whole.orientation_xyzw, truth.orientation_xyzw)
    position, velocity = whole.position - truth.position, whole.velocity - truth.velocity
    sigma = np.degrees(whole.attitude_sigma)
    errors = {
        "heading": heading,
        "tilt": tilt,
        "velocity": velocity,
        "position": position,
        **dict(zip(("east", "north", "up"), position.T, strict=True)),
        "heading_over_sigma": heading / sigma[:, 2],
        "tilt_over_sigma": tilt / np.hypot(sigma[:, 0], sigma[:, 1]),
        "velocity_over_sigma": velocity / whole.velocity_sigma,
        "online_position": poses[:, :3] - truth_then.position,
    }
    if run.poses:
        rows = whole.stamps_ns.searchsorted(stamps).clip(max=len(heading) - 1)
        both = np.abs(whole.stamps_ns[rows] - stamps) < 1e8  # ns
        online, _ = metrics.attitude_errors_deg(poses[:, 3:], truth_then.orientation_xyzw)
        errors |= {"online_heading": online[both], "heading_meanwhile": heading[rows[both]]}
    covered = sum(int(np.ptp(each.stamps_ns)) for each in stretches) / run.clock.elapsed_ns
    return {"covered": covered} | {name: _rms(values) for name, values in errors.items()}


def _rms(values: Array) -> float:
    return metrics.rms(values[np.isfinite(values)])
