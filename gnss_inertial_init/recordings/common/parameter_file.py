"""The parameters that a recording needs, kept in its folder as a ROS 2 parameter file."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path

from ...config import Config
from ...errors import InputError
from ...parameters import PACKAGE, Value, read_parameter_file, yaml_literal
from .packed import Source

FILE_NAME = f"{PACKAGE}.yaml"


def read_parameters(folder: Path, zipped: Iterable[Source] = ()) -> dict[str, object]:
    """A file among the `zipped` ones comes before that of the folder in which the zip lies."""
    path = next((file for file in zipped if file.name == FILE_NAME), folder / FILE_NAME)
    if isinstance(path, Path) and not path.is_file():
        return {}
    values = read_parameter_file(path)
    try:
        return dict(_checked(values))
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def write_parameters(values: Mapping[str, object], folder: Path) -> None:
    if lines := [
        f"    {name}: {yaml_literal(value)}\n" for name, value in _checked(values).items()
    ]:
        (folder / FILE_NAME).write_text("/**:\n  ros__parameters:\n" + "".join(lines), "utf-8")


def _checked(values: Mapping[str, object]) -> dict[str, Value]:
    typed = Config().with_values(values).values()
    return {name: typed[name] for name in values}
