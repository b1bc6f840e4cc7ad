"""How a parameter is defined and checked, and how parameter files are read."""

from __future__ import annotations

import logging
import math
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from functools import cache
from itertools import chain, islice
from os import PathLike
from pathlib import Path
from typing import Any

import yaml

from .errors import InputError
from .text import File, decode

PACKAGE = "gnss_inertial_init"
# In Hz; with fewer samples, the checks cannot run. A stream set to a rate may come a little slower.
LEAST_IMU_RATE, RATE_TOLERANCE = 5.0, 0.95
Value = bool | int | float | str | tuple[float, ...]
# The least share of letters in common, as difflib counts them, that makes a name a misspelling.
ALIKE_GROUP = 0.55  # gps has 0.57 of gnss
ALIKE_MEMBER = 0.8  # two letters swapped in five; gyro_range has 0.7 of gyro_scale
# Several times what a whole navigation stack's parameters take. PyYAML needs seconds a megabyte.
MOST_BYTES = 1 << 18
MOST_VALUES = 20_000  # names and values, each counted as often as aliases repeat it


@dataclass(frozen=True)
class Parameter:
    """The single definition from which ROS declarations, checks and the reference all come."""

    default: Value
    help: str
    unit: str = ""
    limits: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()
    form: Callable[[str], object] | None = None  # raises ValueError for a word it cannot read

    def checked(self, name: str, value: object) -> Value:
        """`value` in this parameter's type, or an InputError that names the parameter."""
        if isinstance(self.default, bool):
            if not isinstance(value, bool):
                raise InputError(f"parameter {name} must be true or false, not {value!r}")
            return value
        if isinstance(self.default, str):
            if not isinstance(value, str) or not value:
                raise InputError(f"parameter {name} must be a word, not {value!r}")
            if self.choices and value not in self.choices:
                raise InputError(
                    f"parameter {name} must be one of {', '.join(self.choices)}, not {value!r}"
                )
            try:
                _ = self.form and self.form(value)
            except ValueError as error:
                raise InputError(f"parameter {name} {error}, not {value!r}") from error
            return value
        if isinstance(self.default, tuple):
            sized = hasattr(value, "__len__") and not isinstance(value, str | Mapping)
            parts = list(value) if sized else []  # type: ignore[call-overload]
            if len(parts) != len(self.default):
                raise InputError(
                    f"parameter {name} must be a list of {len(self.default)} numbers, not {value!r}"
                )
            return tuple(self._number(name, part) for part in parts)
        number = self._number(name, value)
        if isinstance(self.default, int):
            if not number.is_integer():
                raise InputError(f"parameter {name} must be a whole number, not {value!r}")
            return int(number)
        return number

    def _number(self, name: str, value: Any) -> float:
        try:  # YAML 1.1 reads 1e-3 as a string
            number = math.nan if isinstance(value, bool) else float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if not math.isfinite(number):
            raise InputError(f"parameter {name} must be a finite number, not {value!r}")
        if self.limits and not self.limits[0] <= number <= self.limits[1]:
            span = f"{self.limits[0]:g} to {self.limits[1]:g} {self.unit}".strip()
            raise InputError(f"parameter {name} is {number:g}, outside its range of {span}")
        return number


def parameter(
    default: Value,
    help: str,
    unit: str = "",
    limits: tuple[float, float] | None = None,
    choices: tuple[str, ...] = (),
    form: Callable[[str], object] | None = None,
) -> Any:
    """A dataclass field that carries its Parameter."""
    definition = Parameter(default, help, unit, limits, choices, form)
    return field(default=default, metadata={"parameter": definition})


def signed_order(text: str) -> list[tuple[int, int]]:
    """The index and sign of each axis in a word such as `y,x,-z`."""
    parts = re.fullmatch(r"[\s,]*([+-]?[xyz])" * 3 + r"\s*", text.lower())
    if not parts or len({part[-1] for part in parts.groups()}) < 3:
        raise ValueError("must name x, y and z once each, with their signs, such as y,x,-z")
    return [("xyz".index(part[-1]), -1 if part[0] == "-" else 1) for part in parts.groups()]


def axes_word(order: Iterable[tuple[int, int]]) -> str:
    """The reverse of `signed_order`."""
    return ",".join("-" * (sign < 0) + "xyz"[index] for index, sign in order)


def meant_for_us(name: str, ours: Collection[str]) -> bool:
    """Whether a name that was given to every node is one of `ours`, or a misspelling of one.

    It takes both a group and a member like ours: `map_frame` and `imu.frame_id` are other nodes'.
    """
    flat = "_{}_".format(name.lower().replace(".", "_"))
    if any(f"_{own.replace('.', '_')}_" in flat for own in ours):  # wrongly nested or joined
        return True
    group, _, member = name.lower().rpartition(".")
    groups, members = zip(*(own.split(".") for own in ours), strict=True)
    return _like(group, groups, ALIKE_GROUP) and _like(member, members, ALIKE_MEMBER)


def _like(word: str, words: Iterable[str], least: float) -> bool:
    return any(SequenceMatcher(None, word, other).ratio() >= least for other in words)


def foreign_note(names: Iterable[str]) -> str:
    return f"ignoring parameters taken to be for other nodes: {', '.join(sorted(names))}"


class _Bounded(yaml.SafeLoader):
    def construct_document(self, node: yaml.Node) -> Any:
        if next(islice(_nodes(node), MOST_VALUES, None), None):
            problem = f"with its aliases written out, it has over {MOST_VALUES} names and values"
            raise yaml.MarkedYAMLError(problem=problem)
        return super().construct_document(node)


class _Loader(_Bounded):
    """Refuses a name given twice, of which YAML would silently keep the last."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value in seen:
                problem = f"{key.value} is given twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


def _nodes(root: yaml.Node) -> Iterator[yaml.Node]:
    """Each as often as it occurs, so without end if an alias holds itself."""
    waiting = [root]
    while waiting:
        yield (node := waiting.pop())
        if isinstance(node, yaml.MappingNode):
            waiting += chain.from_iterable(node.value)
        elif isinstance(node, yaml.SequenceNode):
            waiting += node.value


def read_yaml(path: File | str, loader: type[_Bounded] = _Bounded) -> object:
    """Raises YAMLError at once for a file that is too large to be parameters."""
    with (Path(path) if isinstance(path, str | PathLike) else path).open("rb") as file:
        raw = file.read(MOST_BYTES + 1)
    if len(raw) > MOST_BYTES:
        problem = f"it has over {MOST_BYTES >> 10} KiB, too much for parameters"
        raise yaml.MarkedYAMLError(problem=problem)
    return yaml.load(decode(raw), loader)


def _entries(path: File | str) -> list[tuple[str, object]]:
    try:
        document = read_yaml(path, _Loader)
        entries = list(_flattened(document)) if isinstance(document, dict) else []
    except OSError as error:
        raise InputError(f"cannot read parameter file {path}: {error.strerror}") from error
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        hint = "; YAML takes spaces, not tabs" if "'\\t'" in str(error.problem) else ""
        raise InputError(f"parameter file {path}{line}: {error.problem}{hint}") from error
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        cause = " ".join(str(error).split())
        raise InputError(f"parameter file {path} is not valid YAML: {cause}") from error
    if not entries:
        raise InputError(f"parameter file {path} does not hold names and values")
    return entries


def read_parameter_file(path: File | str, known: Collection[str] = ()) -> dict[str, object]:
    """Dotted names and values from a ROS 2 parameter file, or from plain nested YAML.

    Given the `known` names, it leaves out what a wildcard's section holds for other nodes.
    """
    sections: dict[str, dict[str, object]] = {}
    for full_name, value in _entries(path):
        node, _, name = full_name.rpartition("ros__parameters.")
        section = sections.setdefault(node.rstrip("."), {})
        if name in section:
            raise InputError(f"parameter file {path}: {name} is given twice")
        if value is not None or "." in name.removesuffix(".ros__parameters"):  # else an empty group
            section[name] = value
    ours = [node for node in sections if not node or node.endswith(("*", PACKAGE))]
    if not ours and len(sections) > 1:
        raise InputError(f"parameter file {path} has no section for {PACKAGE} or /**")
    # Only ROS knows a node's namespace, and merging these would mix the vehicles' values.
    namespaces = {re.sub(r"[./]+", "/", node).strip("/").rpartition("/")[0] for node in ours}
    if len(vehicles := sorted(name for name in namespaces if name and "*" not in name)) > 1:
        raise InputError(
            f"parameter file {path} has sections for several vehicles ({', '.join(vehicles)}), "
            "of which only ROS's --params-file can choose: give a file with one vehicle's"
        )
    values: dict[str, object] = {}
    for node in ours or sections:
        section = sections[node]
        section.pop("use_sim_time", None)  # ROS's own
        shared = section if known and node.endswith("*") else {}
        if foreign := [name for name in shared if not meant_for_us(name, known)]:
            _warn_once(f"{path}: {foreign_note(foreign)}")
        values |= {name: value for name, value in section.items() if name not in foreign}
    return values


@cache
def _warn_once(text: str) -> None:
    logging.getLogger(PACKAGE).warning(text)


def _flattened(tree: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, object]]:
    for key, value in tree.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def parse_assignment(text: str) -> tuple[str, object]:
    """The name and value of NAME=VALUE, the value written as in YAML but with no comment."""
    name, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"expected NAME=VALUE, not {text!r}")
    try:
        node = yaml.compose(value, _Loader)
        if value[node.end_mark.index if node else 0 :].strip():  # YAML would drop it, from a #
            return name.strip(), value.strip()
        return name.strip(), yaml.load(value, _Loader)
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        raise InputError(f"parameter {name} has an unreadable value: {value!r}") from error


def yaml_literal(value: Value) -> str:
    """Words are always quoted: ROS would read a bare 1e3 as a number, and y or n as a bool."""
    if isinstance(value, tuple):
        return f"[{', '.join(map(yaml_literal, value))}]"
    if isinstance(value, str):
        return yaml.safe_dump(value, default_style='"', allow_unicode=True, width=math.inf).strip()
    return str(yaml.safe_dump(value).split()[0])


def preset_path(name: str) -> Path:
    """The shipped `config/NAME.yaml`, in a checkout or an installation."""
    package = Path(__file__).resolve().parent
    folders = [package.parent / "config"]
    folders += [prefix / "share" / PACKAGE / "config" for prefix in package.parents]
    for folder in folders:
        if (folder / f"{name}.yaml").is_file():
            return folder / f"{name}.yaml"
    raise InputError(f"no preset named {name} is installed")
