"""Which directions each motion leaves unobserved, by the paper's matrix."""

import numpy as np
import pytest
from flying import needs_paper_terms

from gnss_inertial_init.estimation.graph.variables import GRAVITY
from gnss_inertial_init.evaluation.experiments.paper.observability import (
    exact_graph,
    observability_matrix,
    unobserved,
)

pytestmark = needs_paper_terms
ZERO = (0.0, 0.0, 0.0)


def turn_of_everything(graph, axis):
    """Every attitude and gravity turned about a local axis, with the track left as it is."""
    states = [np.r_[graph.state(each).attitude().unrotate(axis), [0] * 6] for each in graph.epochs]
    gravity = graph.values.atUnit3(GRAVITY)
    direction = np.hstack([*states, ZERO, gravity.basis().T @ np.cross(axis, gravity.point3())])
    return direction / np.linalg.norm(direction)


@pytest.mark.parametrize("name", ["rest", "cruise", "turns"])
def test_two_epochs_never_observe_attitude_or_gravity(name):
    graph = exact_graph(name, 3)
    matrix = observability_matrix(graph.epochs[-2:], graph.values)
    assert matrix.shape == (24, 23)
    null = unobserved(matrix)
    assert len(null) == 5
    assert np.linalg.matrix_rank(null[:, [0, 1, 2, 21, 22]], tol=1e-3) == 5
    assert np.abs(null[:, [3, 4, 5, 12, 13, 14, 18, 19, 20]]).max() < 1e-6  # positions, gyro bias


def test_the_baseline_adds_nothing_to_two_absolute_residuals():
    graph = exact_graph("turns", 3)
    matrix = observability_matrix(graph.epochs[-2:], graph.values)
    assert matrix[12:15] == pytest.approx(matrix[15:18] - matrix[:3])


@pytest.mark.parametrize("name", ["rest", "cruise"])
def test_without_acceleration_heading_and_tilt_against_gravity_stay_unobserved(name):
    graph = exact_graph(name, 4)
    null = unobserved(observability_matrix(graph.epochs, graph.values))
    assert len(null) == 3
    for axis in np.eye(3):
        assert np.linalg.norm(null @ turn_of_everything(graph, axis)) == pytest.approx(1)


def test_a_climb_leaves_heading_unobserved():
    graph = exact_graph("climb", 9)
    null = unobserved(observability_matrix(graph.epochs, graph.values))
    assert len(null) == 1
    assert abs(null[0] @ turn_of_everything(graph, np.eye(3)[2])) == pytest.approx(1)


def test_a_turn_leaves_nothing_unobserved():
    graph = exact_graph("turns", 8)
    assert len(unobserved(observability_matrix(graph.epochs, graph.values))) == 0
