"""The topics of a bag that can serve as a heading source."""

from __future__ import annotations

import re
import struct
from collections.abc import Callable
from functools import partial
from typing import Any

from ... import headings, px4
from ...config import HeadingConfig
from ...errors import InputError
from ..common import px4_tables
from ..common.recording import HeadingSources, Readings
from .storage import messages, px4_layouts
from .storage.px4_topic import Px4Topic
from .storage.topics import Topics

TOPIC = "/heading"  # written by `convert`
_OF_PX4 = f"px4_msgs/{px4.HEADING_TYPE}"
_KINDS = (*map(messages.type_name, headings.TYPES.values()), _OF_PX4)
_LIKELY = re.compile(r"(heading|hdg|yaw)(_v\d+)?$", re.IGNORECASE)


def sources(topics: Topics, asked: str | None) -> HeadingSources:
    """Those that their names suggest, and the one asked for, which `topics` has kept whole."""
    found: HeadingSources = {
        name: partial(px4_tables.headings, topic.with_heading)
        for name, topic in topics.of(*px4_layouts.RECEIVERS).items()
        if isinstance(topic, Px4Topic) and topic.with_heading
    }
    for name, kind in sorted(topics.types.items()):
        if kind in _KINDS and (name in topics.whole or _LIKELY.search(name)):
            found[name] = partial(_read, topics, name)
    if asked in topics.types and asked not in found:
        raise InputError(
            f"{asked} ({topics.types[asked]}) holds no heading; one is read from PX4's GNSS"
            f" messages, or from {', '.join(_KINDS)}"
        )
    return found


def _read(topics: Topics, name: str, config: HeadingConfig) -> Readings:
    kind = topics.types[name]
    decode = _px4_decoder(name, topics.definitions[name]) if kind == _OF_PX4 else _decoder(kind)
    try:
        decoded = [(time_ns, decode(data, ros1)) for time_ns, data, ros1 in topics.whole[name]]
    except Exception as error:  # rosbags raises many kinds
        raise InputError(f"the messages on {name} are not readable as {kind}") from error
    if kind == _OF_PX4:
        return px4_tables.headings([message for _, message in decoded], config)
    manual = headings.is_by_hand(name) and kind == messages.type_name(headings.TYPES["degrees"])
    read = headings.by_hand if manual else headings.from_message
    return Readings([read(message, config, time_ns) for time_ns, message in decoded])


def _decoder(kind: str) -> Callable[[bytes, bool], Any]:
    from .encoding import STORE

    name = kind.replace("/", "/msg/")
    return lambda data, ros1: STORE.deserialize_cdr(
        STORE.ros1_to_cdr(data, name) if ros1 else data, name
    )


def _px4_decoder(name: str, definition: str) -> Callable[[bytes, bool], Any]:
    if not (fields := px4_layouts.defined(_OF_PX4, definition)):
        raise InputError(f"the bag does not define {name}; record it as MCAP, or use the .ulg")
    unpack = px4_layouts.Unpacker(fields, "<", True)

    def decode(data: bytes, ros1: bool) -> Any:
        if not 0 <= len(data) - 4 - unpack.size < 4:
            raise struct.error("not the size of its definition")
        return unpack(data, 4)

    return decode
