"""Builds a first graph from a few epochs, with the attitude in closed form."""

from __future__ import annotations

import gtsam
import numpy as np

from ...config import Config
from ...geodesy import Array
from ..epochs.epoch import Epoch
from .belief import Biases
from .gyro_prior import GyroPrior
from .local_frame import LocalFrame
from .mixture_priors import MixturePriors
from .weights import Weights
from .window import Graph, expected_bias

TYPICAL_ACCELERATION = 4.0  # m/s^2; how far from upright the specific force tends to be


def first_graph(
    config: Config, weights: Weights, epochs: list[Epoch], earlier: Biases | None
) -> Graph:
    frame = LocalFrame(epochs[0].fix)
    thrust = np.sum([epoch.interval.mean[3:] for epoch in epochs], axis=0)
    earlier_accel, earlier_gyro = earlier or (None, None)
    gyro = GyroPrior(config, thrust / (np.linalg.norm(thrust) + 1e-9), earlier_gyro)
    for epoch in epochs:
        gyro.add(epoch.interval)
    mixture_priors = MixturePriors(config, gyro, earlier_accel)
    bias = expected_bias(mixture_priors)
    epochs = [weights.preintegrated(frame.placed(epoch, None), bias) for epoch in epochs]
    times = np.array([epoch.time for epoch in epochs]) - epochs[0].time
    measured = np.array([epoch.measured for epoch in epochs])

    attitude = gtsam.Rot3()
    if config.method.seed:
        gravity = epochs[0].gravity
        drift = np.array(
            [state.position() for state in _dead_reckon(epochs, gtsam.NavState(), bias)]
        )
        force = drift - 0.5 * np.outer(times**2, gravity)
        sigma = max(float(epochs[0].fix.sigma.max()), 0.5)
        attitude = gtsam.Rot3(seed_attitude(times, force, measured, gravity, sigma))
    velocity = measured[-1] / times[-1]
    states = _dead_reckon(epochs, gtsam.NavState(attitude, np.zeros(3), velocity), bias)
    return Graph(config, weights, frame, epochs, states, mixture_priors)


def seed_attitude(
    times: Array, integrated_force: Array, positions: Array, gravity: Array, sigma: float
) -> Array:
    """The rotation from the first IMU frame to the frame of `positions`.

    The doubly integrated specific force, turned by it, equals position less the fall under
    gravity, up to a constant and a term linear in time. With those projected out, one SVD is left.
    """
    elapsed = times - times[0]
    line, _ = np.linalg.qr(np.vander(elapsed, 2))
    curve = np.eye(len(times)) - line @ line.T
    fall = curve @ (0.5 * elapsed**2)
    from_imu = curve @ integrated_force
    from_gnss = curve @ positions - np.outer(fall, gravity)
    # While the fixes are too few or too noisy to show it, the mean force is taken to point up.
    mean_force = fall @ from_imu / (fall @ fall)
    correlation = (
        from_gnss.T @ from_imu / sigma**2 - np.outer(gravity, mean_force) / TYPICAL_ACCELERATION**2
    )
    left, _, right = np.linalg.svd(correlation)
    rotation: Array = left @ np.diag([1.0, 1.0, np.linalg.det(left @ right)]) @ right
    return rotation


def _dead_reckon(
    epochs: list[Epoch], first: gtsam.NavState, bias: gtsam.imuBias.ConstantBias
) -> list[gtsam.NavState]:
    states = [first]
    for epoch in epochs[1:]:
        states.append(epoch.preintegrated.predict(states[-1], bias))
    return states
