"""`evaluate`: runs the experiments and prints their tables as Markdown."""

from __future__ import annotations

import argparse
import os
import platform
import re
import sys
from importlib.metadata import version
from pathlib import Path

from ..errors import InputError
from ..evaluation import page
from ..evaluation.catalog import Catalog
from ..evaluation.experiments.paper.plots import require_matplotlib
from ..evaluation.experiments.registry import CAMPAIGNS, EXPERIMENTS, GROUPS
from ..evaluation.methods import DEFAULT
from ..evaluation.runner import Study, merged
from ..evaluation.tables import paragraphs
from .options import add_parameter_options, given_parameters
from .progress import track

NOT_RUN = "Not run: no recording for it was found."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--data", type=Path, metavar="DIR", default=os.environ.get("GNSS_INERTIAL_DATA") or None,
        help="a folder that holds recordings (GNSS_INERTIAL_DATA); without it, only simulations",
    )  # fmt: skip
    add("--output", type=Path, metavar="DIR", help="write results.md, runs.csv and pictures here")
    add(
        "--only", action="append", type=_not_a_campaign, choices=[*EXPERIMENTS, *GROUPS],
        metavar="NAME", help=f"one of {', '.join([*EXPERIMENTS, *GROUPS])}; may be repeated",
    )  # fmt: skip
    add(
        "--update", type=Path, nargs="+", action="extend", default=[], metavar="PAGE",
        help="also refresh the tables of these Markdown pages",
    )  # fmt: skip
    add("--quick", action="store_true", help="a fixed subset of each experiment")
    add("--jobs", type=int, default=cores(), metavar="N", help="processes (one for each core)")
    add_parameter_options(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.jobs < 1:
        raise InputError(f"--jobs must be 1 or more, not {arguments.jobs}")
    changes, output = given_parameters(arguments), arguments.output
    default = DEFAULT.but("default", changes)
    study = Study(Catalog.of(arguments.data), default, arguments.quick, output)
    names = [name for only in arguments.only or ["all"] for name in GROUPS.get(only, [only])]
    try:
        _check_destinations(output, arguments.update)
        experiments = {name: EXPERIMENTS[name][1](study) for name in names}
        runs = merged(run for experiment in experiments.values() for run in experiment.runs)
        for _ in track(study.perform(runs, arguments.jobs), f"{len(runs)} runs", len(runs)):
            pass
        if output:
            study.write_runs(output / "runs.csv")
        reports = {
            name: each.report()
            for name, each in experiments.items()
            if each.runs or not each.needs_runs
        }
        reports["conditions"] = conditions(study, changes)
        text = paragraphs(
            "# Evaluation",
            *(f"## {EXPERIMENTS[name][0]}\n\n{reports.get(name, NOT_RUN)}" for name in experiments),
            f"## Conditions\n\n{reports['conditions']}\n",
        )
        sys.stdout.write(text)
        if output:
            (output / "results.md").write_text(text, encoding="utf-8")
        for document in arguments.update:
            _update(document, reports, output)
    except OSError as error:
        raise InputError(f"cannot use {error.filename or output}: {error.strerror}") from error
    return 0


def _not_a_campaign(name: str) -> str:
    if name in CAMPAIGNS:
        raise argparse.ArgumentTypeError(
            f"{name} is part of the tests: in the source tree, run `make campaigns ONLY={name}`"
            + ("; `--only accuracy` measures without judging" if name == "targets" else "")
        )
    return name


def _check_destinations(output: Path | None, documents: list[Path]) -> None:
    """Before the work, so that a bad one costs none."""
    if documents and not output:
        raise InputError("--update needs --output")
    for document in documents:
        if not page.block_names(document.read_text("utf-8", errors="replace")):
            raise InputError(f"{document} has no block between <!-- NAME --> and <!-- end -->")
    if output:
        require_matplotlib()
        output.mkdir(parents=True, exist_ok=True)
        (output / "results.md").touch()


def _update(document: Path, reports: dict[str, str], output: Path) -> None:
    text = document.read_text("utf-8", errors="surrogateescape")
    document.write_text(page.updated(text, reports), "utf-8", errors="surrogateescape")
    shown = [reports[name] for name in page.block_names(text) if name in reports]
    for picture in output.glob("images/*.png"):
        if any(f"images/{picture.name}" in report for report in shown):
            copy = document.parent / "images" / picture.name
            copy.parent.mkdir(exist_ok=True)
            copy.write_bytes(picture.read_bytes())


def conditions(study: Study, changes: dict[str, object]) -> str:
    libraries = ", ".join(f"{name} {version(name)}" for name in ("gtsam", "numpy"))
    minutes = sum(outcome.cpu_time for outcome in study.outcomes.values()) / 60
    lines = [
        f"{len(study.outcomes)} runs{' (the quick subset)' * study.quick} in {minutes:.1f} minutes"
        f" of CPU time on {_processor()}, Python {platform.python_version()}, {libraries}.",
        *(f"Changed from the default: `{name}={value}`." for name, value in changes.items()),
        *(
            f"Missing from {dataset}: {', '.join(names)}."
            for dataset, names in study.catalog.missing().items()
        ),
        *sorted({f"Not run: {run.reason}" for run in study.outcomes.values() if run.unusable}),
    ]
    return "\n".join(f"- {line}" for line in lines)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.+)", info.read_text()) if info.exists() else None
    return model[1] if model else platform.machine()
