"""The priors on the sensors' errors, as mixtures of Gaussians.

An autopilot's gyro is twenty times better than a raw one; most lever arms are short, but not all;
a calibration file is usually the vehicle's own. So the graph holds only the widest prior on each
of these, and every narrower one counts by how well it explains the data. A wrong component then
costs time, and is overruled.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...config import Config
from ...geodesy import Array
from .belief import FIXED, Belief, Mixture
from .gyro_prior import GyroPrior
from .variables import Column

BLOCKS = {
    "accel_bias": Column.ACCEL_BIAS,
    "gyro_bias": Column.GYRO_BIAS,
    "timing": Column.TIMING,
    "lever_arm": Column.LEVER_ARM,
    "gyro_scale": Column.GYRO_SCALE,
}
WIDEST_DELAY, HEIGHT_DELAY_SIGMA, JITTER_SHARE_SIGMA = 0.3, 0.2, 0.4
WIDEST_LEVER_ARM = 0.4  # m
WIDEST_GYRO_SCALE = 0.02
TRUST = 0.95  # that a stated value holds


def mixtures(config: Config, gyro: GyroPrior, earlier_accel: Array | None) -> dict[str, Mixture]:
    """By the names of BLOCKS. A value that the parameters state comes first.

    `earlier_accel` is a large bias of the accelerometer that the last attempt found.
    """
    imu, gnss = config.imu, config.gnss
    result = {
        "accel_bias": [(1.0, _accel_bias(imu.accel_bias_sigma, earlier_accel))],
        "gyro_bias": gyro.mixture(),
        "timing": _timing(gnss.delay_sigma),
        "lever_arm": _lever_arm(np.array(gnss.lever_arm), gnss.lever_arm_sigma),
        "gyro_scale": _gyro_scale(imu.gyro_scale_sigma),
    }
    for name, (mean, sigma) in _stated_biases(config).items():
        if sigma:
            result[name].insert(0, (TRUST / (1 - TRUST), Belief.of(mean, sigma)))
    return result


def _stated_biases(config: Config) -> dict[str, tuple[object, float]]:
    imu = config.imu
    return {
        "accel_bias": (imu.accel_bias, imu.accel_bias_repeatability),
        "gyro_bias": (imu.gyro_bias, imu.gyro_bias_repeatability),
    }


def _accel_bias(sigma: float, earlier: Array | None) -> Belief:
    """A bias far beyond the prior would be taken for tilt, and so turn the heading.

    The last attempt may have been spoilt, so its estimate widens the prior but does not move it.
    """
    usual = Belief.of(0, sigma)
    if earlier is None:
        return usual
    return Belief(usual.mean, usual.covariance + np.outer(earlier, earlier))


def usual_delay(sigma: float) -> float:
    mixture = _timing(sigma)
    return float(sum(odds * belief.mean[0] for odds, belief in mixture))


def _timing(sigma: float) -> Mixture:
    def belief(mean: float, spread: float) -> Belief:
        return Belief.of((mean, 0, 0), (spread, max(sigma, HEIGHT_DELAY_SIGMA), JITTER_SHARE_SIGMA))

    if not sigma:
        return [(1.0, Belief.of(0, (0, 0, JITTER_SHARE_SIGMA)))]
    if sigma > WIDEST_DELAY:
        return [(1.0, belief(0, sigma))]
    widest = belief(0, max(1.5 * sigma, WIDEST_DELAY))
    if sigma < WIDEST_DELAY / 2:
        return [(TRUST, belief(0, sigma)), (1 - TRUST, widest)]
    # A receiver needs time to compute and send, so a delay nobody has measured is mostly positive.
    return [(0.85, belief(0.55 * sigma, 0.45 * sigma)), (0.15, widest)]


def _lever_arm(arm: Array, sigma: float) -> Mixture:
    if not 0 < sigma < WIDEST_LEVER_ARM:
        return [(1.0, Belief.of(arm, sigma))]
    doubt = (1 - TRUST) * (1 if arm.any() else 5)  # zero usually means unmeasured
    spreads = ((sigma, 1 - doubt), (max(0.12, sigma), 0.8 * doubt), (WIDEST_LEVER_ARM, 0.2 * doubt))
    return [(odds, Belief.of(arm, spread)) for spread, odds in spreads]


def _gyro_scale(sigma: float) -> Mixture:
    def belief(spread: float) -> Belief:  # part of the error is common to the axes
        return Belief(np.zeros(3), max(spread, FIXED) ** 2 * (0.8 * np.eye(3) + 0.2))

    if not 0 < sigma < WIDEST_GYRO_SCALE:
        return [(1.0, belief(sigma))]
    # A turn on the spot puts the whole error into the heading and shows none of it.
    return [(0.5, belief(sigma)), (0.5, belief(WIDEST_GYRO_SCALE))]


class MixturePriors:
    """Replaces each mixture by the Gaussian factor that gives the same posterior moments."""

    def __init__(self, config: Config, gyro: GyroPrior, earlier_accel: Array | None = None) -> None:
        self._config, self.gyro, self._earlier_accel = config, gyro, earlier_accel
        given = mixtures(config, gyro, earlier_accel)
        self.widest = {name: mixture[-1][1] for name, mixture in given.items()}
        self._names = mixed = [name for name, mixture in given.items() if len(mixture) > 1]
        self._stated = [name for name, (_, sigma) in _stated_biases(config).items() if sigma]
        self._index = np.array([np.r_[BLOCKS[name]] for name in mixed], dtype=int).reshape(-1, 3)
        self._block = self._index[:, :, None], self._index[:, None, :]
        self._shares = np.ones((len(mixed), 1))
        self._information = np.zeros((len(mixed), 3, 3))
        self._info_vector = np.zeros((len(mixed), 3))
        self.renew()
        self._match(self._means[:, -1], self._precisions[:, -1])

    def renew(self) -> None:
        """Reads the mixtures again, since the gyro's changes with its mean rate."""
        given = mixtures(self._config, self.gyro, self._earlier_accel)
        width = max(map(len, given.values()))
        padded = [m[:-1] + [(1e-300, m[-1][1])] * (width - len(m)) + m[-1:] for m in given.values()]
        rows = [list(given).index(name) for name in self._names]
        self._means = np.array([[each.mean for _, each in mixture] for mixture in padded])[rows]
        spreads = np.array([[each.covariance for _, each in mixture] for mixture in padded])[rows]
        # A component wider than the graph's own prior would take information away, and after the
        # variable has walked there may be too little left.
        precisions = np.linalg.inv(spreads)
        self._precisions = precisions[:, -1:] + _positive_part(precisions - precisions[:, -1:])
        self._log_odds = np.log([[odds for odds, _ in mixture] for mixture in padded])[rows]
        self._log_odds += 0.5 * np.linalg.slogdet(self._precisions)[1]

    def apply(self, hessian: Array, info_vector: Array, current: Array) -> None:
        """Adds the factors to a system laid out as `Column` and linearized at `current`."""
        hessian[self._block] += self._information
        info_vector[self._index] += self._info_vector - _times(
            self._information, current[self._index]
        )

    def revise(self, mean: Array, covariance: Array, heading_unknown: bool) -> None:
        """Weighs the mixtures anew, given the posterior that the present factors led to.

        What the fixes say of delay and lever arm depends on the heading. While that hops round the
        circle, a factor that suits one heading pushes them the wrong way at the next, so they wait.
        """
        before = self._information, self._info_vector
        precision = np.linalg.inv(covariance[self._block])
        without = precision - self._information
        info_vector = _times(precision, mean[self._index]) - self._info_vector
        self._match(_times(np.linalg.inv(without), info_vector), without)
        for row, name in enumerate(self._names):
            if heading_unknown and name in ("timing", "lever_arm"):
                self._information[row], self._info_vector[row] = before[0][row], before[1][row]

    def prior_mean(self, name: str) -> Array:
        """Before the first revision: the mean of the block's whole mixture."""
        if name not in self._names:
            return self.widest[name].mean
        mean: Array = self._matched[self._names.index(name)]
        return mean

    def posterior_weight(self, name: str) -> float:
        """The probability, given the data, of the mixture's first belief."""
        if name not in self._names:
            return 1.0
        return float(self._shares[self._names.index(name), 0])

    def overruling(self) -> bool:
        """Whether a stated bias is losing its hold on the estimate."""
        return any(1e-3 < self.posterior_weight(name) < 0.5 for name in self._stated)

    def _match(self, mean: Array, precision: Array) -> None:
        """`mean` and `precision` are the posterior's under the widest beliefs alone."""
        apart = self._means - mean[:, None]
        info_vectors = _times(self._precisions, apart)
        joint = precision[:, None] + self._precisions - self._precisions[:, -1:]
        spreads = np.linalg.inv(joint)
        further = info_vectors - info_vectors[:, -1:]
        shifts = _times(spreads, further)
        fit = (further * shifts - apart * info_vectors).sum(axis=2) - np.linalg.slogdet(joint)[1]
        score = self._log_odds + 0.5 * fit
        shares = np.exp(score - score.max(axis=1, keepdims=True))
        self._shares = shares = shares / shares.sum(axis=1, keepdims=True)
        shift = (shares[..., None] * shifts).sum(axis=1)
        shifts -= shift[:, None]
        spreads += shifts[..., None] * shifts[..., None, :]
        spread = (shares[..., None, None] * spreads).sum(axis=1)
        # A factor that took information away could leave the whole system indefinite.
        self._information = _positive_part(np.linalg.inv(spread) - precision)
        self._matched = mean + shift
        self._info_vector = _times(self._information, self._matched) + _times(precision, shift)


def _positive_part(matrices: NDArray[np.floating[Any]]) -> Array:
    """Of symmetric matrices: with their negative eigenvalues set to zero."""
    strength, axes = np.linalg.eigh(matrices)
    part: Array = (axes * np.maximum(strength, 0)[..., None, :]) @ axes.swapaxes(-1, -2)
    return part


def _times(matrices: NDArray[np.floating[Any]], vectors: Array) -> Array:
    product: Array = (matrices @ vectors[..., None])[..., 0]
    return product
