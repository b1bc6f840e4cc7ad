"""Flies simulated flights into the initializer, with faults on the way."""

import functools
import heapq
from dataclasses import dataclass, field, replace

import gtsam
import numpy as np
import pytest

from gnss_inertial_init import Config, Fix, ImuSample, Initializer
from gnss_inertial_init.geodesy import EnuFrame
from gnss_inertial_init.parameters import preset_path, read_parameter_file
from gnss_inertial_init.report.metrics import errors
from gnss_inertial_init.simulation.simulator import Setup, simulate

START_NS = Setup().start_ns


def seconds(stamped):
    return (stamped.stamp_ns - START_NS) / 1e9


@functools.cache
def flight(name="takeoff", duration=20, seed=0, **setup):
    recording = simulate(name, duration, seed, **{"imu_rate": 100.0, **setup})
    return replace(recording, measurements=list(recording.measurements()).__iter__)


def changed(stream, kind, change, start=-np.inf, end=np.inf):
    """Applies `change` to one kind of message over a span. It returns a message, a list or None."""
    for message in stream:
        if isinstance(message, kind) and start <= seconds(message) < end:
            message = change(message)
        yield from message if isinstance(message, list) else [message] if message else []


def moved(fix, step_enu):
    here = EnuFrame((fix.latitude, fix.longitude, fix.altitude))
    latitude, longitude, altitude = here.to_geodetic(step_enu)
    return replace(fix, latitude=latitude, longitude=longitude, altitude=altitude)


def arriving(stream, lateness):
    """The same messages, each fix arriving `lateness(count)` seconds after its stamp."""
    stream = list(stream)
    fixes = [each for each in stream if isinstance(each, Fix)]
    timed = sorted(((seconds(f) + lateness(i), f) for i, f in enumerate(fixes)), key=lambda e: e[0])
    samples = ((seconds(each), each) for each in stream if isinstance(each, ImuSample))
    return [each for _, each in heapq.merge(samples, timed, key=lambda entry: entry[0])]


@dataclass
class Run:
    core: Initializer
    recording: object
    flags: list = field(default_factory=list)  # (seconds, initialized) at every change
    estimates: list = field(default_factory=list)
    reasons: set = field(default_factory=set)

    @property
    def status(self):
        return self.core.status

    def error(self, estimate=None):
        mounting = self.core.config.imu.mounting_rpy_deg
        estimate = estimate or self.estimates[-1]
        return errors(estimate, self.recording.reference, self.status.origin, mounting)

    def worst_heading(self):
        return max(abs(self.error(estimate).heading_deg) for estimate in self.estimates)

    def warned(self, words):
        return sum(words in warning for warning in self.status.warnings) == 1

    def assert_sound(self, heading=12):
        """It initialized once, stayed so and was right all along."""
        assert [flag for _, flag in self.flags] == [True], (self.flags, self.status)
        assert self.worst_heading() < heading


def fly(recording, stream=None, values=None):
    run = Run(
        Initializer(Config().with_values({**recording.parameters, **(values or {})})), recording
    )
    core, now, initialized = run.core, 0.0, False
    for count, message in enumerate(recording.measurements() if stream is None else stream):
        if isinstance(message, ImuSample):
            now = seconds(message)
        core.add(message)
        if core.initialized != initialized:
            initialized = core.initialized
            run.flags.append((now, initialized))
        if count % 25 == 0:
            run.reasons.add(core.status.reason)
            if initialized:
                run.estimates.append(core.estimate)
    return run


def smoother_after(recording, values=None):
    """The estimator's inside, at the end of a flight."""
    return fly(recording, values=values).core._attempt.smoother


PAPER = read_parameter_file(preset_path("paper"))
needs_paper_terms = pytest.mark.skipif(
    not hasattr(gtsam, "ImuFactor2WithGravityDirection"), reason="needs gtsam 4.3.0"
)
