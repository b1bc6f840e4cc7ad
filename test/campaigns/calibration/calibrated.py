"""The initializer with a vehicle's file, which is made when a run first needs it."""

from __future__ import annotations

import functools
import string
from dataclasses import dataclass

from campaigns.keeping import kept
from gnss_inertial_init.calibration.procedure import calibrate
from gnss_inertial_init.calibration.result import Calibration
from gnss_inertial_init.config import Config
from gnss_inertial_init.errors import InputError
from gnss_inertial_init.evaluation.catalog import Catalog
from gnss_inertial_init.evaluation.methods import Method
from gnss_inertial_init.evaluation.protocols import Case
from gnss_inertial_init.recordings import Recording


def fleet_by_vehicle(catalog: Catalog) -> dict[str, list[str]]:
    """A flight's name is its vehicle's and maybe a number."""
    vehicles: dict[str, list[str]] = {}
    for name in sorted(catalog.fleet):
        vehicles.setdefault(name.rstrip(string.digits), []).append(name)
    return vehicles


@functools.cache
@kept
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
