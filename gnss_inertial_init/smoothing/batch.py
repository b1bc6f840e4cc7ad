"""Builds one graph from a run's sightings, and solves it from there."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import gtsam
import numpy as np

from ..config import Config
from ..estimation.epochs.epoch import NOT_INTEGRATED, Epoch
from ..estimation.epochs.rotations import IDENTITY, about_vertical, yaw_of
from ..estimation.graph.local_frame import LocalFrame
from ..estimation.graph.mixture_priors import MixturePriors
from ..estimation.graph.solver import Solution
from ..estimation.graph.variables import ALIGNMENT, IMU_ERROR, SCALE, Column, as_bias
from ..estimation.graph.weights import Weights
from ..estimation.graph.window import Graph
from ..geodesy import Array
from .sightings import Sighting

MOST_STEPS = 10
SETTLED = 0.2  # sigmas of the sensors' errors in a step
SETTLED_TURN = 0.005  # rad
_SENSORS = np.r_[Column.BIAS, Column.DELAY, Column.LEVER_ARM, Column.SCALE]


def with_headings(sightings: Sequence[Sighting]) -> list[Sighting]:
    """The gyro carries a trusted heading to the others, or else the most certain one."""
    carried, known = list(sightings), [each.trusted for each in sightings]
    known[min(range(len(known)), key=lambda k: sightings[k].heading_sigma)] |= not any(known)
    backward = [(k - 1, k) for k in range(len(known) - 1, 0, -1)]
    for target, source in backward + [pair[::-1] for pair in reversed(backward)]:
        if known[target] or not known[source]:
            continue
        own, known[target] = carried[target], True
        imu_error = own.imu_error if own.epoch.at_rest else carried[source].imu_error
        between = carried[max(source, target)].epoch.preintegrated
        turn = between.predict(gtsam.NavState(), as_bias(imu_error)).attitude().matrix()
        attitude = carried[source].attitude @ (turn if target > source else turn.T)
        if own.level:  # over minutes, the gyro alone would lose the tilt
            yaw = yaw_of(attitude @ own.attitude.T)
            attitude = about_vertical(math.cos(yaw), math.sin(yaw)) @ own.attitude
        carried[target] = replace(own, attitude=attitude, imu_error=imu_error)
    return carried


def graph_of(
    config: Config,
    sightings: Sequence[Sighting],
    priors: MixturePriors,
    regressor: Callable[[Epoch], Array] | None = None,
) -> Graph:
    """Each epoch is weighed by its own sighting's noise. The last gives the sensors' errors.

    `regressor` replaces what the scale variables multiply.
    """
    weights, frame = Weights(config), LocalFrame(sightings[0].epoch.fix, sightings[0].position)
    weights.switch_to_absolute()

    def adopt(sighting: Sighting) -> None:
        weights.adopt(sighting.noise, sighting.epoch)
        weights.adopt_walk(sighting.drift)

    epochs, states = [], []
    for index, each in enumerate(sightings):
        epoch = frame.placed(each.epoch, IDENTITY)
        epoch = replace(
            epoch,
            index=index,
            measured=epoch.measured - each.offset @ frame.to_enu,
            displaced=epoch.displaced and bool(each.displacement.any() or epoch.spike),
            imu_noise=NOT_INTEGRATED,
        )
        adopt(each)
        epoch = weights.preintegrated(epoch, as_bias(each.imu_error))
        epochs.append(replace(epoch, regressor=regressor(epoch)) if regressor else epoch)
        position, velocity = (each.position - frame.centre, each.velocity) @ frame.to_enu
        states.append(
            gtsam.NavState(gtsam.Rot3(frame.to_enu.T @ each.attitude), position, velocity)
        )
    graph = Graph(config, weights, frame, epochs, states, priors)
    graph.solver.holding_delay = False
    sensors = sightings[-1].sensors
    graph.values.update(ALIGNMENT, np.r_[1.0, 0.0, sensors[Column.DELAY : Column.SCALE.start]])
    graph.values.update(SCALE, sensors[Column.SCALE])
    for before, epoch, each in zip([None, *epochs], epochs, sightings, strict=False):
        graph.set_wander(epoch, each.displacement @ frame.to_enu * epoch.displaced)
        graph.values.update(IMU_ERROR(epoch.index), as_bias(each.imu_error))
        adopt(each)
        graph.factors_of(before, epoch)
    return graph


def settle(graph: Graph, on_step: Callable[[], None] = lambda: None) -> tuple[Solution, float]:
    """And the most sigmas by which the last step moved the sensors' errors."""
    before = np.full(len(_SENSORS), np.inf)
    for _ in range(MOST_STEPS):
        graph.solver.conditionals = gtsam.GaussianBayesNet()  # or two steps' are held at once
        solution = graph.solve(1, searching=False)
        on_step()
        mean, sigma = solution.sensors[_SENSORS], np.sqrt(solution.covariance.diagonal()[_SENSORS])
        moved, before = float((np.abs(mean - before) / sigma).max()), mean
        if moved < SETTLED and solution.turn < SETTLED_TURN:
            break
    return solution, moved
