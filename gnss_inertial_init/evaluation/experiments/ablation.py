"""The default with each of its parts switched off in turn."""

from __future__ import annotations

from ...config import Config
from .. import protocols
from ..catalog import EUROC
from ..runner import Experiment, Study, runs_of
from ..tables import Summary, number, table
from .accuracy import error_over_sigma, real_cold_starts


def switches() -> list[tuple[str, object]]:
    """Every on-off switch of the method, turned the other way, and the parts that have none."""
    flipped = [
        (name, not value)
        for name, value in Config().values().items()
        if name.startswith("method.") and isinstance(value, bool)
    ]
    return [
        ("method.residuals", "absolute"),
        ("method.residuals", "baseline"),
        *flipped,
        ("method.window", 10),
        ("gnss.delay_sigma", 0),
        ("gnss.lever_arm_sigma", 0),
        ("gate.persistence", 0),
        ("gate.declare_at_trigger", True),
    ]


def ablation(study: Study) -> Experiment:
    changed = [
        study.default.but(f"`{name}={str(value).lower()}`", {name: value})
        for name, value in switches()
    ]
    methods = [study.default, *changed]
    real = real_cold_starts(study)[:: study.size(1, 3)]
    simulated = protocols.random_flights(study.size(20, 3))
    sequences = study.catalog.present(EUROC)[study.size(0, 4) :: study.size(2, 7)]
    indoors = [protocols.euroc(study.catalog, name, 0) for name in sequences]

    def report() -> str:
        rows = []
        for method in methods:
            flown, made, euroc = (
                Summary.of(study.of(s, method)) for s in (real, simulated, indoors)
            )
            honesty = error_over_sigma(study.of(simulated, method))["heading"]
            rows.append(
                [
                    method.name,
                    *flown.cells(),
                    number(made.median_time),
                    made.wrong,
                    number(honesty, 2),
                    number(euroc.median_time),
                    number(euroc.worst),
                ]
            )
        header = [
            "Change",
            "Real: initialized",
            "Median time, s",
            "Median error, deg",
            "Over 15 deg",
            "Worst, deg",
            f"{len(simulated)} simulated: median time, s",
            "Over 15 deg",
            "Heading error over sigma",
            f"{len(indoors)} EuRoC: median time, s",
            "Worst, deg",
        ]
        return table(header, rows)

    return Experiment(runs_of(real + simulated + indoors, methods), report)
