"""Puts fresh tables into a Markdown page, between `<!-- NAME -->` and `<!-- end -->`."""

from __future__ import annotations

import re
from collections.abc import Mapping

_BLOCK = re.compile(r"^<!-- (?!end )([\w-]+) -->$.*?^<!-- end -->$", re.MULTILINE | re.DOTALL)
_TARGETS = re.compile(r"^\| Target \|.*\n(?:\|.*\n?)+\n?", re.MULTILINE)
_QUOTED = re.compile(r": '.*'(?=;|$)", re.MULTILINE)  # a failed run's status message


def block_names(page: str) -> list[str]:
    return _BLOCK.findall(page)


def updated(page: str, reports: Mapping[str, str]) -> str:
    """Blocks for which there is no report stay as they are, as does all the prose.

    A page gets the results alone, without the tables that hold them against targets, and
    without the status messages of failed runs.
    """

    def block(old: re.Match[str]) -> str:
        name = old[1]
        if name not in reports:
            return old[0]
        results = _QUOTED.sub("", _TARGETS.sub("", reports[name])).strip()
        return f"<!-- {name} -->\n\n{results}\n\n<!-- end -->"

    return _BLOCK.sub(block, page)
