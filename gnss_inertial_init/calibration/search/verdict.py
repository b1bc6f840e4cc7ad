"""The wiring that the flights agree on, and each one's clock offset. It needs no guess."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...config import Config
from ...errors import InputError
from ...estimation.intake.axes import channels
from ...estimation.isolation.rigid_fit import GOOD_FIT, PROVEN
from ...geodesy import Array
from .evidence import Evidence
from .first_guess import first_guess, reviewed
from .flight import Flight, Stages
from .hypotheses import ORDERS, Cure, Hypotheses, with_accel_unit

CLEAR = PROVEN / 2  # log odds by which a change must beat every other hypothesis
WITNESSES = 2  # separate stretches that must each prefer a change to the given hypothesis
IRRECONCILABLE = 6 * PROVEN  # of one flight, against what the others chose


@dataclass(frozen=True)
class Verdict:
    cure: Cure  # the given hypothesis, unless another is clearly likelier
    accepted: bool  # it is the given hypothesis, or has proved itself
    unit_known: bool  # every other unit of the gyro is ruled out
    axes_known: bool  # and every other order and mirror
    runner_up: Cure
    witnessed: bool = True  # enough stretches prefer the cure to the given hypothesis


class Search:
    def __init__(self, flights: Sequence[Flight], config: Config, progress: Stages) -> None:
        self._flights = flights
        self.config, *others = (with_accel_unit(config, each.means, each.name) for each in flights)
        for flight, other in zip(flights[1:], others, strict=True):
            if other != self.config:
                raise _not_one_vehicle(flights[0], flight)
        self._hypotheses = Hypotheses(self.config, np.concatenate([each.means for each in flights]))
        self._first = self._guesses = [
            first_guess(each, self._hypotheses, partial(progress, f"searching {each.name}"))
            for each in flights
        ]

    @property
    def delays(self) -> list[float]:
        """By flight. One that shows none is taken to have another's."""
        found = [
            flight.start_offset + guess.lag if guess else None
            for flight, guess in zip(self._flights, self._guesses, strict=True)
        ]
        usual = next((delay for delay in found if delay is not None), self.config.gnss.delay)
        return [usual if delay is None else delay for delay in found]

    def verdict(self) -> Verdict:
        voters = [
            (f, guess) for f, guess in zip(self._flights, self._guesses, strict=True) if guess
        ]
        sound = [(flight, guess) for flight, guess in voters if guess.chi2 < 2 * GOOD_FIT]
        best, verdict = decide(self._hypotheses, [guess.evidence for _, guess in sound or voters])
        against = [
            guess.evidence.proof.flat[best] - guess.evidence.proof.min() for _, guess in sound
        ]
        if len(sound) > 1 and max(against) > IRRECONCILABLE:
            ranked = np.argsort(against)
            raise _not_one_vehicle(sound[ranked[0]][0], sound[ranked[-1]][0])
        return verdict

    def review(self, gyro_bias: Array, under: Config) -> None:
        """Looks at longer stretches, given the bias that was found with these parameters."""
        raw = np.zeros(6)
        for bias, (index, factor) in zip(gyro_bias, channels(under.imu), strict=False):
            raw[index] = bias / factor
        self._guesses = [
            guess and reviewed(flight, self._hypotheses, guess, raw)
            for flight, guess in zip(self._flights, self._first, strict=True)
        ]


def decide(hypotheses: Hypotheses, flights: Sequence[Evidence]) -> tuple[int, Verdict]:
    """The given hypothesis is the null hypothesis. Also gives the cure's flat index."""
    scores = hypotheses.neg_log_prior + sum(each.scores for each in flights)
    proof = hypotheses.neg_log_prior + sum(each.proof for each in flights)
    ranked = np.argsort(scores, axis=None).tolist()
    best = ranked[0] if proof.flat[0] - proof.flat[ranked[0]] > PROVEN else 0
    second = next(index for index in ranked if index != best)
    margins = (scores - scores.flat[best]).reshape(-1, 2 * len(ORDERS))  # by unit, then by axes
    unit, axes = divmod(best, margins.shape[1])
    witnesses = sum(each.witnesses(*divmod(best, 2)) for each in flights)
    return best, Verdict(
        hypotheses.cure(*divmod(best, 2)),
        best == 0 or bool(margins.flat[second] > CLEAR and witnesses >= WITNESSES),
        bool((np.delete(margins, unit, axis=0) > PROVEN).all()),
        bool((np.delete(margins, axes, axis=1) > PROVEN).all()),
        hypotheses.cure(*divmod(second, 2)),
        witnesses >= WITNESSES,
    )


def _not_one_vehicle(one: Flight, other: Flight) -> InputError:
    return InputError(
        f"{one.name} and {other.name} differ in their IMUs' axes or units, so they are not flights"
        " of one vehicle: calibrate them apart"
    )
