"""What a segment says of the sensors, from its batch solution."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..config import Config
from ..estimation.epochs.antenna_path import AntennaPath
from ..estimation.epochs.epoch import Epoch, regressor_of
from ..estimation.epochs.preintegration import Interval
from ..estimation.graph.gyro_prior import GyroPrior
from ..estimation.graph.mixture_priors import BLOCKS, MixturePriors
from ..estimation.graph.prior import RECTIFICATION
from ..estimation.graph.solver import NUMERICAL, Solution, is_numerical
from ..estimation.graph.variables import Column
from ..estimation.graph.weights import Noise
from ..estimation.graph.window import Graph
from ..estimation.intake.imu_buffer import ImuBuffer
from ..estimation.noise.filter_bank import FilterBank
from ..estimation.noise.increments import motions
from ..geodesy import Array
from ..smoothing.batch import graph_of, settle, with_headings
from ..smoothing.sightings import Sighting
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
MOST_ROUNDS = 3
MISPLACED = 0.03  # s between the states and the fixes' instants
MAX_CHI2, MAX_STEP = 3.0, 1.0  # the last step is in sigmas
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
    buffer = ImuBuffer.holding(segment.samples, ())
    last = [each for each in segment.sightings if each.trusted][-1]
    sensors, noise = last.sensors, last.noise
    quiet = np.median([each.epoch.regressor[:3].max() for each in segment.sightings]) < QUIET_POWER
    try:
        with np.errstate(divide="raise", over="raise", invalid="raise"):
            sightings = with_headings(segment.sightings)
            delay = math.inf  # by which the epochs are placed
            for rounds in range(MOST_ROUNDS):
                if abs(sensors[Column.DELAY] - delay) >= MISPLACED:
                    delay = sensors[Column.DELAY]
                    epochs = _epochs(sightings, buffer, delay)
                sightings = [
                    replace(each, epoch=epoch, sensors=sensors, noise=noise, drift=last.drift)
                    for each, epoch in zip(sightings, epochs, strict=True)
                ]
                priors = _WidestOnly(config, GyroPrior(config))
                graph = graph_of(config, sightings, priors, _with_force if quiet else None)
                solution, step = settle(graph)
                fits = solution.reduced_chi2 < MAX_CHI2 and step < MAX_STEP
                if not fits or solution.heading_sigma > MAX_HEADING_SIGMA:
                    return None
                learned = noise if rounds else _noise(graph)
                if abs(graph.delay - delay) < MISPLACED and not learned.differs_from(noise):
                    break
                sensors, noise, sightings = solution.sensors, learned, _as_solved(sightings, graph)
            information, info_vector = _without_priors(solution, priors, quiet)
    except NUMERICAL as error:
        if not is_numerical(error):
            raise
        return None
    return Likelihood(information, info_vector, epochs[-1].time - epochs[0].time, noise)


def _epochs(sightings: list[Sighting], buffer: ImuBuffer, delay: float) -> list[Epoch]:
    """With the states at the fixes' instants: a long path between them would bias the delay."""
    epochs: list[Epoch] = []
    nominal: dict[float, float] = {}
    for sighting in sightings:
        nominal |= sighting.epoch.fix.nominal
    for sighting in sightings:
        old = sighting.epoch
        time = nominal.get(*old.fix.tick) - delay
        start = epochs[-1].time if epochs else time - 0.05
        time = max(time, start + 0.005)
        # A step of the biases that no driver announced is mostly none, and would cut them in two.
        announced = old.bias_step is not None and (old.bias_step == 1).all()
        interval = Interval(buffer.between(start, time))
        epochs.append(
            replace(
                old,
                time=time,
                path=AntennaPath(buffer, time, buffer.newest, sighting.imu_error),
                interval=interval,
                regressor=regressor_of(interval, old.drifted),
                bias_step=old.bias_step if announced else None,
            )
        )
    return epochs


def _with_force(epoch: Epoch) -> Array:
    return np.concatenate((FORCE_GAIN * epoch.interval.mean[3:], epoch.regressor[3:]))


def _as_solved(sightings: list[Sighting], graph: Graph) -> list[Sighting]:
    to_enu = graph.frame.to_enu
    return [
        replace(
            each,
            attitude=to_enu @ graph.attitude(epoch),
            position=graph.frame.centre + to_enu @ graph.state(epoch).position(),
            velocity=to_enu @ graph.state(epoch).velocity(),
            imu_error=graph.imu_error(epoch).vector(),
        )
        for each, epoch in zip(sightings, graph.epochs, strict=True)
    ]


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
