"""What PX4's and ArduPilot's logs share: numbered sensors, and the way that they are refused."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager

from ...errors import InputError
from ..common.listing import listing
from ..common.packed import Source


class Absent(InputError):
    """A log has no sensor of some kind, so it is worth saying what it has."""


@contextmanager
def explained(path: Source, whole: bool, contents: Callable[[], Iterable[str]]) -> Iterator[None]:
    """Says which log lacks something, and whether that may be because it is cut short."""
    try:
        yield
    except (InputError, KeyError) as error:
        cause = f"it has no field {error}" if isinstance(error, KeyError) else str(error)
        if isinstance(error, Absent):
            cause += f"; it has {listing(contents(), 'no messages')}"
        raise InputError(
            f"cannot use {path}: {cause}{'' if whole else '; it is cut short'}"
        ) from error


def choose(present: Collection[str], asked: str | None, usual: Sequence[str], what: str) -> str:
    """The stream that the user asked for, or else the first of the usual ones that is there."""
    for name in [asked, f"{asked}[0]"] if asked else [*usual, *present]:
        if name in present:
            return name
    if asked and present:
        raise InputError(f"it has no {what} named {asked}, only {', '.join(present)}")
    raise Absent(f"it has no {what} data ({' or '.join(usual).replace('[0]', '')})")
