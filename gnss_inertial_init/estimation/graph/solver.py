"""One controlled Gauss-Newton step on the window, with the heading taken over the whole circle."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import gtsam
import numpy as np

from ...config import Config
from ...geodesy import Array
from .heading_search import NEAR, search_heading
from .mixture_priors import MixturePriors
from .variables import ALIGNMENT, SCALE, Column, ordering

NUMERICAL = (RuntimeError, ArithmeticError, np.linalg.LinAlgError)  # the first is GTSAM's
_PINNED = 1e12
# While the heading is less certain than this, the delay is held. Otherwise it would absorb the
# residuals that a wrong heading causes.
DELAY_RELEASE = 0.5  # rad
# The residuals curve in the delay as fast as the vehicle manoeuvres, so its steps are bounded.
# The bound halves when they reverse, which ends a cycle, and grows back while they don't.
DELAY_STEPS = (0.01, 0.1)  # s
# Epochs that were marginalized at an earlier gyro bias shift the minimum on the circle. So below
# this heading sigma, a search that is near its minimum takes the ordinary linear step instead.
LINEAR_STEP_SIGMA = math.radians(10)


@dataclass(frozen=True, eq=False)
class Solution:
    """Of the newest epoch and the shared variables, laid out as `Column`, with the pure biases."""

    sensors: Array  # the mean, from the biases on; zeros before them
    covariance: Array
    heading_sigma: float  # rad
    delay_sigma: float  # s
    reduced_chi2: float  # of all but the first factor, the prior
    turn: float  # rad; the most that the step turned an end of the window
    delay_step: float  # s

    def widened(self, factor: float) -> Solution:
        """With that factor on the heading's sigma."""
        return replace(self, heading_sigma=min(factor * self.heading_sigma, math.pi))


def is_numerical(error: Exception) -> bool:
    """Whether data that fits nothing can have caused it. Anything else is a bug, and must show."""
    if isinstance(error, FloatingPointError | OverflowError | np.linalg.LinAlgError):
        return True
    return isinstance(error, RuntimeError) and "indetermina" in str(error).lower()  # GTSAM's


class Linearized(NamedTuple):
    """The window's linear system."""

    factors: gtsam.GaussianFactorGraph
    values: gtsam.Values  # where it is linearized
    older: list[int]  # the keys to eliminate
    newest: dict[int, slice]  # the newest epoch's and the shared ones, with their columns
    regressor: Array  # the newest epoch's
    redundancy: int  # what the chi-square should come to


class Solver:
    """Turning every state one way and the heading the other changes nothing, so one of the two is
    held. A search holds the newest yaw; otherwise the heading is held and the states turn."""

    def __init__(self, config: Config, mixture_priors: MixturePriors) -> None:
        self._config = config
        self.mixture_priors = mixture_priors
        self.holding_delay = True
        self.conditionals = gtsam.GaussianBayesNet()  # of the last step's eliminated variables
        self._delay_step, self._delay_bound = 0.0, DELAY_STEPS[1]

    def step(
        self, window: Linearized, searching: bool, marginalized: bool
    ) -> tuple[gtsam.Values, Solution]:
        """Eliminates the older epochs, solves for the newest and substitutes back.

        `marginalized` says that epochs have left the window.
        """
        conditionals, marginal = window.factors.eliminatePartialSequential(ordering(window.older))
        self.conditionals = conditionals
        problem = self._with_priors(marginal, window, searching)
        step, heading_sigma = problem.solve()
        near = heading_sigma < LINEAR_STEP_SIGMA and math.hypot(*step[Column.HEADING]) < NEAR
        if searching and marginalized and near:
            problem = problem._replace(searching=False)
            step, _ = problem.solve()
        if not np.isfinite(step).all():
            raise FloatingPointError("the step is not finite")
        current, held = problem.current, problem.held
        self.mixture_priors.revise(current + step, held, self.holding_delay)
        step = problem.onto_circle(self._with_bounded_delay(step, problem))
        delay_sigma = math.sqrt(held[Column.DELAY, Column.DELAY])
        if self.holding_delay:
            delay_sigma = self._config.gnss.delay_sigma
            self.holding_delay = heading_sigma > DELAY_RELEASE

        sensors = current + step
        sensors[: Column.BIAS.start] = 0.0
        step[Column.BIAS] += window.regressor * step[Column.SCALE]
        delta = conditionals.optimize(_by_key(step, window.newest))
        ends = (delta.at(window.older[0]) if window.older else step, step)
        error = window.factors.error(delta) - window.factors.at(0).error(delta)
        return window.values.retract(delta), Solution(
            sensors,
            held,
            heading_sigma,
            delay_sigma,
            reduced_chi2=2 * error / window.redundancy,
            turn=max(math.hypot(*end[Column.ROTATION].tolist()) for end in ends),
            delay_step=abs(step[Column.DELAY]),
        )

    def _with_priors(
        self, marginal: gtsam.GaussianFactorGraph, window: Linearized, searching: bool
    ) -> _Problem:
        _, values, _, newest, regressor, _ = window
        system = np.array(marginal.augmentedHessian(ordering(newest)))
        # From the total error to the bias.
        system[:, Column.SCALE] += system[:, Column.BIAS] * regressor
        system[Column.SCALE] += system[Column.BIAS] * regressor[:, None]
        hessian, info_vector = system[:-1, :-1], system[:-1, -1]
        current = _sensor_values(values, newest, regressor, len(info_vector))
        self.mixture_priors.apply(hessian, info_vector, current)
        hessian[Column.DELAY, Column.DELAY] += _PINNED * self.holding_delay
        yaw = np.zeros(len(info_vector))
        yaw[Column.ROTATION] = values.atNavState(next(iter(newest))).attitude().matrix()[2]
        held = _inverse_given_heading(hessian + yaw[:, None] * yaw / math.pi**2)
        return _Problem(hessian, info_vector, held, yaw, current, searching)

    def _with_bounded_delay(self, step: Array, problem: _Problem) -> Array:
        if not (beyond := self._beyond_bound(step[Column.DELAY])):
            return step
        hessian, _, held, yaw, current, searching = problem
        along = held[Column.DELAY] / held[Column.DELAY, Column.DELAY]
        if searching:
            along = _along_valley(along, held, yaw, current + step, hessian)
        bounded: Array = step - beyond * along
        return bounded

    def _beyond_bound(self, step: float) -> float:
        least, most = DELAY_STEPS
        factor = 0.5 if step * self._delay_step < 0 else 1.5
        bound = self._delay_bound = min(max(factor * self._delay_bound, least), most)
        self._delay_step = step
        return step - min(max(step, -bound), bound)


class _Problem(NamedTuple):
    """The linear system of the newest epoch and the shared variables."""

    hessian: Array
    info_vector: Array
    held: Array  # the covariance with the heading variable held
    yaw: Array  # the direction of the newest yaw
    current: Array  # where it is linearized
    searching: bool

    def solve(self) -> tuple[Array, float]:
        """The step, and the heading's sigma."""
        sigma = math.sqrt(self.yaw @ self.held @ self.yaw)
        if not self.searching:
            return self.held @ self.info_vector, sigma
        given = _holding(self.held, self.yaw)  # the covariance with the yaw held too
        hessian, info_vector, heading = self.hessian, self.info_vector, self.current[Column.HEADING]
        coupling = hessian[:, Column.HEADING]
        gain = given @ coupling
        posterior = search_heading(
            heading,
            hessian[Column.HEADING, Column.HEADING] - coupling.T @ gain,
            info_vector[Column.HEADING] - gain.T @ info_vector,
            sigma,
        )
        turn = posterior.direction - heading
        step = given @ info_vector - gain @ turn
        step[Column.HEADING] = turn
        # The linear sigma counts the acceleration from the IMU, the other only what the fixes
        # confirm of it. Noise in either sensor alone lowers neither for long.
        return step, max(sigma, posterior.sigma)

    def onto_circle(self, step: Array) -> Array:
        if self.searching:
            heading = self.current[Column.HEADING]
            direction = heading + step[Column.HEADING]
            step[Column.HEADING] = direction / math.hypot(*direction) - heading
        return step


def _along_valley(along: Array, held: Array, yaw: Array, at: Array, hessian: Array) -> Array:
    """`along` is how all else follows a unit change of the delay while the heading is held.

    This gives the same for a search, in which the yaw is held and the heading turns instead.
    """
    cosine, sine = at[Column.HEADING]
    tangent, given = np.array((-sine, cosine)), _holding(held, yaw)
    turning = -given @ hessian[:, Column.HEADING] @ tangent
    turning[Column.HEADING] = tangent
    turn, alone = yaw @ along, given[Column.DELAY] / given[Column.DELAY, Column.DELAY]
    valley: Array = turn * turning + (1 - turn * turning[Column.DELAY]) * alone
    return valley


def _sensor_values(
    values: gtsam.Values, newest: dict[int, slice], regressor: Array, size: int
) -> Array:
    current, scale = np.zeros(size), values.atVector(SCALE)
    current[Column.BIAS] = values.atConstantBias([*newest][2]).vector() - regressor * scale
    current[Column.HEADING.start : Column.SCALE.start] = values.atVector(ALIGNMENT)
    current[Column.SCALE] = scale
    return current


def _inverse_given_heading(information: Array) -> Array:
    """With zeros for the heading. Raises LinAlgError unless the rest is positive definite."""
    both = Column.HEADING
    information[both] = information[:, both] = 0.0
    information[both, both] = np.eye(2)
    scale = np.sqrt(np.abs(information.diagonal()))
    root = np.linalg.inv(np.linalg.cholesky(information / scale / scale[:, None])) / scale
    inverse: Array = root.T @ root
    inverse[both, both] = 0.0
    return inverse


def _holding(covariance: Array, direction: Array) -> Array:
    reach = covariance @ direction
    given: Array = covariance - reach[:, None] * reach / (direction @ reach)
    return given


def _by_key(step: Array, keys: dict[int, slice]) -> gtsam.VectorValues:
    vectors = gtsam.VectorValues()
    for key, part in keys.items():
        vectors.insert(key, step[part])
    return vectors
