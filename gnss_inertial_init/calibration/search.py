"""The wiring that the flights agree on, and each one's clock offset. It needs no guess."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ..config import Config
from ..errors import InputError
from ..estimation.intake.axes import channels
from ..estimation.isolation.rigid_fit import GOOD_FIT, PROVEN
from ..geodesy import Array
from .first_guess import first_guess, reviewed
from .flight import Flight
from .hypotheses import Cure, Hypotheses, with_accel_unit

Stages = Callable[[str, float], None]  # takes what is being done, and the share of that done
CLEAR = PROVEN / 2  # log odds, by which another reading must beat the one given
IRRECONCILABLE = 6 * PROVEN  # of one flight, against what the others chose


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

    def verdict(self) -> tuple[Cure, bool]:
        """And whether every other reading of the gyro is ruled out."""
        voters = [
            (f, guess) for f, guess in zip(self._flights, self._guesses, strict=True) if guess
        ]
        sound = [(flight, guess) for flight, guess in voters if guess.misfit < 2 * GOOD_FIT]
        scores = self._hypotheses.unlikeliness + sum(guess.scores for _, guess in sound or voters)
        best = int(scores.argmin()) if scores.flat[0] - scores.min() > CLEAR else 0
        sound.sort(key=lambda voter: voter[1].scores.flat[best])
        if len(sound) > 1 and sound[-1][1].scores.flat[best] > IRRECONCILABLE:
            raise _not_one_vehicle(sound[0][0], sound[-1][0])
        margin = np.delete(scores, best).min() - scores.flat[best]
        return self._hypotheses.cure(*divmod(best, 2)), bool(margin > PROVEN)

    def review(self, gyro_bias: Array, under: Config) -> None:
        """Looks at longer stretches, given the bias that was found with these parameters."""
        raw = np.zeros(6)
        for bias, (index, factor) in zip(gyro_bias, channels(under.imu), strict=False):
            raw[index] = bias / factor
        self._guesses = [
            guess and reviewed(flight, self._hypotheses, guess, raw)
            for flight, guess in zip(self._flights, self._first, strict=True)
        ]


def _not_one_vehicle(one: Flight, other: Flight) -> InputError:
    return InputError(
        f"{one.name} and {other.name} differ in their IMUs' axes or units, so they are not flights"
        " of one vehicle: calibrate them apart"
    )
