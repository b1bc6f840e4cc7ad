"""Analytic Jacobians against numerical ones, away from the optimum, and what the residuals mean."""

import gtsam
import numpy as np
import pytest
from flying import PAPER, flight, needs_paper_terms, smoother_after

from gnss_inertial_init.estimation.epochs.chain import Chain
from gnss_inertial_init.estimation.epochs.preintegration import Interval
from gnss_inertial_init.estimation.graph import paper_factors
from gnss_inertial_init.estimation.graph.factors import (
    absolute_factor,
    baseline_factor,
    chain_factor,
    rest_factor,
)
from gnss_inertial_init.estimation.graph.variables import ALIGNMENT, IMU_ERROR, SCALE, STATE

UNIT = gtsam.noiseModel.Unit.Create
FLIGHT = {"lever_arm": (0.3, -0.2, 0.5), "mounting_rpy_deg": (20, -70, 130), "delay": 0.11}


def disturbed(values):
    rng, step = np.random.default_rng(0), values.zeroVectors()
    moved = gtsam.VectorValues()
    for key in values.keys():  # noqa: SIM118
        moved.insert(key, rng.normal(0, 0.1, step.dim(key)))
    return values.retract(moved)


def assert_jacobian(factor, values, tolerance=1e-5):
    columns, sizes = [], values.zeroVectors()
    for key in factor.keys():  # noqa: SIM118
        for unit in 1e-5 * np.eye(sizes.dim(key)):
            ends = []
            for step in (unit, -unit):
                delta = gtsam.VectorValues()
                delta.insert(key, step)
                ends.append(factor.whitenedError(values.retract(delta)))
            columns.append((ends[0] - ends[1]) / 2e-5)
    numerical = np.array(columns).T
    analytic = factor.linearize(values).jacobian()[0]
    worst = np.abs(analytic - numerical).max(axis=0) / (np.abs(numerical).max(axis=0) + 1)
    assert (worst < tolerance).all(), worst.round(5)


@pytest.fixture(scope="module")
def graph():
    return smoother_after(flight("turns", 6, **FLIGHT)).graph


@pytest.fixture(scope="module")
def paper_graph():
    values = PAPER | {"method.window": 10, "method.short_window": 10}
    return smoother_after(flight("turns", 6, **FLIGHT), values).graph


@pytest.mark.parametrize(
    "make",
    [
        lambda before, after: absolute_factor(after, {}, UNIT(3)),
        lambda before, after: baseline_factor(before, after, {}, UNIT(3)),
        lambda before, after: rest_factor(before, after, UNIT(6)),
    ],
    ids=["absolute", "baseline", "rest"],
)
def test_jacobians(graph, make):
    assert_jacobian(make(*graph.epochs[2:4]), disturbed(graph.values))


def test_the_chain_factors_jacobian(graph):
    before, after = graph.epochs[2:4]
    bias = graph.values.atConstantBias(IMU_ERROR(after.index))
    spinning = Interval(after.interval.samples + np.array([0, 5, -9, 40, 0, 0, 0]))
    chain = Chain.of(spinning, after.imu_noise, after.gravity, bias)
    assert len(chain.pieces) > 5
    # It leaves out the logarithm's derivative, so it is exact where the attitudes agree.
    values = gtsam.Values(graph.values)
    scale = values.atVector(SCALE)[3:]
    values.update(STATE(after.index), chain.predict(graph.state(before), bias, scale))
    assert_jacobian(chain_factor(before, after, chain), values, 1e-3)


def test_the_priors_jacobian(graph):
    assert_jacobian(graph._prior.factor(), disturbed(graph.values))


@needs_paper_terms
def test_the_paper_terms_jacobians(paper_graph):
    (before, after), values = paper_graph.epochs[2:4], disturbed(paper_graph.values)
    assert_jacobian(paper_factors.gravity_factor(before, after), values)
    assert_jacobian(paper_factors.rate_factor(after, 1e-3), values)
    assert_jacobian(paper_graph._prior.factor(), values)


def test_a_baseline_is_blind_to_translation_and_an_absolute_residual_is_not(graph):
    before, after = graph.epochs[2:4]
    moved, step = gtsam.Values(graph.values), np.array([3.0, -2.0, 1.0])
    for epoch in (before, after):
        state = graph.state(epoch)
        shifted = gtsam.NavState(state.attitude(), state.position() + step, state.velocity())
        moved.update(STATE(epoch.index), shifted)
    for factor, change in (
        (baseline_factor(before, after, {}, UNIT(3)), 0 * step),
        (absolute_factor(after, {}, UNIT(3)), step),
    ):
        found = factor.unwhitenedError(moved) - factor.unwhitenedError(graph.values)
        assert found == pytest.approx(change, abs=1e-9)


def test_the_lever_arm_turns_with_the_imu(graph):
    epoch, errors = graph.epochs[3], []
    allowed = epoch.fix.tick.nominal - epoch.time  # the delay that puts the fix at its state
    for arm in ((0, 0, 0), (1, 2, 3)):
        values = gtsam.Values(graph.values)
        values.update(ALIGNMENT, np.array([1.0, 0, allowed, allowed, 0, *arm]))
        errors.append(absolute_factor(epoch, {}, UNIT(3)).unwhitenedError(values))
    assert errors[1] - errors[0] == pytest.approx(graph.state(epoch).attitude().rotate([1, 2, 3]))
