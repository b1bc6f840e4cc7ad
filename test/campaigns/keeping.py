"""Keeps finished runs on disk, so that a full run that was stopped goes on where it was."""

import functools
import hashlib
import os
import pickle
import platform
import re
from collections.abc import Callable, Iterable
from importlib.metadata import version
from pathlib import Path

import gnss_inertial_init
from gnss_inertial_init.evaluation import scoring

FOLDER = "GNSS_INERTIAL_KEPT_RUNS"  # an environment variable, so that the workers have it too
SOURCES = (Path(gnss_inertial_init.__file__).parent, Path(__file__).parent)


def code_key(sources: Iterable[Path] = SOURCES) -> str:
    """Changes with the package, the campaigns, Python and the numerical libraries."""
    parts = [platform.python_version(), *map(version, ("gtsam", "numpy", "scipy"))]
    for folder in sources:
        for path in sorted(folder.rglob("*.py")):
            if not path.name.startswith("test_"):
                parts += [str(path.relative_to(folder)), path.read_text("utf-8")]
    return _digest(parts)[:16]


def kept(function: Callable) -> Callable:
    """For a function of one argument, whose `repr` holds all that the result depends on."""

    @functools.wraps(function)
    def keeping(argument):
        if not (folder := os.environ.get(FOLDER)):
            return function(argument)
        text = repr(argument)
        recordings = [_state(path) for path in re.findall(r"""Path\(['"](.*?)['"]\)""", text)]
        file = Path(folder, _digest([function.__name__, text, recordings]))
        if file.exists():
            return pickle.loads(file.read_bytes())
        result = function(argument)
        unfinished = file.with_suffix(f".{os.getpid()}")  # a stop must not leave half a result
        unfinished.write_bytes(pickle.dumps(result))
        unfinished.replace(file)
        return result

    return keeping


@kept
def perform(run: scoring.Run) -> scoring.Outcome:
    return scoring.perform(run)


def _state(recording: str) -> list[tuple[int, int]]:
    """The size and date of each of its files."""
    files = [Path(recording), *sorted(Path(recording).rglob("*"))]
    return [(file.stat().st_size, file.stat().st_mtime_ns) for file in files if file.is_file()]


def _digest(parts: list) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()
