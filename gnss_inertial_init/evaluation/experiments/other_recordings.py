"""Every recording in the data folder that no protocol covers, from its start to its end."""

from __future__ import annotations

import math

from ..catalog import GVINS, MARS_LVIG
from ..protocols import Case
from ..runner import Experiment, Study, runs_of
from ..scoring import TO_THE_END
from ..tables import number, table


def other_recordings(study: Study) -> Experiment:
    catalog = study.catalog
    paths = {name: catalog.known[name] for name in catalog.present(GVINS + MARS_LVIG)}
    limit = study.size(math.inf, 60)
    runs = [Case(name, path, limit=limit) for name, path in (paths | catalog.others).items()]

    def report() -> str:
        rows = [
            [
                case.name,
                "-" if run.unusable else number(run.time),
                *map(number, (run.heading_sigma, abs(run.heading_error), run.tracking_heading)),
                run.resets,
                "not run: see the conditions" if run.unusable else run.reason or "initialized",
            ]
            for case, run in zip(runs, study.of(runs, study.default), strict=True)
        ]
        header = ["Recording", "Initialized at, s", "Heading sigma, deg", "Heading error, deg"]
        return table([*header, "Median error after, deg", "Resets", "At the end"], rows)

    return Experiment(runs_of(runs, [study.default], TO_THE_END), report)
