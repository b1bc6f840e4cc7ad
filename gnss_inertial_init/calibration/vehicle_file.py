"""Writes the vehicle's ROS 2 parameter file."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

from ..config import Config
from ..parameters import PACKAGE, Value
from ..text import decode
from .findings import Finding
from .result import Calibration

HEADER = "# Written by `gnss-inertial-init calibrate`. Sigmas are for the vehicle's next flight."
_PARAMETERS = "ros__parameters"


def text(calibration: Calibration, earlier: Path | None = None, stack: str = "default") -> str:
    """`earlier` is the user's own file, whose node name and other nodes' sections are kept."""
    sections = dict(_sections(yaml.safe_load(decode(earlier.read_bytes())))) if earlier else {}
    ours = [node for node in sections if node.endswith(("*", PACKAGE))] or list(sections)
    values = calibration.values()
    typed = Config().with_values(values).values()
    findings = {finding.name: finding for finding in calibration.findings}

    lines = [HEADER, f"{json.dumps(ours[0]) if len(ours) == 1 else '/**'}:", f"  {_PARAMETERS}:"]
    for node in ours:
        if "use_sim_time" in sections[node]:  # ROS's own, which the estimator never sees
            lines[3:] = [f"    use_sim_time: {json.dumps(sections[node]['use_sim_time'])}"]
    lines[1:1] = [f"# Its axes are those of stack:={stack}."] * (stack != "default")
    heading = None
    for name, definition in Config().definitions().items():
        if name in values:
            group, member = name.split(".")
            lines += [f"    {group}:"] * (group != heading)
            remark = ", ".join(filter(None, (definition.unit, _remark(findings.get(name)))))
            lines.append(
                f"      {member}: {_literal(typed[name])}" + f"  # {remark}" * bool(remark)
            )
            heading = group
    others = {node: {_PARAMETERS: held} for node, held in sections.items() if node not in ours}
    kept = yaml.safe_dump(others, sort_keys=False) if others else ""
    return "\n".join(lines) + "\n" + kept


def _sections(tree: Any, node: str = "") -> Iterator[tuple[str, Mapping[str, object]]]:
    for key, value in tree.items() if isinstance(tree, dict) else ():
        if key == _PARAMETERS and node:
            yield node, value or {}
        else:
            yield from _sections(value, f"{node}/{key}" if node else str(key))


def _remark(finding: Finding | None) -> str:
    if finding is None:
        return ""
    if not finding.determined:
        return "as given"
    sigmas = " ".join(f"{sigma:g}".replace("nan", "undetermined") for sigma in finding.sigma)
    return sigmas and f"sigma {sigmas}"


def _literal(value: Value) -> str:
    """ROS takes no list of mixed types, and would read a bare y or n as true or false."""
    if isinstance(value, tuple):
        return f"[{', '.join(map(_literal, value))}]"
    if isinstance(value, float):
        return str(yaml.safe_dump(value).split()[0])
    return json.dumps(value, ensure_ascii=False)
