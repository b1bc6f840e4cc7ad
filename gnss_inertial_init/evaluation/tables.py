"""Summaries of many runs, and Markdown to show them in."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from .scoring import Outcome
from .track import WRONG_DEG

SUMMARY_HEADER = ("Initialized", "Median time, s", "Median error, deg", "Over 15 deg", "Worst, deg")


@dataclass(frozen=True)
class Summary:
    runs: int
    initialized: int
    median_time: float  # a run that never initializes counts as infinitely slow
    median_error: float  # of heading, among the declarations that have a reference
    wrong: int
    worst: float

    @classmethod
    def of(cls, outcomes: Sequence[Outcome]) -> Summary:
        errors = [abs(o.heading_error) for o in outcomes if not math.isnan(o.heading_error)]
        return cls(
            len(outcomes),
            sum(outcome.initialized for outcome in outcomes),
            median(outcome.time for outcome in outcomes),
            median(errors),
            sum(error > WRONG_DEG for error in errors),
            max(errors, default=math.nan),
        )

    def cells(self) -> list[str]:
        """Under SUMMARY_HEADER."""
        return [
            f"{self.initialized} of {self.runs}",
            number(self.median_time),
            number(self.median_error),
            "-" if math.isnan(self.worst) else str(self.wrong),
            number(self.worst),
        ]


def median(values: Iterable[float]) -> float:
    known = [value for value in values if not math.isnan(value)]
    return statistics.median(known) if known else math.nan


def mean(values: Iterable[float]) -> float:
    known = [value for value in values if not math.isnan(value)]
    return statistics.fmean(known) if known else math.nan


def number(value: float | None, decimals: int = 1) -> str:
    if value is None or math.isnan(value):
        return "-"
    return "never" if math.isinf(value) else f"{value:.{decimals}f}"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join(map(row, [header, ["---"] * len(header), *rows]))


def row(cells: Sequence[object]) -> str:
    return "| " + " | ".join(str(cell).replace("|", "/") for cell in cells) + " |"


def paragraphs(*parts: str) -> str:
    return "\n\n".join(part for part in parts if part)


def verdict(claim: str, holds: bool, evidence: str) -> str:
    return f"Published: {claim}. This {'holds' if holds else '**does not reproduce**'}: {evidence}."
