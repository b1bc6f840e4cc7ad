"""Turns what was estimated into parameters, and leaves alone what the flights did not determine."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from ..config import Config
from ..estimation.graph.mixture_priors import WIDEST_GYRO_SCALE
from ..geodesy import Array
from ..parameters import Value
from .batch import ACCEL_BIAS, ACCEL_SCALE, CLOCK, GYRO_BIAS, GYRO_SCALE, LEVER_ARM, Likelihood
from .pooling import CLEARLY, Pooled
from .scales import gyro_known
from .search import Verdict

# The sigma under which a value is determined. One that is clearly not the given one is too.
KNOWN_DELAY, KNOWN_LEVER_ARM = 0.06, 0.12
# A vaguer gyro bias would only override what the estimator learns of the gyro's grade in seconds.
KNOWN_GYRO_BIAS, KNOWN_ACCEL_BIAS = 0.005, 0.15
ROUGH_DELAY = 0.1  # s; the sigma of the offset that the search alone finds
NOISE_SHARE = 0.3  # the noise is learned on a grid, no finer than this
ACCELERATE = "accelerate and brake hard, in two directions"
SHOW_AXES = "yaw both ways while accelerating in two directions"
MANOEUVRES = {
    "imu.accel_scale": "",
    "imu.gyro_scale": ACCELERATE,
    "imu.gyro_axes": SHOW_AXES,
    "imu.accel_axes": SHOW_AXES,
    "gnss.negate": SHOW_AXES,
    "gnss.delay": "change speed and direction sharply, several times",
    "gnss.lever_arm": "yaw quickly both ways, and pitch and roll hard",
    "imu.gyro_axis_scale": "turn full circles both ways, and pitch and roll hard",
    "imu.gyro_bias": "stand still for 10 s, then fly for a minute; no flight helps if it differs "
    "between power-ups",
    "imu.accel_bias": "yaw through a full circle while manoeuvring",
    "gnss.white": ACCELERATE,
    "gnss.wander": ACCELERATE,
}


@dataclass(frozen=True)
class Finding:
    """Of one parameter. Undetermined, or on an undetermined axis, it has the value given."""

    name: str
    value: Value
    determined: bool = False
    sigma: tuple[float, ...] = ()  # by axis, for the next flight; NaN where undetermined
    companion: dict[str, float] = field(default_factory=dict)  # the parameter for its sigma
    manoeuvre: str = ""  # that would determine it, or the rest of it
    left_out: str = ""  # why the value that was found is not written


def undetermined(name: str, config: Config) -> Finding:
    return Finding(name, config.values()[name], manoeuvre=MANOEUVRES[name])


def wiring(before: Config, verdict: Verdict) -> list[Finding]:
    """Of an accepted verdict. A given value is confirmed only if all others are ruled out."""
    old, new = before.values(), verdict.cure.config.values()
    found = [Finding("imu.accel_scale", new["imu.accel_scale"], True)]
    for name in ("imu.gyro_scale", "imu.gyro_axes", "imu.accel_axes", "gnss.negate"):
        certain = verdict.unit_known if name == "imu.gyro_scale" else verdict.axes_known
        known = certain or new[name] != old[name]
        found.append(Finding(name, new[name], known, manoeuvre="" if certain else MANOEUVRES[name]))
    return found


def clock_offset(found: Finding) -> Finding:
    """The delay, so loosely that each start finds the rest."""
    sigma = max(*found.sigma, ROUGH_DELAY)
    return replace(found, sigma=(sigma,), companion={"gnss.delay_sigma": sigma})


def delay(pooled: Pooled, config: Config) -> Finding:
    value, sigma = float(pooled.mean[CLOCK][0]), float(pooled.sigma[CLOCK][0])
    if sigma > KNOWN_DELAY and abs(value - config.gnss.delay) < CLEARLY * sigma:
        return undetermined("gnss.delay", config)
    sigma = rounded_up(min(float(pooled.stated[CLOCK][0]), 0.5))
    return Finding("gnss.delay", round(value, 3), True, (sigma,), {"gnss.delay_sigma": sigma})


def lever_arm(pooled: Pooled, config: Config) -> Finding:
    mean, sigma = pooled.mean[LEVER_ARM], pooled.sigma[LEVER_ARM]
    given = np.array(config.gnss.lever_arm)
    differs = np.abs(mean - given) > CLEARLY * sigma
    known = differs | (sigma < KNOWN_LEVER_ARM)
    if not (known.all() or differs.any()):  # one sigma serves all axes, so a part gains nothing
        return undetermined("gnss.lever_arm", config)
    sigma = pooled.stated[LEVER_ARM]
    # The limit is about the spread that the estimator gives an arm that nobody measured.
    spread = np.where(known, sigma, np.minimum(sigma, KNOWN_LEVER_ARM)).max()
    companion = {"gnss.lever_arm_sigma": spread}
    return _vector("gnss.lever_arm", np.where(known, mean.round(3), given), sigma, known, companion)


def gyro_axis_scale(
    pooled: Pooled, halves: Sequence[Pooled], surveyed: Config, config: Config
) -> Finding:
    given, sigma = np.array(config.imu.gyro_axis_scale), pooled.sigma[GYRO_SCALE]
    mean = (1 - pooled.mean[GYRO_SCALE]) * surveyed.imu.gyro_axis_scale
    known = gyro_known(pooled, halves)
    if not known.any():
        return undetermined("imu.gyro_axis_scale", config)
    spread = np.where(known, sigma, np.minimum(sigma, WIDEST_GYRO_SCALE)).max()
    value = np.where(known, mean.round(4), given)
    return _vector("imu.gyro_axis_scale", value, sigma, known, {"imu.gyro_scale_sigma": spread})


def accel_axis_scale(pooled: Pooled, surveyed: Config, config: Config) -> list[Finding]:
    """Only if it had to change: a small error does no harm as part of the bias."""
    value = surveyed.imu.accel_axis_scale
    if value == config.imu.accel_axis_scale:
        return []
    sigma = tuple(map(rounded_up, np.hypot(pooled.sigma, pooled.mean)[ACCEL_SCALE]))
    return [Finding("imu.accel_axis_scale", value, True, sigma)]


def biases(pooled: Pooled, config: Config) -> list[Finding]:
    found = []
    for name, block, limit, decimals in (
        ("imu.gyro_bias", GYRO_BIAS, KNOWN_GYRO_BIAS, 5),
        ("imu.accel_bias", ACCEL_BIAS, KNOWN_ACCEL_BIAS, 3),
    ):
        mean, sigma = pooled.mean[block], pooled.sigma[block]
        # A raw gyro's bias is often that large. A vague accelerometer's bias is mostly the tilt's.
        gross = block == GYRO_BIAS and (np.abs(mean) > CLEARLY * sigma.max()).any()
        if sigma.max() > limit and not gross:
            found.append(undetermined(name, config))
        else:
            sigma = pooled.stated[block]
            companion = {f"{name}_repeatability": sigma.max()}
            found.append(_vector(name, mean.round(decimals), sigma, np.ones(3, bool), companion))
    return found


def receiver_noise(segments: Sequence[Likelihood]) -> list[Finding]:
    found, white = [], 0.0
    for name in ("white", "wander"):
        logs = np.log([getattr(each.noise, name)[0] for each in segments])
        value = math.exp(np.average(logs, weights=[each.duration for each in segments]))
        hidden = NOISE_SHARE * white  # white error hides a wander of about its own size
        sigma = rounded_up(math.hypot(value * NOISE_SHARE, value * logs.std(), hidden))
        white = value
        found.append(Finding(f"gnss.{name}", float(f"{value:.2g}"), True, (sigma,)))
    return found


def _vector(
    name: str, value: Array, sigma: Array, known: NDArray[np.bool_], companion: dict[str, float]
) -> Finding:
    return Finding(
        name,
        tuple((value + 0.0).tolist()),
        True,
        tuple(rounded_up(s) if k else math.nan for s, k in zip(sigma, known, strict=True)),
        {other: rounded_up(spread) for other, spread in companion.items()},
        "" if known.all() else MANOEUVRES[name],
    )


def rounded_up(sigma: float) -> float:
    """To two digits."""
    decimals = 1 - math.floor(math.log10(sigma))
    return round(math.ceil(sigma * 10**decimals - 1e-9) / 10**decimals, decimals)
