"""The parameters that a recording needs, kept in its folder as a ROS 2 parameter file."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import yaml

from ...config import Config
from ...errors import InputError
from ...parameters import PACKAGE, read_parameter_file

FILE_NAME = f"{PACKAGE}.yaml"


def read_parameters(folder: Path) -> dict[str, object]:
    path = folder / FILE_NAME
    if not path.is_file():
        return {}
    values = read_parameter_file(path)
    try:
        return _checked(values)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def write_parameters(values: Mapping[str, object], folder: Path) -> None:
    path = folder / FILE_NAME
    if values:
        document = {"/**": {"ros__parameters": _checked(values)}}
        path.write_text(yaml.safe_dump(document, default_flow_style=None), encoding="utf-8")
    else:
        path.unlink(missing_ok=True)


def _checked(values: Mapping[str, object]) -> dict[str, object]:
    typed = Config().with_values(values).values()
    return {name: typed[name] for name in values}
