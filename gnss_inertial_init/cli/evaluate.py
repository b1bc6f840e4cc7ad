"""`evaluate`: runs the experiments and prints their tables as Markdown."""

from __future__ import annotations

import argparse
import os
import platform
import sys
from importlib.metadata import version
from pathlib import Path

from ..errors import InputError
from ..evaluation.catalog import Catalog
from ..evaluation.experiments import EXPERIMENTS, GROUPS
from ..evaluation.methods import DEFAULT
from ..evaluation.study import Study, merged
from ..evaluation.tables import paragraphs
from .options import add_parameter_options, given_parameters
from .progress import track


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--data", type=Path, metavar="DIR", default=os.environ.get("GNSS_INERTIAL_DATA") or None,
        help="a folder that holds recordings (GNSS_INERTIAL_DATA); without it, only simulations",
    )  # fmt: skip
    add("--output", type=Path, metavar="DIR", help="write results.md, runs.csv and pictures here")
    add(
        "--only", action="append", choices=[*EXPERIMENTS, *GROUPS], metavar="NAME",
        help=f"one of {', '.join([*EXPERIMENTS, *GROUPS])}; may be repeated",
    )  # fmt: skip
    add("--quick", action="store_true", help="a fixed subset of each experiment")
    add("--jobs", type=int, default=_cores(), metavar="N", help="processes (one for each core)")
    add_parameter_options(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.jobs < 1:
        raise InputError(f"--jobs must be 1 or more, not {arguments.jobs}")
    changes, output = given_parameters(arguments), arguments.output
    default = DEFAULT.but("default", changes)
    study = Study(Catalog.of(arguments.data), default, arguments.quick, output)
    names = [name for only in arguments.only or ["all"] for name in GROUPS.get(only, [only])]
    experiments = {EXPERIMENTS[name][0]: EXPERIMENTS[name][1](study) for name in names}
    runs = merged(run for experiment in experiments.values() for run in experiment.runs)
    try:
        if output:  # before the work, so that a bad folder costs none
            output.mkdir(parents=True, exist_ok=True)
            (output / "results.md").touch()
        for _ in track(study.perform(runs, arguments.jobs), f"{len(runs)} runs", len(runs)):
            pass
        if output:
            study.write_runs(output / "runs.csv")
        sections = [
            f"## {title}\n\n"
            + (
                experiment.report()
                if experiment.runs
                else "Not run: no recording for it was found."
            )
            for title, experiment in experiments.items()
        ]
        text = paragraphs("# Evaluation", *sections, _conditions(study, changes)) + "\n"
        sys.stdout.write(text)
        if output:
            (output / "results.md").write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write {error.filename or output}: {error.strerror}") from error
    return 0


def _conditions(study: Study, changes: dict[str, object]) -> str:
    libraries = ", ".join(f"{name} {version(name)}" for name in ("gtsam", "numpy"))
    minutes = sum(outcome.cpu_time for outcome in study.outcomes.values()) / 60
    lines = [
        f"{len(study.outcomes)} runs{' (the quick subset)' * study.quick} in {minutes:.1f} minutes"
        f" of CPU time on {platform.machine()}, Python {platform.python_version()}, {libraries}.",
        *(f"Changed from the default: `{name}={value}`." for name, value in changes.items()),
        *(
            f"Missing from {dataset}: {', '.join(names)}."
            for dataset, names in study.catalog.missing().items()
        ),
        *sorted({f"Unreadable: {run.reason}" for run in study.outcomes.values() if run.unusable}),
    ]
    return "## Conditions\n\n" + "\n".join(f"- {line}" for line in lines)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
