"""The paper's observability matrix, stacked from the factors that the estimator uses."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import gtsam
import numpy as np

from ....estimation.epochs.epoch import Epoch
from ....estimation.graph import paper_factors
from ....estimation.graph.factors import absolute_factor, baseline_factor
from ....estimation.graph.variables import GRAVITY, IMU_ERROR, STATE
from ....estimation.graph.window import Graph
from ....estimation.initializer import Initializer
from ....geodesy import Array
from ....simulation.simulator import NOISE_FREE, simulate
from ...methods import paper
from ...runner import Experiment, Study
from ...tables import table

NULL_SHARE = 1e-6  # of the largest singular value
_BIAS = IMU_ERROR(0)  # the paper has one bias, so every epoch's stands in its columns


# A name for the table, the simulated flight and its seconds, and how many of its last epochs count.
MOTIONS = (
    ("Any, over two epochs", "turns", 3, 2),
    ("Rest", "rest", 4, 100),
    ("A straight cruise", "cruise", 4, 100),
    ("A climb at a changing rate", "climb", 9, 100),
    ("A turn", "turns", 8, 100),
)


def by_motion(study: Study) -> Experiment:
    def report() -> str:
        rows = []
        for name, flight, duration, count in MOTIONS:
            graph = exact_graph(flight, duration)
            matrix = observability_matrix(graph.epochs[-count:], graph.values)
            rows.append([name, "{} by {}".format(*matrix.shape), len(unobserved(matrix))])
        return table(["Motion", "Matrix", "Directions unobserved"], rows)

    return Experiment([], report, needs_runs=not paper_factors.supported())


def exact_graph(flight: str, duration: float) -> Graph:
    """The paper preset's graph after a flight with perfect sensors."""
    zero = (0.0, 0.0, 0.0)
    # Fixes that do not move at all would be thinned as repeats.
    sensors: dict[str, Any] = {
        "white": 1e-8,
        "wander": 0.0,
        "gyro_bias": zero,
        "accel_bias": zero,
        **NOISE_FREE,
    }
    core = Initializer(paper().config())
    for measurement in simulate(flight, duration, imu_rate=100.0, **sensors).measurements():
        core.add(measurement)
    assert core._attempt.smoother is not None
    return core._attempt.smoother.graph


def observability_matrix(epochs: Sequence[Epoch], values: gtsam.Values) -> Array:
    """Unweighted Jacobians of every residual. For two epochs this is the paper's 24 x 23 matrix.

    Columns: each epoch's rotation, position and velocity, then gyro bias and gravity's direction.
    As in the paper, the angular rate is held, so its residual observes the gyro bias outright.
    `values` must come from a graph with `method.paper_terms`.
    """
    unit = gtsam.noiseModel.Unit.Create(3)
    factors = [absolute_factor(epochs[0], {}, unit)]
    for before, after in pairwise(epochs):
        factors += [
            paper_factors.imu_factor(before, after),
            baseline_factor(before, after, {}, unit),
            absolute_factor(after, {}, unit),
            paper_factors.rate_factor(after, density=1.0),
            paper_factors.gravity_factor(before, after),
        ]
    widths = {STATE(epoch.index): 9 for epoch in epochs} | {_BIAS: 3, GRAVITY: 2}
    return np.vstack([_rows(factor, values, widths) for factor in factors])


def unobserved(matrix: Array) -> Array:
    """An orthonormal basis, in rows, of the directions that change no residual."""
    _, singular, directions = np.linalg.svd(matrix)
    null: Array = directions[(singular > NULL_SHARE * singular[0]).sum() :]
    return null


def _rows(factor: gtsam.NoiseModelFactor, values: gtsam.Values, widths: dict[int, int]) -> Array:
    weighted = factor.linearize(values).jacobian()[0]
    jacobian = np.linalg.solve(factor.noiseModel().R(), weighted)
    sizes = values.zeroVectors()
    edges = np.cumsum([sizes.dim(key) for key in factor.keys()])  # noqa: SIM118
    keys = [_BIAS if gtsam.Symbol(key).chr() == ord("b") else key for key in factor.keys()]  # noqa: SIM118
    blocks = dict(zip(keys, np.split(jacobian, edges[:-1], axis=1), strict=True))
    absent = np.zeros((len(jacobian), 9))
    # The gyro bias is the last half of its variable.
    return np.hstack([blocks.get(key, absent)[:, -width:] for key, width in widths.items()])
