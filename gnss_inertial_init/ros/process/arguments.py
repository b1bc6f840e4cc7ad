"""Keeps ROS from losing a parameter: the last one given wins, and none is skipped in silence.

rcl refuses a list of mixed types. Whatever the order, it lets a nested name beat a dotted one, and
a node's own section beat `/**`. And rclpy skips a section that does not match the node's name.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from ...errors import InputError
from ...parameters import read_yaml

EVERY_NODE, PARAMETERS = "/**", "ros__parameters"
_MIXTURES = ({int, float}, {int, str}, {int, float, str})  # PyYAML reads 1e-3 as a string
_UNREADABLE = (yaml.YAMLError, RecursionError, ValueError)
Settings = dict[tuple[str, str], object]  # by section and dotted name


def mended(words: Sequence[str], folder: Path) -> list[str]:
    """The same words, with copies in `folder` in place of the files."""
    result: list[str] = list(words)
    later: Settings = {}
    for index, (flag, value) in reversed(list(enumerate(pairwise(words), start=1))):
        if flag == "--params-file":
            result[index] = _mended_file(value, later, folder / f"{index}_{Path(value).name}")
        elif flag in ("-p", "--param"):
            result[index] = _mended_assignment(value, later)
    return result


def refuse_skipped_sections(words: Sequence[str], node: str, known: Collection[str]) -> None:
    """Raises InputError if `known` parameters are given to another node, in place of this one.

    `node` is a full name. Each file is judged alone, and the single assignments together.
    """
    assigned = []
    for flag, value in pairwise(words):
        if flag == "--params-file":
            _refuse_skipped(f"parameter file {value}", _read(value), node, known)
        elif flag in ("-p", "--param"):
            assigned.append(_key(value.partition(":=")[0]))
    _refuse_skipped("-p", assigned, node, known)


def _refuse_skipped(
    source: str, keys: Iterable[tuple[str, str]], node: str, known: Collection[str]
) -> None:
    """A section is another vehicle's only if this node has one that the other does not share."""
    examples = {section: name for section, name in keys if name in known}
    ours = [section for section in examples if _reaches(section, node)]
    for section, name in examples.items():
        other = re.sub(r"/\*+$", "/" + node.rpartition("/")[2], _absolute(section))
        if section not in ours and all(_reaches(each, other) for each in ours):
            raise InputError(
                f"{source} sets {name} for {section}, but this node is {node}: "
                f"give its parameters under that name, or under {EVERY_NODE}"
            )


def _reaches(section: str, node: str) -> bool:
    """As rclpy matches them: `*` stands for one part of a name, and `**` for any number."""
    wildcards = {"*": "/[^/]+", "**": "(/[^/]+)*"}
    parts = _absolute(section).split("/")[1:]
    pattern = "".join(wildcards.get(part, f"/{re.escape(part)}") for part in parts)
    return re.fullmatch(pattern, node) is not None


def _absolute(section: str) -> str:
    return "/" + section.removeprefix("/")


def _read(path: str) -> Settings:
    try:
        return dict(_settings(read_yaml(path)))
    except OSError as error:
        raise InputError(f"cannot read parameter file {path}: {error.strerror}") from error
    except _UNREADABLE:
        return {}  # rcl reads some that PyYAML does not, and names the line in the others


def _key(target: str) -> tuple[str, str]:
    """Of an assignment's `NAME` or `NODE:NAME`."""
    section, _, name = target.rpartition(":")
    return section or EVERY_NODE, name


def _mended_file(path: str, later: Settings, copy: Path) -> str:
    """A copy with dotted names and the winning values. Its settings are added to `later`."""
    if not (settings := _read(path)):
        return path
    settings = {key: _winner(key, value, later) for key, value in settings.items()}
    later |= settings
    sections: dict[str, dict[str, Any]] = {}
    for (section, name), value in settings.items():
        sections.setdefault(section, {PARAMETERS: {}})[PARAMETERS][name] = value
    copy.write_text(yaml.dump(sections, Dumper=_Dumper, sort_keys=False), encoding="utf-8")
    return str(copy)


def _mended_assignment(text: str, later: Settings) -> str:
    target, _, written = text.partition(":=")
    try:
        given = yaml.safe_load(written)
    except _UNREADABLE:
        return text
    key = _key(target)
    value = later[key] = _winner(key, given, later)
    return text if repr(value) == repr(given) else f"{target}:={yaml.dump(value, Dumper=_Dumper)}"


def _winner(key: tuple[str, str], value: object, later: Settings) -> object:
    """The value of a later setting that reaches every node that this one does; else its own."""
    return later.get(key, later.get((EVERY_NODE, key[1]), _uniform(value)))


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: object) -> bool:
        return True  # rcl refuses them


def _settings(tree: object, node: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, str], object]]:
    """The keys above `ros__parameters` are a node's namespaces and name."""
    if not isinstance(tree, Mapping):
        raise ValueError("not a ROS parameter file")
    for key, part in tree.items():
        if key == PARAMETERS:
            section = "/".join(name.rstrip("/") for name in node)
            yield from (((section, name), value) for name, value in _flat(part))
        else:
            yield from _settings(part, (*node, str(key)))


def _flat(tree: object, name: tuple[str, ...] = ()) -> Iterator[tuple[str, object]]:
    if isinstance(tree, Mapping):
        for key, part in tree.items():
            yield from _flat(part, (*name, str(key)))
    elif tree is not None and name:
        yield ".".join(name), tree
    elif tree is not None or "." in ".".join(name):  # else it is an empty group
        raise ValueError("a name without a value, or a value without a name")


def _uniform(value: object) -> object:
    """Makes [0.1, 0, 0] all floats."""
    if isinstance(value, list) and {type(part) for part in value} in _MIXTURES:
        try:
            return [float(part) for part in value]
        except (ValueError, OverflowError):
            return value
    return value
