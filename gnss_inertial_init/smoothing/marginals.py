"""Every epoch's covariance, by the backward pass of a Rauch-Tung-Striebel smoother."""

from __future__ import annotations

import numpy as np

from ..estimation.graph.solver import Solution
from ..estimation.graph.variables import Column, marginal_keys
from ..estimation.graph.window import Graph
from ..geodesy import Array

_OWN = Column.BIAS.stop  # columns of one epoch; the shared variables follow


def state_covariances(graph: Graph, solution: Solution) -> Array:
    """By epoch: of its rotation, position and velocity, in the IMU's axes, after the last solve.

    Each eliminated variable depends only on its own epoch's later ones, on the next epoch's and on
    the shared ones. So the joint covariance of two epochs at a time is enough, in turns.
    """
    size, epochs = len(solution.covariance), graph.epochs
    columns = {
        key: np.r_[part] + size * (part.stop <= _OWN and (len(epochs) - place) % 2 == 0)
        for place, epoch in enumerate(epochs)
        for key, part in marginal_keys(epoch.index, with_gravity=False).items()
    }
    to_error = np.eye(size)
    to_error[Column.BIAS, Column.SCALE] = np.diag(epochs[-1].regressor)
    joint = np.zeros((size + _OWN, size + _OWN))
    joint[:size, :size] = to_error @ solution.covariance @ to_error.T

    states, conditionals = [joint[:9, :9].copy()], graph.solver.conditionals
    for place in reversed(range(conditionals.size())):
        conditional = conditionals.at(place)
        own, *parents = (columns[key] for key in conditional.keys())  # noqa: SIM118
        given, root = np.concatenate(parents), np.linalg.inv(conditional.R())
        gain = -root @ conditional.S()
        across = gain @ joint[given]
        covariance = across[:, given] @ gain.T + root @ root.T
        across[:, own] = (covariance + covariance.T) / 2  # or rounding grows with each epoch
        joint[own], joint[:, own] = across, across.T
        if len(own) == 9:
            states.append(covariance)
    return np.array(states[::-1])
