"""The initializer with a vehicle's file, which is made when a run first needs it."""

from __future__ import annotations

import functools
import string
from dataclasses import dataclass

from ....calibration.procedure import calibrate
from ....calibration.result import Calibration
from ....config import Config
from ....errors import InputError
from ....recordings import Recording
from ...catalog import Catalog
from ...methods import Method
from ...protocols import Case


def fleet_by_vehicle(catalog: Catalog) -> dict[str, list[str]]:
    """A flight's name is its vehicle's and maybe a number."""
    vehicles: dict[str, list[str]] = {}
    for name in sorted(catalog.fleet):
        vehicles.setdefault(name.rstrip(string.digits), []).append(name)
    return vehicles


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
