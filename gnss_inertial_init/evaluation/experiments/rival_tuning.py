"""The rivals' constants for each kind of input, and the check that they are well chosen.

The initializer has one configuration for everything. Each rival gets three, and is tuned on runs
that it is then scored on, so any unfairness is in its favour.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from .. import protocols
from ..catalog import EUROC
from ..methods import Method
from ..protocols import Case
from ..runner import Experiment, Study, runs_of
from ..scoring import Outcome
from ..tables import mean, number, table
from ..track import WRONG_DEG
from .accuracy import real_cold_starts

# In the order of each constructor's arguments.
TUNINGS: dict[str, dict[str, tuple[float, ...]]] = {
    "real": {
        "EKF": (5, 0.25, 0.4, 0.005, 0.5),
        "RA-JAPE-style": (5, 1, 0.2, 0.01),
        "yaw bank, no Doppler": (10, 0.02, 1.6, 0.1),
        "course over ground": (4,),
    },
    "simulated": {
        "EKF": (2.5, 1, 0.2, 0.02, 0.25),
        "RA-JAPE-style": (5, 1, 0.2, 0.02),
        "yaw bank, no Doppler": (10, 0.5, 1.6, 0.1),
    },
    "EuRoC": {
        "EKF": (5, 1, 0.05, 0.04, 0.125),
        "RA-JAPE-style": (10, 2, 0.1, 0.04),
        "yaw bank, no Doppler": (10, 1, 0.4, 0.4),
    },
}
_LONGEST, _CHECKPOINT = 120, 10  # s
_CAP = 30.0


def rivals(kind: str) -> list[Method]:
    """Course over ground runs only where the IMU's x axis is known to be the nose."""
    return [Method(name, rival=name, tuning=tuning) for name, tuning in TUNINGS[kind].items()]


def neighbours(method: Method) -> Iterator[Method]:
    """The method with each constant in turn halved and doubled."""
    for index in range(len(method.tuning)):
        for factor in (0.5, 2.0):
            tuning = tuple(v * factor if i == index else v for i, v in enumerate(method.tuning))
            yield replace(method, name=f"{method.rival} {tuning}", tuning=tuning)


def cost(runs: Sequence[Case], outcomes: Sequence[Outcome]) -> float:
    """The mean of seconds waited, degrees of error when declaring, and degrees of error at 10 s.

    Each is capped. A wrong declaration costs as much as none at all, and 30 more.
    """

    def of_one(case: Case, outcome: Outcome) -> float:
        error, longest = abs(outcome.heading_error), min(case.limit, _LONGEST)
        untrusted = min(_CAP, outcome.heading_at.get(_CHECKPOINT, _CAP))
        if error <= WRONG_DEG:
            return untrusted + min(outcome.time, longest) + error
        return untrusted + longest + WRONG_DEG + _CAP * outcome.initialized

    return mean(map(of_one, runs, outcomes))


def tuning_cases(study: Study) -> dict[str, list[Case]]:
    sequences = study.catalog.present(EUROC)[:: study.size(1, 4)]
    return {
        "real": real_cold_starts(study),
        "simulated": protocols.random_flights(study.size(40, 5)),
        "EuRoC": [protocols.euroc(study.catalog, name, 0) for name in sequences],
    }


def check(study: Study) -> Experiment:
    inputs = {kind: runs for kind, runs in tuning_cases(study).items() if runs}

    def report() -> str:
        rows = []
        for kind, runs in inputs.items():
            for method in rivals(kind):
                chosen = cost(runs, study.of(runs, method))
                nearby = min(cost(runs, study.of(runs, other)) for other in neighbours(method))
                constants = ", ".join(f"{value:g}" for value in method.tuning)
                rows.append([kind, method.name, constants, number(chosen), number(nearby)])
        header = ["Input", "Rival", "Constants", "Cost", "Least cost with one halved or doubled"]
        return table(header, rows)

    runs = [
        run
        for kind, some in inputs.items()
        for method in rivals(kind)
        for run in runs_of(some, [method, *neighbours(method)], _CHECKPOINT)
    ]
    return Experiment(runs, report)
