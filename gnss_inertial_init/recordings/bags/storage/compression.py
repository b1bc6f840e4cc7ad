"""The compressions that bags use."""

from __future__ import annotations

import bz2
import importlib
import sys
from typing import Any

from ....errors import InputError

MAX_CHUNK = 1 << 29  # bytes; recorders make chunks of about one megabyte, or of one message
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"


def zstd() -> Any:
    package = "compression" if sys.version_info >= (3, 14) else "backports"
    return importlib.import_module(f"{package}.zstd")


def inflated(data: bytes, compression: str, limit: int = MAX_CHUNK) -> bytes:
    """As much as the data holds, even if it is cut short. Raises ValueError if it is damaged."""
    damage: tuple[type[Exception], ...] = (OSError, EOFError, RuntimeError)
    decompressor: Any
    if compression == "zstd":
        decompressor, damage = zstd().ZstdDecompressor(), (zstd().ZstdError,)
    elif compression == "lz4":
        decompressor = importlib.import_module("lz4.frame").LZ4FrameDecompressor()
    elif compression == "bz2":
        decompressor = bz2.BZ2Decompressor()
    else:
        raise InputError(f"its compression {compression[:20]!r} is not zstd, lz4 or bz2")
    parts: list[bytes] = []
    try:
        while not parts or not (decompressor.eof or decompressor.needs_input or not parts[-1]):
            parts.append(decompressor.decompress(b"" if parts else data, 1 << 22))
            if sum(map(len, parts)) > limit:
                raise InputError(f"it has a record that unpacks to over {limit >> 20} MiB")
    except damage as error:
        raise ValueError(str(error)) from error
    return b"".join(parts)
