"""The initializer with a vehicle's file, which is made when a run first needs it."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass

from ....calibration.procedure import Calibration, calibrate
from ....config import Config
from ....errors import InputError
from ....recordings import Recording
from ...methods import Method
from ...protocols import Case
from ...scoring import Run

Target = tuple[str, object, bool]  # what is asked, what was measured, and whether that meets it
# The runs, and what gives the tables and the targets once they are done.
Trial = tuple[list[Run], Callable[[], tuple[str, list[Target]]]]


@functools.cache
def calibration_of(flights: tuple[Case, ...]) -> Calibration:
    """One that determined nothing stands for flights that were refused."""
    try:
        return calibrate([case.load() for case in flights])
    except InputError as error:
        return Calibration([], {}, [], [str(error)])


@dataclass(frozen=True)
class Calibrated(Method):
    flights: tuple[Case, ...] = ()  # that the file comes from

    def config(self, recording: Recording | None = None) -> Config:
        return super().config(recording).with_values(calibration_of(self.flights).values())
