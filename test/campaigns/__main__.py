"""Runs every seed, refreshes the tables in docs/, and compares the failures with the known ones."""

import argparse
import os
import signal
import sys
from pathlib import Path

from gnss_inertial_init import InputError
from gnss_inertial_init.cli.evaluate import NOT_RUN, conditions, cores
from gnss_inertial_init.cli.options import add_parameter_options, given_parameters
from gnss_inertial_init.cli.progress import track
from gnss_inertial_init.evaluation import page
from gnss_inertial_init.evaluation.catalog import Catalog
from gnss_inertial_init.evaluation.methods import DEFAULT
from gnss_inertial_init.evaluation.runner import Study, merged
from gnss_inertial_init.evaluation.tables import paragraphs

from . import keeping, known_failures
from .campaign import checks, unquoted
from .registry import CAMPAIGNS, GROUPS

ROOT = Path(__file__).parents[2]
DOCS, OUTPUT = ROOT / "docs", ROOT / ".campaigns"


def main(words: list[str]) -> int:
    """Returns 1 if the failures are not the known ones."""
    arguments = _parser().parse_args(words)
    changes = given_parameters(arguments)
    names = [name for only in arguments.names or CAMPAIGNS for name in GROUPS.get(only, [only])]
    if unknown := [name for name in names if name not in CAMPAIGNS]:
        raise InputError(f"no campaign {unknown[0]}; choose from {', '.join(CAMPAIGNS | GROUPS)}")
    if arguments.jobs < 1:
        raise InputError(f"--jobs must be 1 or more, not {arguments.jobs}")
    if changes and arguments.rewrite_known_failures:
        raise InputError("the known failures are those of the default configuration")
    study = Study(Catalog.of(arguments.data), DEFAULT.but("default", changes), arguments.quick)
    folder = OUTPUT / keeping.code_key()
    folder.mkdir(parents=True, exist_ok=True)
    os.environ[keeping.FOLDER] = str(folder)

    campaigns = {name: CAMPAIGNS[name](study) for name in names}
    runs = merged(run for campaign in campaigns.values() for run in campaign.runs)
    print(f"{len(runs)} runs, kept in {folder}", file=sys.stderr)
    for _ in track(study.perform(runs, arguments.jobs, keeping.perform), "runs", len(runs)):
        pass

    sections, tables, found = [], {}, {}
    for name, campaign in campaigns.items():
        if not campaign.runs:
            sections += [f"## {name}", NOT_RUN]
            continue
        report = campaign.report()
        targets = [] if study.quick else campaign.targets()  # they are stated for all the runs
        sections += [f"## {name}", report, checks(*targets) if targets else ""]
        tables[name] = unquoted(report)
        for case, amiss in campaign.cases.items():
            found[name, case] = unquoted(amiss(study.outcome))
        for target, value, met in targets:
            found[name, known_failures.TARGET + target] = "" if met else f"measured {value}"
    differences = known_failures.differences(found)
    sections += ["## Conditions", conditions(study, changes)]
    sections += ["## Differences from the known failures", "\n".join(differences) or "None."]
    text = paragraphs("# Campaigns", *sections)
    print(text)
    (OUTPUT / "results.md").write_text(text + "\n", "utf-8")
    study.write_runs(OUTPUT / "runs.csv")

    if arguments.data and not (study.quick or changes):
        _refresh(tables)
    else:
        print("docs/ is unchanged: it needs the data, and no --quick or --set.", file=sys.stderr)
    if arguments.rewrite_known_failures:
        known_failures.rewrite(found)
        return 0
    return int(bool(differences))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("campaigns", description=__doc__)
    add, data = parser.add_argument, os.environ.get("GNSS_INERTIAL_DATA") or None
    add("names", nargs="*", metavar="NAME", help=f"of {', '.join(CAMPAIGNS | GROUPS)} (all)")
    add("--data", type=Path, metavar="DIR", default=data, help="recordings (GNSS_INERTIAL_DATA)")
    add("--jobs", type=int, default=cores(), metavar="N", help="processes (one for each core)")
    add("--quick", action="store_true", help="a fixed subset of each campaign")
    add("--rewrite-known-failures", action="store_true", help="for the cases that were run")
    add_parameter_options(parser)
    return parser


def _refresh(tables: dict[str, str]) -> None:
    for document in DOCS.glob("*.md"):
        old = document.read_text("utf-8")
        if (new := page.updated(old, tables)) != old:
            document.write_text(new, "utf-8")


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except InputError as error:
        print(f"campaigns: error: {error}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        print("Stopped. The same command goes on from the finished runs.", file=sys.stderr)
        sys.exit(128 + signal.SIGINT)
