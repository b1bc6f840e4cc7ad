"""An experiment that is judged: case by case, and by targets for its figures."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from gnss_inertial_init.evaluation.runner import Experiment, Perform
from gnss_inertial_init.evaluation.tables import number, table

Check = tuple[str, object, bool]  # the target, what was measured, and whether that meets it
_QUOTED = re.compile(r": '.*'(?=;|$)", re.MULTILINE)


@dataclass(frozen=True)
class Campaign(Experiment):
    # By a name such as "jamming 2". Each takes a way to do a run, and says what went amiss, or "".
    cases: Mapping[str, Callable[[Perform], str]] = field(default_factory=dict)
    targets: Callable[[], list[Check]] = list  # once the study has done the runs


def unquoted(text: str) -> str:
    """Without the status messages that failures quote, which are too long for a list."""
    return _QUOTED.sub("", text)


def at_most(what: str, value: float, limit: float, unit: str, decimals: int = 1) -> Check:
    target = " ".join(filter(None, (what, f"{limit:g}", unit, "or less")))
    return target, number(value, decimals), value <= limit


def checks(*each: Check) -> str:
    rows = [[target, value, "met" if met else "**missed**"] for target, value, met in each]
    return table(["Target", "Measured", "Verdict"], rows)
