"""Text files, whatever their encoding and line ends.

The standard library tells UTF-8, UTF-16 and UTF-32 apart. Code pages are not guessed: a table of
numbers has too few letters for that, and a wrong guess would turn a unit's degree sign into a
letter.
"""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from json import detect_encoding
from typing import BinaryIO, Literal, Protocol

from .errors import InputError

MAX_LINE = 65_536  # characters
MOST_BLANK_LINES = 1 << 20  # a spreadsheet may save all of a sheet's empty rows, and has no more
_DIGIT = re.compile(r"\d")


class File(Protocol):
    """A path, or something in an archive."""

    def open(self, mode: Literal["rb"]) -> BinaryIO: ...


def read_lines(path: File) -> Iterator[str]:
    """Each line with its newline, which only the last may lack."""
    blank = 0
    with _opened(path) as text:
        while line := text.readline(MAX_LINE):
            if "\0" in line:  # a power loss leaves the rest of the file as zeros
                line, _, rest = line.partition("\0")
                while not rest.strip("\0"):
                    if not (rest := text.read(MAX_LINE)):
                        yield line
                        return
                raise InputError(f"{path} is not text: it holds zero bytes")
            if len(line) == MAX_LINE:
                raise InputError(f"{path} has a line of over {MAX_LINE} characters")
            if not _DIGIT.search(line) and (blank := blank + 1) > MOST_BLANK_LINES:
                raise InputError(
                    f"{path} has over {MOST_BLANK_LINES} lines that are blank or hold no number"
                )
            yield line


@contextmanager
def _opened(path: File) -> Iterator[io.TextIOWrapper]:
    try:
        with path.open("rb") as file:
            encoding = detect_encoding(file.read(4))
        errors = "surrogateescape" if encoding.startswith("utf-8") else "replace"
        with path.open("rb") as file, io.TextIOWrapper(file, encoding, errors) as text:
            yield text
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error


def decode(raw: bytes) -> str:
    """For text whose meaning is in ASCII, so that a comment's unknown code page does no harm."""
    return raw.decode(detect_encoding(raw), "replace").replace("\N{NO-BREAK SPACE}", " ")
