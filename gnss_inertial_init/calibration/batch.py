"""Solves all of a segment at once, in the estimator's own graph."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import gtsam
import numpy as np

from ..config import Config
from ..estimation.epochs.antenna_path import AntennaPath
from ..estimation.epochs.epoch import NOT_INTEGRATED, Epoch, regressor_of
from ..estimation.epochs.preintegration import Interval
from ..estimation.graph.gyro_prior import GyroPrior
from ..estimation.graph.local_frame import LocalFrame
from ..estimation.graph.mixture_priors import BLOCKS, MixturePriors
from ..estimation.graph.prior import RECTIFICATION
from ..estimation.graph.solver import Solution
from ..estimation.graph.variables import ALIGNMENT, DELAY, IMU_ERROR, Column
from ..estimation.graph.weights import Noise, Weights
from ..estimation.graph.window import Graph
from ..estimation.intake.imu_buffer import ImuBuffer
from ..estimation.noise.filter_bank import FilterBank
from ..estimation.noise.increments import motions
from ..geodesy import Array
from .survey import Segment

# The values that a segment speaks of, and where they stand in the graph's marginal.
ACCEL_BIAS, GYRO_BIAS, CLOCK = slice(0, 3), slice(3, 6), slice(6, 7)
LEVER_ARM, GYRO_SCALE, ACCEL_SCALE = slice(7, 10), slice(10, 13), slice(13, 16)
_COLUMNS = np.r_[
    Column.BIAS, Column.DELAY, Column.LEVER_ARM, Column.GYRO_SCALE, Column.RECTIFICATION
]
SIZE = len(_COLUMNS)

# Where vibration is too weak to shift the mean, the variables for that multiply the force instead,
# and so are the accelerometer's scale errors over this gain, which suits their prior.
QUIET_POWER, FORCE_GAIN = 2.0, 0.1 / RECTIFICATION  # (m/s^2)^2
MOST_STEPS, MOST_ROUNDS = 10, 3
SETTLED = 0.2  # sigmas in a step
MISPLACED = 0.03  # s between the states and the fixes' instants
MAX_CHI2 = 3.0
MAX_HEADING_SIGMA = math.radians(30)


@dataclass(frozen=True, eq=False)
class Likelihood:
    """What a segment says, with the priors taken out: a Gaussian in information form."""

    information: Array
    info_vector: Array
    duration: float
    noise: Noise

    def moved(self, step: Array) -> Likelihood:
        """The same, of x + step."""
        return replace(self, info_vector=self.info_vector + self.information @ step)


class _WidestOnly(MixturePriors):
    """Leaves the graph with Gaussian priors, which can be taken out again."""

    def apply(self, hessian: Array, info_vector: Array, current: Array) -> None:
        pass

    def revise(self, mean: Array, covariance: Array, heading_unknown: bool) -> None:
        pass


def solve(segment: Segment, config: Config) -> Likelihood | None:
    """None if it does not settle on a good fit. The delay is counted from `gnss.delay`."""
    buffer = ImuBuffer()
    for row in segment.samples.tolist():
        buffer.append(row)
    last = [each for each in segment.sightings if each.trusted][-1]
    weights = Weights(config)
    weights.switch_to_absolute()
    weights.adopt_walk(last.drift)
    weights.adopt(last.noise, last.epoch)
    delay = last.delay
    quiet = np.median([each.epoch.regressor[:3].max() for each in segment.sightings]) < QUIET_POWER
    try:
        with np.errstate(divide="raise", over="raise", invalid="raise"):
            attitudes, imu_errors = _attitudes(segment)
            velocities = np.array([each.velocity for each in segment.sightings])
            for rounds in range(MOST_ROUNDS):
                epochs = _epochs(segment, buffer, delay, imu_errors)
                graph = _graph(
                    config, weights, epochs, attitudes, velocities, imu_errors, delay, quiet
                )
                epochs = graph.epochs
                if (solution := _settle(graph)) is None:
                    return None
                noise = weights.noise if rounds else _noise(graph)
                if abs(graph.delay - delay) < MISPLACED and not noise.differs_from(weights.noise):
                    break
                weights.adopt(noise, last.epoch)
                delay, to_enu = graph.delay, graph.frame.to_enu
                attitudes = np.array([to_enu @ graph.attitude(epoch) for epoch in epochs])
                velocities = np.array([to_enu @ graph.state(epoch).velocity() for epoch in epochs])
                imu_errors = np.array([graph.imu_error(epoch).vector() for epoch in epochs])
            assert solution is not None
            information, info_vector = _without_priors(solution, graph.solver.mixture_priors, quiet)
    except (RuntimeError, ArithmeticError, np.linalg.LinAlgError):  # the first is GTSAM's
        return None
    return Likelihood(information, info_vector, epochs[-1].time - epochs[0].time, weights.noise)


def _attitudes(segment: Segment) -> tuple[Array, Array]:
    """And the IMU's errors. An untrusted heading is carried by the gyro from a trusted one."""
    sightings = segment.sightings
    attitudes = np.array([each.attitude for each in sightings])
    imu_errors = np.array([each.imu_error for each in sightings])
    known = [each.trusted for each in sightings]
    backward = [(k - 1, k) for k in range(len(known) - 1, 0, -1)]
    for target, source in backward + [pair[::-1] for pair in reversed(backward)]:
        if known[source] and not known[target]:
            known[target], imu_errors[target] = True, imu_errors[source]
            imu_error = gtsam.imuBias.ConstantBias(imu_errors[source, :3], imu_errors[source, 3:])
            between = sightings[max(source, target)].epoch.preintegrated
            turn = between.predict(gtsam.NavState(), imu_error).attitude().matrix()
            attitudes[target] = attitudes[source] @ (turn if target > source else turn.T)
    return attitudes, imu_errors


def _epochs(segment: Segment, buffer: ImuBuffer, delay: float, imu_errors: Array) -> list[Epoch]:
    """With the states at the fixes' instants: a long path between them would bias the delay."""
    epochs: list[Epoch] = []
    nominal: dict[float, float] = {}
    for sighting in segment.sightings:
        nominal |= sighting.epoch.fix.nominal
    displaced = False
    for sighting, imu_error in zip(segment.sightings, imu_errors, strict=True):
        old = sighting.epoch
        time = nominal.get(*old.fix.tick) - delay
        start = epochs[-1].time if epochs else time - 0.05
        time = max(time, start + 0.005)
        displaced |= bool(old.jump)  # which side of a jump is right does not matter here
        # A step of the biases that no driver announced is mostly none, and would cut them in two.
        announced = old.bias_step is not None and (old.bias_step == 1).all()
        interval = Interval(buffer.between(start, time))
        epochs.append(
            replace(
                old,
                time=time,
                path=AntennaPath(buffer, time, buffer.newest, imu_error),
                interval=interval,
                regressor=regressor_of(interval, old.drifted),
                displaced=displaced,
                bias_step=old.bias_step if announced else None,
                imu_noise=NOT_INTEGRATED,
            )
        )
    return epochs


def _graph(
    config: Config, weights: Weights, epochs: list[Epoch], attitudes: Array, velocities: Array,
    imu_errors: Array, delay: float, quiet: bool,
) -> Graph:  # fmt: skip
    frame = LocalFrame(next(epoch.fix for epoch in epochs if not epoch.spike))
    attitudes, velocities = frame.to_enu.T @ attitudes, velocities @ frame.to_enu
    steps = np.diff([epoch.time for epoch in epochs])[:, None] * (velocities[1:] + velocities[:-1])
    positions = np.vstack((np.zeros(3), steps.cumsum(axis=0) / 2))
    states, biases = [], [gtsam.imuBias.ConstantBias(each[:3], each[3:]) for each in imu_errors]
    placed = []
    for k, epoch in enumerate(epochs):
        epoch = weights.preintegrated(frame.placed(epoch, np.eye(3)), biases[k])
        if quiet:
            force = FORCE_GAIN * epoch.interval.mean[3:]
            epoch = replace(epoch, regressor=np.concatenate((force, epoch.regressor[3:])))
        placed.append(epoch)
        states.append(gtsam.NavState(gtsam.Rot3(attitudes[k]), positions[k], velocities[k]))
    graph = Graph(config, weights, frame, placed, states, _WidestOnly(config, GyroPrior(config)))
    graph.solver.holding_delay = False
    alignment, wander = np.array(graph.values.atVector(ALIGNMENT)), np.zeros(3)
    alignment[DELAY] = delay
    graph.values.update(ALIGNMENT, alignment)
    for k, epoch in enumerate(placed):
        if not epoch.spike:
            wander = epoch.measured - positions[k] - attitudes[k] @ config.gnss.lever_arm
        graph.set_wander(epoch, wander)
        graph.values.update(IMU_ERROR(epoch.index), biases[k])
    return graph


def _settle(graph: Graph) -> Solution | None:
    before = np.full(SIZE, np.inf)
    for _ in range(MOST_STEPS):
        solution = graph.solve(1, searching=False)
        mean, sigma = solution.sensors[_COLUMNS], np.sqrt(solution.covariance.diagonal()[_COLUMNS])
        moved, before = (np.abs(mean - before) / sigma).max(), mean
        if moved < SETTLED:
            break
    sound = solution.reduced_chi2 < MAX_CHI2 and solution.heading_sigma < MAX_HEADING_SIGMA
    return solution if sound and moved < 5 * SETTLED else None


def _noise(graph: Graph) -> Noise:
    """Anew, since the survey took for noise some of what it had yet to learn."""
    vibration = float(np.median([epoch.vibration[-1] for epoch in graph.epochs]))
    return FilterBank().estimate(motions(graph, graph.epochs), vibration)


def _without_priors(
    solution: Solution, mixture_priors: MixturePriors, quiet: bool
) -> tuple[Array, Array]:
    size = len(solution.sensors)
    prior, centre = np.zeros((size, size)), np.zeros(size)
    for name, block in BLOCKS.items():
        belief = mixture_priors.widest[name]
        prior[block, block], centre[block] = np.linalg.inv(belief.covariance), belief.mean
    prior[Column.RECTIFICATION, Column.RECTIFICATION] = np.eye(3) / RECTIFICATION**2
    columns = _COLUMNS if quiet else _COLUMNS[: ACCEL_SCALE.start]
    both, mean = np.ix_(columns, columns), solution.sensors[columns]
    covariance = solution.covariance[both]
    # The biases walk, so the prior on the first is a little more than what reached the last.
    root = np.linalg.cholesky(covariance)
    shares, axes = np.linalg.eigh(np.eye(len(columns)) - root.T @ prior[both] @ root)
    basis = np.linalg.solve(root.T, axes[:, shares > 0.01])
    information = basis * shares[shares > 0.01] @ basis.T
    held_back = root @ axes[:, shares > 0.01]
    info_vector = information @ mean + basis @ held_back.T @ prior[both] @ (mean - centre[columns])
    spread = np.eye(SIZE, len(columns))
    spread[ACCEL_SCALE] /= FORCE_GAIN
    return spread @ information @ spread.T, spread @ info_vector
