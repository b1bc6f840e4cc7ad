"""The cases that fail today and the targets that are missed, as known_failures.yaml lists them."""

from pathlib import Path

import yaml

FILE = Path(__file__).with_suffix(".yaml")
TARGET = "target, "  # begins the name of a target, which only a full run can judge
Verdicts = dict[tuple[str, str], str]  # by campaign and case: what went amiss, or ""
_HEADER = """\
# By campaign, each case that fails and how. `pytest --long` expects each case to fail.
# Written by `make campaigns OPTIONS=--rewrite-known-failures`.
"""


def read() -> Verdicts:
    listed = yaml.safe_load(FILE.read_text("utf-8"))
    return {(name, case): why for name, cases in listed.items() for case, why in cases.items()}


def rewrite(found: Verdicts) -> None:
    """A case that was not run stays as it is."""
    listed: dict[str, dict[str, str]] = {}
    for (name, case), why in (read() | found).items():
        if why:
            listed.setdefault(name, {})[case] = why
    FILE.write_text(_HEADER + yaml.safe_dump(listed, width=1000), "utf-8")


def differences(found: Verdicts) -> list[str]:
    known = read()
    return [
        f"- {name}: {case} " + (f"now fails: {why}" if why else "now passes")
        for (name, case), why in found.items()
        if bool(why) != ((name, case) in known)
    ]
