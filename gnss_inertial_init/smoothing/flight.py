"""Smooths each stretch of a recorded run."""

from __future__ import annotations

import math
import statistics
from collections.abc import Callable
from dataclasses import replace
from itertools import count, pairwise

import numpy as np

from ..config import Config
from ..estimation.graph.gyro_prior import GyroPrior
from ..estimation.graph.mixture_priors import MixturePriors
from ..estimation.graph.solver import NUMERICAL, Solution, is_numerical
from ..estimation.graph.weights import Weights
from ..estimation.graph.window import Graph
from ..estimation.intake.imu_buffer import TIME, ImuBuffer
from ..estimation.smoother import SOUND_FIT
from ..estimation.state.snapshot import RECEIVER_TIME
from ..geodesy import Array
from . import batch
from .bridging import bridged
from .marginals import state_covariances
from .recorder import Recorder, Stretch
from .sightings import Sighting
from .trajectory import Smoothed, Trajectory, even_times, interpolated, states_at

FURTHEST = 60.0  # s before the first fix and after the last; the IMU alone says little beyond
# Learned noise up to this many times what the IMU's spectrum shows is its own, not the receiver's.
OWN_NOISE = 2.0
LEARNING = 15.0  # s by which the learned noise lags the data


def smooth(recorder: Recorder, config: Config, progress: Callable[[float], None]) -> Smoothed:
    """With the default's residuals, whichever the online run had."""
    config = config.with_values({"method.paper_terms": False})
    stretches = [replace(each, sightings=each.sound()) for each in recorder.stretches()]
    found = Smoothed([], [], [])
    sizes = [len(each.sightings) for each in stretches]
    marks = np.cumsum([0, *sizes]) / max(sum(sizes), 1)
    for stretch, (begun, done) in zip(stretches, pairwise(marks), strict=True):
        try:
            with np.errstate(divide="raise", over="raise", invalid="raise"):
                if stretch.sightings:
                    found.stretches.append(_solved(stretch, config, _pace(progress, begun, done)))
                    found.starts_ns.append(stretch.start_ns)
        except NUMERICAL as error:
            if not is_numerical(error):
                raise
            found.notes.append(f"a stretch of {len(stretch.sightings)} fixes could not be solved")
        if stretch.ended_by:
            found.notes.append(stretch.ended_by)
    return found


def _pace(progress: Callable[[float], None], begun: float, done: float) -> Callable[[], None]:
    """The number of steps is not known, so each covers a share of what is left."""
    left = (0.6**step for step in count(1))
    return lambda: progress(done - (done - begun) * next(left))


def _solved(stretch: Stretch, config: Config, on_step: Callable[[], None]) -> Trajectory:
    timeline, sightings = stretch.timeline, _with_later_noise(stretch.sightings)
    samples = timeline.samples()
    start = max(stretch.start, samples[0, TIME], sightings[0].epoch.time - FURTHEST)
    end = min(stretch.end, samples[-1, TIME], sightings[-1].epoch.time + FURTHEST)
    buffer = ImuBuffer.holding(samples, timeline.gaps.values())
    sightings = batch.with_headings(bridged(sightings, buffer, start, end, Weights(config)))

    graph, solution = _settled(sightings, config, on_step)
    if sightings[-1].offset.any():
        sightings = _with_solved_jumps(sightings, graph)
        del graph  # or both are held at once
        graph, solution = _settled(sightings, config, on_step)

    times, at = even_times(config, start, end), np.array([each.time for each in graph.epochs])
    orientation, position, velocity = states_at(times, graph, samples, config)
    offsets = np.array([each.offset for each in sightings])
    position += offsets[at.searchsorted(times).clip(0, len(at) - 1)]
    sigmas = np.split(interpolated(times, at, _sigmas(graph, solution, sightings)), 3, axis=1)
    stamps = timeline.stamps_ns(times)
    rising = np.r_[True, stamps[1:] > np.maximum.accumulate(stamps)[:-1]]  # a clock may step back
    columns = stamps, orientation, position, velocity, *sigmas
    return Trajectory._make(column[rising] for column in columns)


def _settled(
    sightings: list[Sighting], config: Config, on_step: Callable[[], None]
) -> tuple[Graph, Solution]:
    graph = batch.graph_of(config, sightings, MixturePriors(config, GyroPrior(config)))
    return graph, batch.settle(graph, on_step)[0]


def _with_solved_jumps(sightings: list[Sighting], graph: Graph) -> list[Sighting]:
    """The online size of a lasting jump includes the drift before it, which hindsight removes."""
    jumps = np.diff([each.offset for each in sightings], axis=0).any(axis=1, keepdims=True)
    steps = np.diff([graph.wander(each) for each in graph.epochs], axis=0) @ graph.frame.to_enu.T
    return sightings[:1] + [
        replace(each, offset=each.offset + more, position=each.position - more)
        for each, more in zip(sightings[1:], (jumps * steps).cumsum(axis=0), strict=True)
    ]


def _with_later_noise(sightings: list[Sighting]) -> list[Sighting]:
    times = np.array([each.epoch.time for each in sightings])
    later = (sightings[k] for k in times.searchsorted(times + LEARNING).clip(max=len(times) - 1))
    return [
        replace(
            each,
            noise=then.noise,
            drift=np.maximum(each.drift, then.drift),
            smooth_velocity_variance=then.smooth_velocity_variance,
        )
        for each, then in zip(sightings, later, strict=True)
    ]


def _sigmas(graph: Graph, solution: Solution, sightings: list[Sighting]) -> Array:
    """By epoch: of attitude, position and velocity along ENU, widened as the online ones are."""
    covariances = state_covariances(graph, solution)
    to_enu = graph.frame.to_enu @ [graph.state(each).attitude().matrix() for each in graph.epochs]
    blocks = np.stack([covariances[:, k : k + 3, k : k + 3] for k in (0, 3, 6)], axis=1)
    variances = np.einsum("nij,nbjk,nik->nbi", to_enu, blocks, to_enu).reshape(-1, 9)
    variances *= max(solution.reduced_chi2, 1.0)
    shown = np.array([each.epoch.vibration[1:] for each in sightings])
    own = RECEIVER_TIME * (OWN_NOISE * shown) ** 2
    variances[:, 6:] += np.maximum([each.smooth_velocity_variance for each in sightings] - own, 0)
    variances[:, 3:6] += np.square([each.displacement for each in sightings])  # it may be real
    sigmas: Array = np.sqrt(variances)
    sigmas[:, 2] *= np.maximum([each.model_error / SOUND_FIT for each in sightings], 1.0)
    if not any(each.trusted for each in sightings):
        # Noise passes for acceleration in a linear solution, but not in the search of the circle.
        online = [each.heading_sigma for each in sightings if each.heading_sigma < math.inf]
        sigmas[:, 2] = np.maximum(sigmas[:, 2], min(statistics.median(online), online[-1]))
    sigmas[:, 2] = np.minimum(sigmas[:, 2], math.pi)
    return sigmas
