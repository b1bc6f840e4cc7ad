"""Puts fresh tables into a Markdown page, between `<!-- NAME -->` and `<!-- end -->`."""

from __future__ import annotations

import re
from collections.abc import Mapping

_BLOCK = re.compile(r"^<!-- (?!end )([\w-]+) -->$.*?^<!-- end -->$", re.MULTILINE | re.DOTALL)


def block_names(page: str) -> list[str]:
    return _BLOCK.findall(page)


def updated(page: str, reports: Mapping[str, str]) -> str:
    """Blocks for which there is no report stay as they are, as does all the prose."""

    def block(old: re.Match[str]) -> str:
        name = old[1]
        if name not in reports:
            return old[0]
        return f"<!-- {name} -->\n\n{reports[name].strip()}\n\n<!-- end -->"

    return _BLOCK.sub(block, page)
