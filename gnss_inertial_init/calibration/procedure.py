"""The calibration, step by step: units, wiring and clocks by search, then the rest in the graph."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ..config import Config
from ..errors import InputError
from ..estimation.graph.expectations import usual_delay
from ..estimation.trust.rigid_fit import PROVEN
from ..geodesy import Array
from ..recordings import Recording
from . import batch, findings, notes
from .batch import CLOCK, GYRO_SCALE, LEVER_ARM, SIZE, Likelihood
from .findings import MANOEUVRES, Finding
from .first_guess import Guess, first_guess
from .flight import Flight
from .hypotheses import Cure, Hypotheses, with_accel_unit
from .pooling import Pooled, pool
from .survey import Survey

Progress = Callable[[str, float], None]  # takes what is being done, and the share of that done
WIRING = ("imu.accel_scale", "imu.gyro_scale", "imu.gyro_axes", "imu.accel_axes", "gnss.negate")
# The survey expects nothing that a file may have said, and is content with a rough heading.
OPEN_MINDED = {
    "imu.gyro_bias_repeatability": 0.0,
    "imu.accel_bias_repeatability": 0.0,
    "imu.gyro_scale_sigma": 0.04,
    "gnss.lever_arm_sigma": 0.5,
    "gnss.delay_sigma": 0.2,
    "gnss.white": 0.0,
    "gnss.wander": 0.0,
    "gate.heading_sigma_deg": 10.0,
    "method.solve_interval": 1.0,
}
MOST_ROUNDS = 3
FAR_LEVER_ARM, FAR_GYRO_SCALE = 1.0, 0.06  # so far from the survey's start, it is done again
SAME_CLOCK = 0.5  # s between the offsets of two flights
GOOD_FIT = 3.0


@dataclass
class Calibration:
    findings: list[Finding]
    given: dict[str, object]  # what the user and the recordings said, less what no longer holds
    seconds: list[float]  # by flight, that were solved
    notes: list[str] = field(default_factory=list)

    @property
    def told(self) -> bool:
        return any(finding.determined for finding in self.findings)

    def values(self) -> dict[str, object]:
        """Those of the vehicle's file."""
        values = dict(self.given)
        for finding in self.findings:
            if finding.determined:
                values |= {finding.name: finding.value, **finding.companion}
        return values


def calibrate(
    recordings: Sequence[Recording],
    given: Mapping[str, object] | None = None,
    progress: Progress = lambda doing, share: None,
) -> Calibration:
    """From flights of one vehicle. `given` are the user's parameters, by dotted name."""
    stated = _implied(recordings) | dict(given or {})
    before = Config().with_values(stated)
    flights = [
        Flight(
            each,
            Config().with_values({**each.parameters, **(given or {})}),
            partial(progress, f"reading {each.name}"),
        )
        for each in recordings
    ]
    config = _with_unit(before, flights)
    hypotheses = Hypotheses(config, np.concatenate([flight.means for flight in flights]))
    guesses = [
        first_guess(each, config.imu, hypotheses, partial(progress, f"searching {each.name}"))
        for each in flights
    ]
    cure = _agreed_cure(flights, guesses, hypotheses)
    delays = [
        guess.delay if guess else flight.config.gnss.delay
        for flight, guess in zip(flights, guesses, strict=True)
    ]

    surveyed = Config(cure.config.imu, cure.config.gnss).with_values(OPEN_MINDED)
    for rounds_left in reversed(range(MOST_ROUNDS)):
        solved = [_solve(f, surveyed, d, progress) for f, d in zip(flights, delays, strict=True)]
        segments = [each for each, _ in solved]
        if not any(segments):
            reasons = [
                notes.unused(f.name, why) for f, (_, why) in zip(flights, solved, strict=True)
            ]
            return _units_alone(before, config, stated, reasons)
        pooled, one_clock = _pooled(segments, delays, surveyed)
        if not rounds_left or (closer := _closer(surveyed, pooled)) is None:
            break
        surveyed = closer

    after = cure.config
    result = Calibration([], _still_valid(stated, before, after), [])
    result.findings = [Finding(name, after.values()[name], True) for name in WIRING]
    timed = one_clock and all(flight.stamped for flight in flights)
    result.findings += [
        findings.delay(pooled, after) if timed else Finding("gnss.delay", after.gnss.delay),
        findings.lever_arm(pooled, after),
        findings.gyro_axis_scale(pooled, surveyed, after),
        *findings.biases(pooled, after),
        *findings.receiver_noise([each for flight in segments for each in flight]),
    ]
    result.seconds = [sum(each.duration for each in flight) for flight in segments]
    result.notes = [
        *notes.on_wiring(before, cure, flights[0]),
        *notes.on_clocks(flights, delays, result.seconds, one_clock),
        *(notes.unused(f.name, why) for f, (s, why) in zip(flights, solved, strict=True) if not s),
    ]
    return result


def _implied(recordings: Sequence[Recording]) -> dict[str, object]:
    """What all of them imply alike. An origin is a place's, not the vehicle's."""
    first, *others = (Config().with_values(each.parameters).values() for each in recordings)
    return {
        name: first[name]
        for name in recordings[0].parameters
        if name != "gnss.origin" and all(other[name] == first[name] for other in others)
    }


def _with_unit(config: Config, flights: list[Flight]) -> Config:
    first, *others = (with_accel_unit(config, flight.means, flight.name) for flight in flights)
    for flight, other in zip(flights[1:], others, strict=True):
        if other != first:
            raise _not_one_vehicle(flights[0], flight, "accelerometers' units")
    return first


def _agreed_cure(
    flights: list[Flight], guesses: list[Guess | None], hypotheses: Hypotheses
) -> Cure:
    voters = [(flight, guess) for flight, guess in zip(flights, guesses, strict=True) if guess]
    voters = [each for each in voters if each[1].misfit < GOOD_FIT] or voters
    total = hypotheses.unlikeliness + sum(guess.scores for _, guess in voters)
    best = int(total.argmin())
    voters.sort(key=lambda each: each[1].scores.flat[best])
    if voters and voters[-1][1].misfit < GOOD_FIT and voters[-1][1].scores.flat[best] > 6 * PROVEN:
        raise _not_one_vehicle(voters[0][0], voters[-1][0], "axes or units")
    return hypotheses.cure(*divmod(best, 2))


def _not_one_vehicle(one: Flight, other: Flight, what: str) -> InputError:
    return InputError(
        f"{one.name} and {other.name} differ in their {what}, so they are not flights of one"
        " vehicle: calibrate them apart"
    )


def _solve(
    flight: Flight, config: Config, delay: float, progress: Progress
) -> tuple[list[Likelihood], str]:
    """Its segments, with their delays counted from `delay`, and what the survey last waited for."""
    margin = usual_delay(config.gnss.delay_sigma)  # the estimator expects its fixes to be late
    config = config.with_values({"gnss.delay": delay - margin})
    survey = Survey(config)
    stream = flight.measurements(delay - margin, partial(progress, f"solving {flight.name}"))
    solved = (batch.solve(segment, config) for segment in survey.segments(stream))
    segments = [each.moved(_in_clock(-margin)) for each in solved if each]
    return segments, "no part of it fits well" if survey.initialized else survey.status.reason


def _pooled(
    segments: list[list[Likelihood]], delays: list[float], config: Config
) -> tuple[Pooled, bool]:
    """And whether the flights share one clock offset. If not, each stays counted from its own."""
    used = [delay for delay, flight in zip(delays, segments, strict=True) if flight]
    common = float(np.median(used))
    one_clock = max(used) - min(used) < SAME_CLOCK
    if one_clock:
        segments = [
            [each.moved(_in_clock(delay - common)) for each in flight]
            for delay, flight in zip(delays, segments, strict=True)
        ]
    centre = np.zeros(SIZE)
    centre[LEVER_ARM] = config.gnss.lever_arm
    pooled = pool(segments, centre)
    return replace(pooled, mean=pooled.mean + _in_clock(common)), one_clock


def _in_clock(seconds: float) -> Array:
    step = np.zeros(SIZE)
    step[CLOCK] = seconds
    return step


def _closer(config: Config, pooled: Pooled) -> Config | None:
    """A better start for another round, if this one was far enough off to have spoilt it."""
    arm, scale = pooled.mean[LEVER_ARM], pooled.mean[GYRO_SCALE]
    far = np.abs(arm - config.gnss.lever_arm) > FAR_LEVER_ARM, np.abs(scale) > FAR_GYRO_SCALE
    if not np.any(far):
        return None
    scales = (1 - scale) * config.imu.gyro_axis_scale
    return config.with_values({"gnss.lever_arm": arm, "imu.gyro_axis_scale": scales})


def _still_valid(stated: dict[str, object], before: Config, after: Config) -> dict[str, object]:
    """A sensor's scales follow its axes, and its bias holds only in the old axes and unit."""
    old, new, values = before.values(), after.values(), dict(stated)
    for sensor in ("imu.gyro", "imu.accel"):
        if any(old[sensor + part] != new[sensor + part] for part in ("_axes", "_scale")):
            for part in ("_bias", "_bias_repeatability"):
                values.pop(sensor + part, None)
            if (name := f"{sensor}_axis_scale") in values:
                values[name] = new[name]
    return values


def _units_alone(
    before: Config, config: Config, stated: dict[str, object], reasons: list[str]
) -> Calibration:
    """With no heading nothing bears the searches out, but gravity shows at rest too."""
    found = [findings.undetermined(name, before) for name in MANOEUVRES]
    if config != before:
        found[0] = Finding("imu.accel_scale", config.imu.accel_scale, True)
    return Calibration(found, _still_valid(stated, before, config), [0.0] * len(reasons), reasons)
