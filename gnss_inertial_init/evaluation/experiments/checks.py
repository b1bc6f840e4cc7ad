"""The table that ends an experiment: each target, what was measured, and whether that meets it."""

from __future__ import annotations

from ..tables import number, table

MISSED = "**missed**"
Check = tuple[str, object, bool]


def at_most(what: str, value: float, limit: float, unit: str, decimals: int = 1) -> Check:
    target = " ".join(filter(None, (what, f"{limit:g}", unit, "or less")))
    return target, number(value, decimals), value <= limit


def checks(*each: Check) -> str:
    rows = [[target, value, "met" if met else MISSED] for target, value, met in each]
    return table(["Target", "Measured", "Verdict"], rows)
