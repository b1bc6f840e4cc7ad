"""The published velocity and its sigma, in every log that has the receiver's Doppler."""

from __future__ import annotations

from ..protocols import Case
from ..runner import Experiment, Study, runs_of
from ..scoring import TO_THE_END
from ..tables import number, table


def velocity(study: Study) -> Experiment:
    paths = [*study.catalog.others.values(), *study.catalog.known.values()]
    logs = sorted(path for path in paths if path.suffix.lower() in (".ulg", ".bin"))
    cases = [Case(f"logs/{path.name}", path) for path in logs[:: study.size(1, 4)]]

    def report() -> str:
        rows = []
        for case, run in zip(cases, study.of(cases, study.default), strict=True):
            if shares := [100 * share for share in run.velocity_beyond.values()]:
                errors = (number(error, 2) for error in run.velocity_rms.values())
                rows.append([case.name.removeprefix("logs/"), *map(number, shares), *errors])
        axes = ("east", "north", "up")
        header = ["Log", *(f"Beyond 3 sigma, {axis}, %" for axis in axes)]
        return table([*header, *(f"RMS, {axis}, m/s" for axis in axes)], rows)

    return Experiment(runs_of(cases, [study.default], TO_THE_END), report)
