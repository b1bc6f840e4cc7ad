"""Rewrites ROS's parameter arguments so that rcl reads them all, and the last one given wins.

rcl refuses a list of mixed types. And whatever the order, it lets a nested name beat a dotted one,
and a node's own section beat `/**`.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from ...errors import InputError
from ...text import decode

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


def _mended_file(path: str, later: Settings, copy: Path) -> str:
    """A copy with dotted names and the winning values. Its settings are added to `later`."""
    try:
        settings = dict(_settings(yaml.safe_load(decode(Path(path).read_bytes()))))
    except OSError as error:
        raise InputError(f"cannot read parameter file {path}: {error.strerror}") from error
    except _UNREADABLE:
        return path  # rcl reads some that PyYAML does not, and names the line in the others
    if not settings:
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
    section, _, name = target.rpartition(":")
    try:
        given = yaml.safe_load(written)
    except _UNREADABLE:
        return text
    key = section or EVERY_NODE, name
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
