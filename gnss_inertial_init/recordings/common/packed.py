"""Compressed files and the members of a zip, each unpacked into a temporary file when opened."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import os
import tempfile
import weakref
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path, PurePosixPath
from typing import Any, BinaryIO

from ...errors import InputError

MOST_BYTES = 1 << 30  # hours of any autopilot's log, or ten hours of a 200 Hz IMU as text
MOST_RATIO = 50  # sensor data packs to no less than about a tenth
ALWAYS_ALLOWED = 64 << 20  # bytes, whatever the ratio
BLOCK = 1 << 18  # bytes
# At the end of a file, more than a trailer has. They pass for padding, but are more often streams
# that a power loss or a broken download left unwritten.
LOST_ZEROS = 16
ZIP_MAGIC = b"PK\3\4"
SUFFIXES = (".gz", ".bz2", ".xz", ".zip")
_GZIP, _BZIP2, _XZ = _MAGICS = b"\x1f\x8b", b"BZh", b"\xfd7zXZ"
# zipfile raises RuntimeError for a password and for a compression that it lacks.
_DAMAGE = (OSError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)


@dataclass(frozen=True)
class Packed:
    archive: Path
    member: str = ""  # of a zip

    def __str__(self) -> str:
        return f"{self.archive}/{self.member}" if self.member else str(self.archive)

    @property
    def name(self) -> str:
        return PurePosixPath(self.member).name or self.archive.name

    @property
    def stem(self) -> str:
        return plain_name(self).stem

    def open(self, mode: str = "rb") -> BinaryIO:
        return self.copy.open("rb")

    def start(self, size: int) -> bytes:
        """Unpacks no more than that, so that a zip's other files cost nothing."""
        data = b""
        with closing(self._blocks()) as blocks, suppress(EOFError, StopIteration):
            while len(data) < size:
                data += next(blocks)[0]
        return data[:size]

    @property
    def copy(self) -> Path:
        """The unpacked file, which is removed with this object."""
        return self._unpacked[0]

    @property
    def whole(self) -> bool:
        return self._unpacked[1]

    @cached_property
    def _unpacked(self) -> tuple[Path, bool]:
        if self.member:  # only a zip states the size beforehand
            with open_zip(self.archive) as archive:
                entry = archive.getinfo(self.member)
            self._check(entry.file_size, entry.compress_size)
        try:
            descriptor, name = tempfile.mkstemp()
            weakref.finalize(self, Path(name).unlink, missing_ok=True)
            with os.fdopen(descriptor, "wb") as copy:
                for part, packed_size in self._blocks():
                    self._check(copy.tell() + len(part), packed_size)
                    copy.write(part)
        except EOFError:
            return Path(name), False
        except OSError as error:
            raise no_room(self, error) from error
        with self.archive.open("rb") as file:
            file.seek(-min(LOST_ZEROS, self.archive.stat().st_size), io.SEEK_END)
            return Path(name), bool(self.member) or any(file.read())

    def _check(self, size: int, packed_size: int) -> None:
        limit = min(MOST_BYTES, max(ALWAYS_ALLOWED, MOST_RATIO * packed_size))
        if size > limit:
            raise InputError(
                f"{self} unpacks to over {limit >> 20} MiB"
                + f", at more than {MOST_RATIO} times its packed size" * (limit < MOST_BYTES)
                + "; if it is a recording, unpack it first"
            )

    def _blocks(self) -> Generator[tuple[bytes, int], None, None]:
        """Each with the packed bytes read so far. Checks no limit; raises EOFError at a cut."""
        try:
            with self.archive.open("rb") as file:
                for part in self._parts(file):
                    yield part, file.tell()
        except _DAMAGE as error:
            cause = getattr(error, "strerror", None) or error
            cause = "it needs a password" if "password" in str(cause) else cause
            raise InputError(f"cannot unpack {self}: {cause}") from error

    def _parts(self, file: io.BufferedReader) -> Iterator[bytes]:
        magic = file.peek(8)
        if not self.member and not magic.startswith(_GZIP):
            new = bz2.BZ2Decompressor if magic.startswith(_BZIP2) else lzma.LZMADecompressor
            yield from _streams(file, new)
            return
        stream: Any = zipfile.ZipFile(file).open(self.member) if self.member else gzip.open(file)  # noqa: SIM115
        with stream:
            yield from iter(partial(stream.read1, BLOCK), b"")


def _streams(file: BinaryIO, new_decompressor: Callable[[], Any]) -> Iterator[bytes]:
    """The streams of a bzip2 or xz file, of which parallel compressors write many.

    `bz2.open` and `lzma.open` would take a damaged later stream for the end, and say nothing.
    """
    data = b""
    while data := data or file.read(io.DEFAULT_BUFFER_SIZE):
        if not (data := data.lstrip(b"\0")):  # padding
            continue
        decompressor = new_decompressor()
        while not decompressor.eof:
            if decompressor.needs_input and not (data := data or file.read(io.DEFAULT_BUFFER_SIZE)):
                raise EOFError
            part, data = decompressor.decompress(data, BLOCK), b""
            if part:
                yield part
        data = decompressor.unused_data


Source = Path | Packed


def unpacked(file: Source) -> Source:
    """What a compressed file or a zip of one file holds; any other file as it is."""
    if isinstance(file, Packed) or not file.is_file():
        return file
    magic = start_of(file, 8)
    if magic.startswith(ZIP_MAGIC) and len(found := members(file)) == 1:
        return found[0]
    return Packed(file) if magic.startswith(_MAGICS) else file


def members(path: Path) -> list[Packed]:
    """A zip's files, without those that an archiver or a file manager adds."""
    with open_zip(path) as archive:
        found = [Packed(path, name) for name in sorted(set(archive.namelist())) if name]
    return [
        file
        for file in found
        if not (file.member.endswith("/") or file.name.startswith(".") or "__MACOSX" in file.member)
    ]


def open_zip(path: Path) -> zipfile.ZipFile:
    try:
        return zipfile.ZipFile(path)
    except (zipfile.BadZipFile, NotImplementedError, UnicodeDecodeError) as error:
        raise InputError(f"{path} is a damaged or incomplete zip; download it again") from error


def plain_name(file: Source) -> PurePosixPath:
    name = PurePosixPath(file.name)
    return PurePosixPath(name.stem) if name.suffix.lower() in SUFFIXES else name


def start_of(file: Source, size: int) -> bytes:
    if isinstance(file, Packed):
        return file.start(size)
    with file.open("rb") as opened:
        return opened.read(size)


def size_of(file: Source) -> int:
    return on_disk(file).stat().st_size


def is_whole(file: Source) -> bool:
    return not isinstance(file, Packed) or file.whole


def on_disk(file: Source) -> Path:
    return file.copy if isinstance(file, Packed) else file


def no_room(file: Source, error: OSError) -> InputError:
    return InputError(
        f"reading {file} needs room in {tempfile.gettempdir()}: {error.strerror};"
        " free some, or set TMPDIR to another folder"
    )
