"""Writes the vehicle's ROS 2 parameter file."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path

import yaml

from ..config import Config
from ..parameters import PACKAGE, yaml_literal
from ..text import decode
from .findings import Finding
from .result import Calibration

HEADER = "# Written by `gnss-inertial-init calibrate`. Sigmas are for the vehicle's next flight."
_PARAMETERS = "ros__parameters"


def text(calibration: Calibration, earlier: Path | None = None, stack: str = "default") -> str:
    """`earlier` is the user's own file, whose node name and other nodes' sections are kept."""
    # As YAML's nodes, which keep each value's spelling and quotes: "1e3" is a word, 1e3 a number.
    sections = dict(_sections(yaml.compose(decode(earlier.read_bytes())))) if earlier else {}
    ours = [node for node in sections if node.endswith(("*", PACKAGE))] or list(sections)
    values = calibration.values()
    typed = Config().with_values(values).values()
    findings = {finding.name: finding for finding in calibration.findings}

    lines = [HEADER, f"{json.dumps(ours[0]) if len(ours) == 1 else '/**'}:", f"  {_PARAMETERS}:"]
    for node in ours:
        for key, value in _members(sections[node]):
            if key == "use_sim_time":  # ROS's own, which the estimator never sees
                lines[3:] = [f"    use_sim_time: {value.value}"]
    lines[1:1] = [f"# Its axes are those of stack:={stack}."] * (stack != "default")
    heading = None
    for name, definition in Config().definitions().items():
        if name in values:
            group, member = name.split(".")
            lines += [f"    {group}:"] * (group != heading)
            remark = ", ".join(filter(None, (definition.unit, _remark(findings.get(name)))))
            lines.append(
                f"      {member}: {yaml_literal(typed[name])}" + f"  # {remark}" * bool(remark)
            )
            heading = group
    others = [
        (node, _mapping([(_PARAMETERS, held)]))
        for node, held in sections.items()
        if node not in ours
    ]
    return "\n".join(lines) + "\n" + (yaml.serialize(_mapping(others)) if others else "")


def _sections(tree: yaml.Node | None, node: str = "") -> Iterator[tuple[str, yaml.Node]]:
    for key, value in _members(tree):
        if key == _PARAMETERS and node:
            yield node, value
        else:
            yield from _sections(value, f"{node}/{key}" if node else key)


def _members(tree: yaml.Node | None) -> list[tuple[str, yaml.Node]]:
    pairs = tree.value if isinstance(tree, yaml.MappingNode) else []
    return [(str(key.value), value) for key, value in pairs]


def _mapping(members: list[tuple[str, yaml.Node]]) -> yaml.Node:
    pairs = [(yaml.ScalarNode("tag:yaml.org,2002:str", key), value) for key, value in members]
    return yaml.MappingNode("tag:yaml.org,2002:map", pairs)


def _remark(finding: Finding | None) -> str:
    if finding is None:
        return ""
    if not finding.determined:
        return "as given"
    sigmas = " ".join(f"{sigma:g}".replace("nan", "undetermined") for sigma in finding.sigma)
    return sigmas and f"sigma {sigmas}"
