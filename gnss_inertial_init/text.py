"""Text files, whatever their encoding and line ends."""

from __future__ import annotations

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO, Literal, Protocol

from .errors import InputError

MAX_LINE = 65_536  # characters
BLOCK = 1 << 20  # characters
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


def read_blocks(path: File, skipped_lines: int) -> Iterator[str]:
    """Many lines at a time, unchecked: where a block lacks its last newline, use `read_lines`."""
    with _opened(path) as text:
        for _ in range(skipped_lines):
            text.readline(MAX_LINE)
        while block := text.read(BLOCK):
            yield block + text.readline(MAX_LINE)


@contextmanager
def _opened(path: File) -> Iterator[io.TextIOWrapper]:
    try:
        with path.open("rb") as file:
            encoding = _encoding_of(file.read(256))
        errors = "surrogateescape" if encoding == "utf-8-sig" else "replace"
        with path.open("rb") as file, io.TextIOWrapper(file, encoding, errors) as text:
            yield text
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error


def decode(raw: bytes) -> str:
    """For text whose meaning is in ASCII, so that a comment's unknown code page does no harm."""
    return raw.decode(_encoding_of(raw[:256]), "replace").replace("\N{NO-BREAK SPACE}", " ")


def _encoding_of(start: bytes) -> str:
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8-sig"
