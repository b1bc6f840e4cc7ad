"""The messages in a ground station's telemetry log: MAVLink packets, each after its time."""

from __future__ import annotations

import array
import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from pymavlink.dialects.v20 import common

from ..common.packed import Source, is_whole
from .conventions import Data

Sender = tuple[int, int]  # system and component
_TIME = 8  # bytes of Unix microseconds before each packet
_PACKET = re.compile(rb"\0[\0-\7].{6}[\xfd\xfe].{7}", re.DOTALL)
_NAMES = {kind.id: kind.msgname for kind in common.mavlink_map.values()}


@dataclass
class Log:
    tables: dict[Sender, dict[str, Data]] = field(default_factory=dict)  # the wanted ones
    names: set[str] = field(default_factory=set)  # of all that have messages
    parameters: dict[tuple[Sender, str], float] = field(default_factory=dict)  # the last of each
    damaged: int = 0  # wanted packets with a wrong checksum
    whole: bool = True


def read_log(
    path: Source, wanted: Mapping[str, Sequence[str]], on_progress: Callable[[float], None]
) -> Log:
    """Each wanted message's fields, with its `arrival` in seconds and its `place` in the file.

    pymavlink decodes and checks those messages. Its own file reader takes a path for an
    address, decodes every packet, and cannot read from an archive.
    """
    with path.open("rb") as file:
        data = file.read()
    log, decoder = Log(), common.MAVLink(None)
    at = done = count = 0  # `at` is where the search goes on; `done` ends the last sound packet
    rows: dict[tuple[Sender, str], array.array[float]] = defaultdict(lambda: array.array("d"))
    while found := _PACKET.search(data, at):
        start, at, count = found.start() + _TIME, found.start() + 1, count + 1
        if not count & 4095:
            on_progress(at / len(data))
        number, length = _number_and_length(data[start : start + common.HEADER_LEN_V2])
        name, end = _NAMES.get(number, ""), start + length
        if end > len(data):
            continue
        if name in wanted or name == "PARAM_VALUE":
            try:
                message = decoder.decode(bytearray(data[start:end]))
            except common.MAVError:
                log.damaged += 1
                continue
            sender = message.get_srcSystem(), message.get_srcComponent()
            if isinstance(message, common.MAVLink_param_value_message):
                log.parameters[sender, message.param_id] = message.param_value
            else:
                arrival = int.from_bytes(found[0][:_TIME], "big") / 1e6
                rows[sender, name].extend(
                    [arrival, start, *(getattr(message, key) for key in wanted[name])]
                )
        elif end < len(data) and not _PACKET.match(data, end):
            continue  # its length is in doubt, so the search goes on inside it
        log.names.add(name)
        at = done = end
    log.whole = is_whole(path) and not data[done:].strip(b"\0")
    for (sender, name), values in rows.items():
        titles = "arrival", "place", *wanted[name]
        columns = np.reshape(values, (-1, len(titles))).T
        log.tables.setdefault(sender, {})[name] = dict(zip(titles, columns, strict=True))
    log.names.discard("")
    return log


def _number_and_length(header: bytes) -> tuple[int, int]:
    """The message's number and the packet's bytes, from the first ten of them."""
    if header[0] == common.PROTOCOL_MARKER_V1:
        return header[5], common.HEADER_LEN_V1 + header[1] + 2
    signature = common.MAVLINK_SIGNATURE_BLOCK_LEN * (header[2] & common.MAVLINK_IFLAG_SIGNED)
    return int.from_bytes(header[7:10], "little"), common.HEADER_LEN_V2 + header[1] + 2 + signature
