"""Output that replaces the old whole, or not at all.

A rename replaces one file atomically. These are several, in a folder that may hold others.
"""

from __future__ import annotations

import errno
import os
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def staged(folder: Path, outdated: Collection[str] = ()) -> Iterator[Path]:
    """An empty folder, whose contents move into `folder` if the block ends without an error.

    The `outdated` names are removed then too, so that no file of an earlier run stays beside them.
    """
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder, prefix=".partial-") as staging:
        new, old = Path(staging, "new"), Path(staging, "old")
        new.mkdir()
        old.mkdir()
        yield new
        written = sorted(os.listdir(new))
        replaced = [name for name in {*written, *outdated} if os.path.lexists(folder / name)]
        for name in replaced:
            if (folder / name).is_dir() and not (new / name).is_dir():
                raise IsADirectoryError(errno.EISDIR, f"{name} is a folder")
        _move_all(
            [(folder / name, old / name) for name in replaced]
            + [(new / name, folder / name) for name in written]
        )


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """Undoes them on an error or a signal."""
    begun = []
    try:
        for source, target in moves:
            begun.append((source, target))
            source.rename(target)
    except BaseException:
        for source, target in reversed(begun):
            if not os.path.lexists(source):
                target.rename(source)
        raise
