"""The tables in ArduPilot's DataFlash files, binary or as text."""

from __future__ import annotations

import array
import contextlib
import os
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from pymavlink import DFReader

from ...errors import InputError
from ...text import read_lines
from ..common.packed import Source, is_whole, on_disk, size_of
from .conventions import Data

BLOCK = 512  # bytes; a card is written in whole blocks, wherever in a message they end
PADDING = 528  # bytes that a log on a flash chip may have after its last message


@dataclass
class Log:
    tables: dict[str, Data] = field(default_factory=dict)  # the wanted ones
    names: set[str] = field(default_factory=set)  # of all that have messages
    # Each value of a parameter, after its TimeUS, which is zero in logs that have none.
    parameters: dict[str, list[tuple[float, float]]] = field(default_factory=dict)
    whole: bool = True


def read_log(
    path: Source, binary: bool, wanted: Collection[str], on_progress: Callable[[float], None]
) -> Log:
    try:
        if binary:
            log = _read_binary(on_disk(path), wanted, on_progress)
        else:
            log = _read_text(path, wanted, on_progress)
    except (InputError, OSError, MemoryError):
        raise
    except Exception as error:  # pymavlink raises many kinds
        raise InputError(f"cannot read {path} as an ArduPilot log: {error}") from error
    log.whole &= is_whole(path)
    return log


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    """pymavlink prints a line for each bad byte, from Python and from C."""
    saved = os.dup(2)
    try:
        with open(os.devnull, "w") as null:
            os.dup2(null.fileno(), 2)
            with contextlib.redirect_stdout(null), contextlib.redirect_stderr(null):
                yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)


def _read_binary(path: Path, wanted: Collection[str], on_progress: Callable[[float], None]) -> Log:
    """pymavlink finds the messages, and numpy takes whole columns of them.

    pymavlink's object for each message makes a whole replay of a 1 kHz IMU about 1.7 times as slow.
    """
    with _quietly():
        file = DFReader.DFReader_binary(str(path), zero_time_base=True)
    with contextlib.closing(file):
        log, end, used, size = Log(), 0, 0, file.data_len
        for number, layout in file.formats.items():
            starts = [start for start in file.offsets[number] if start + layout.len <= size]
            if not starts:
                continue
            end, used = max(end, starts[-1] + layout.len), used + len(starts) * layout.len
            on_progress(used / size)
            log.names.add(layout.name)
            if layout.name in (*wanted, "PARM"):
                rows = b"".join([file.data_map[start + 3 : start + layout.len] for start in starts])
                log.tables[layout.name] = _unpacked(rows, layout)
        log.whole = used == end and _is_proper_end(file.data_map[end:], size)
    if data := log.tables.pop("PARM", None):
        times = data.get("TimeUS", 0 * data["Value"])
        for name, time, value in zip(data["Name"].tolist(), times, data["Value"], strict=True):
            name = name.partition(b"\0")[0].decode(errors="replace")
            log.parameters.setdefault(name, []).append((time, value))
    return log


def _is_proper_end(rest: bytes, size: int) -> bool:
    """Switching off ends a log within a message. A copy that broke off ends within a block too."""
    written = rest.rstrip(b"\0\xff")
    if not written.startswith(b"\xa3"):
        return len(written) <= PADDING
    return len(written) < 256 and size % BLOCK == 0


def _unpacked(rows: bytes, layout: Any) -> Data:
    codes = [DFReader.FORMAT_TO_STRUCT[letter] for letter in layout.format]
    kinds = [f"S{code[:-1]}" if code.endswith("s") else f"<{code}" for code, _, _ in codes]
    table = np.frombuffer(rows, list(zip(layout.columns, kinds, strict=True)))
    return {
        name: table[name]
        if code.endswith("s")
        else table[name].astype(float) / round(1 / (scale or 1))
        for name, (code, scale, _) in zip(layout.columns, codes, strict=True)
    }


def _read_text(path: Source, wanted: Collection[str], on_progress: Callable[[float], None]) -> Log:
    """Mission Planner's export: a message a line, already scaled, its columns named by FMT."""
    titles: dict[str, list[str]] = {}
    before: dict[str, str] = {}
    values = {name: array.array("d") for name in wanted}
    log, done, size = Log(), 0, size_of(path)
    for number, line in enumerate(read_lines(path)):
        done += len(line)
        if not number & 4095:
            on_progress(done / size)
        name, _, rest = line.replace("\N{NO-BREAK SPACE}", " ").partition(",")
        if (name := name.strip()) == "FMT" and len(cells := _cells(rest)) > 4:
            titles[cells[2]] = cells[4:]
        elif name in titles:
            log.names.add(name)
            if name == "PARM":
                _note_parameter(log, dict(zip(titles[name], _cells(rest), strict=False)))
            elif name in values:
                try:
                    row = [float(cell) for cell in rest.rstrip(", \t\n").split(",")]
                except ValueError:
                    row = []
                # An editor may drop the last newline, but only a cut shortens the last number.
                ended = line[-1] == "\n" or _last_width(rest) >= _last_width(before.get(name, ""))
                if len(row) == len(titles[name]) and ended:
                    values[name].extend(row)
                    before[name] = rest
                else:
                    log.whole = False
    log.tables = {
        name: dict(zip(titles[name], np.reshape(part, (-1, len(titles[name]))).T, strict=True))
        for name, part in values.items()
        if part
    }
    return log


def _cells(text: str) -> list[str]:
    return re.split(r"\s*,\s*", text.strip(", \t\n"))


def _last_width(text: str) -> int:
    return len(_cells(text)[-1])


def _note_parameter(log: Log, cells: dict[str, str]) -> None:
    with contextlib.suppress(KeyError, ValueError):
        entry = float(cells.get("TimeUS", 0)), float(cells["Value"])
        log.parameters.setdefault(cells["Name"], []).append(entry)
