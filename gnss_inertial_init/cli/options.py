"""The options that set parameters. The node has them too, so no reader is imported here."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from ..config import Config
from ..errors import InputError
from ..parameters import parse_assignment, preset_path, read_parameter_file

if TYPE_CHECKING:
    from ..recordings import Recording


def add_parameter_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("parameters").add_argument
    add("--params", metavar="FILE", help="a parameter file, or the name of a preset such as paper")
    add(
        "--set", action="append", default=[], metavar="NAME=VALUE", dest="assignments",
        help="change one parameter; may be repeated",
    )  # fmt: skip


def config_from(arguments: argparse.Namespace, recording: Recording | None = None) -> Config:
    """The defaults, then what the recording implies, then --params, then --set."""
    implied = recording.parameters if recording else {}
    return Config().with_values({**implied, **given_parameters(arguments)})


def given_parameters(arguments: argparse.Namespace) -> dict[str, object]:
    """What the user set, by dotted name. Empty for a command without these options."""
    values: dict[str, object] = {}
    if name := getattr(arguments, "params", None):
        path = Path(name)
        if name.isidentifier() and not path.is_file():
            try:
                path = preset_path(name)
            except InputError as error:
                raise InputError(f"{name} is neither a parameter file nor a preset") from error
        values.update(read_parameter_file(path, Config().definitions()))
    values.update(map(parse_assignment, getattr(arguments, "assignments", ())))
    return values
