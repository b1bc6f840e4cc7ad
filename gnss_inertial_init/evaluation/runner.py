"""Gathers the runs that the experiments ask for, does each once on all cores, and keeps them."""

from __future__ import annotations

import csv
import functools
import multiprocessing
import os
import signal
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

from ..simulation.simulator import random_flight
from .catalog import Catalog
from .methods import DEFAULT, Method
from .protocols import Case
from .scoring import Outcome, Run, perform
from .track import Track

Item = TypeVar("Item")
Perform = Callable[[Run], Outcome]
_RUNS_A_TASK = 6  # few enough to keep the cores even, and enough to reuse an opened recording
_CASE_COLUMNS = ("white", "wander", "noise", "delay", "fix_rate", "imu_rate", "vibration")


@dataclass
class Study:
    """What the experiments share: the data, the configuration under test, and the outcomes."""

    catalog: Catalog = field(default_factory=Catalog)
    default: Method = DEFAULT
    quick: bool = False
    output: Path | None = None  # the folder for pictures
    outcomes: dict[Run, Outcome] = field(default_factory=dict)

    def size(self, full: Item, quick: Item) -> Item:
        return quick if self.quick else full

    def of(self, cases: Iterable[Case], method: Method, fixes: int = 0) -> list[Outcome]:
        return [self.outcome(Run(case, method, fixes=fixes)) for case in cases]

    def outcome(self, run: Run) -> Outcome:
        return self.outcomes[replace(run, follow=0.0)]

    def perform(self, runs: Sequence[Run], jobs: int = 1, do: Perform = perform) -> Iterator[Run]:
        """Does these runs, which `merged` gave, and yields each as it ends."""
        tasks = [runs[first : first + _RUNS_A_TASK] for first in range(0, len(runs), _RUNS_A_TASK)]
        for place, outcomes in _map(tasks, jobs, do):
            # A run that came back from a worker would not equal itself if it holds a NaN.
            for run, outcome in zip(tasks[place], outcomes, strict=True):
                self.outcomes[replace(run, follow=0.0)] = outcome
                yield run

    def write_runs(self, path: Path) -> None:
        """One row a run, so that failures can be looked at one by one."""
        rows = [_row(run, self.outcomes[run]) for run in sorted(self.outcomes, key=_order)]
        columns = list(dict.fromkeys(name for row in rows for name in row))
        with path.open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, columns)
            writer.writeheader()
            writer.writerows(rows)


@dataclass(frozen=True)
class Experiment:
    runs: list[Run]
    report: Callable[[], str]  # Markdown, once the study has done the runs
    needs_runs: bool = True  # so that with none, there is nothing to report


def runs_of(
    cases: Sequence[Case], methods: Sequence[Method], follow: float = 0.0, fixes: int = 0
) -> list[Run]:
    return [Run(case, method, follow, fixes) for case in cases for method in methods]


def merged(runs: Iterable[Run]) -> list[Run]:
    """Each distinct run once, followed for as long as anyone asks, those of a case together."""
    longest: dict[Run, float] = {}
    for run in runs:
        key = replace(run, follow=0.0)
        longest[key] = max(longest.get(key, 0.0), run.follow)
    return [replace(run, follow=longest[run]) for run in sorted(longest, key=_order)]


def _order(run: Run) -> tuple[object, ...]:
    case = run.case  # long recordings first, so that no core is left alone with one at the end
    return case.path is None, case.name, case.seed, str(case.options), case.start, run.method.name


def _map(tasks: list[Sequence[Run]], jobs: int, do: Perform) -> Iterator[tuple[int, list[Outcome]]]:
    work = functools.partial(_perform_all, do)
    if jobs == 1 or len(tasks) <= 1:
        yield from map(work, enumerate(tasks))
        return
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")  # the workers already fill the cores
    context = multiprocessing.get_context("spawn")
    leave_ctrl_c_to_us = (signal.SIGINT, signal.SIG_IGN)
    with context.Pool(min(jobs, len(tasks)), signal.signal, leave_ctrl_c_to_us) as pool:
        yield from pool.imap_unordered(work, enumerate(tasks))


def _perform_all(do: Perform, task: tuple[int, Sequence[Run]]) -> tuple[int, list[Outcome]]:
    place, runs = task
    return place, [do(run) for run in runs]


def _row(run: Run, outcome: Outcome) -> dict[str, object]:
    case = run.case
    row: dict[str, object] = {"method": run.method.name, "case": case.label or case.name}
    row |= {"seed": case.seed, "start": case.start, "limit": case.limit}
    for name, value in vars(outcome).items():
        if isinstance(value, dict):
            row |= {f"{name}_{key}": part for key, part in value.items()}
        elif not isinstance(value, list | Track):
            row[name] = value
    setup = dict(case.options)
    if case.path is None and case.name == "random":
        setup = vars(random_flight(case.seed, case.limit)[0]) | setup
    row |= {f"input_{name}": setup[name] for name in _CASE_COLUMNS if name in setup}
    return {k: f"{value:.5g}" if isinstance(value, float) else value for k, value in row.items()}
