"""All the topics that one pass over a bag meets."""

from __future__ import annotations

import itertools
from collections.abc import Callable

from . import messages, px4_layouts
from .px4_topic import Px4Topic
from .topic import OrientedImu, Topic, Whole


class Topics:
    """Collects the topics that `wanted(name, type)` asks for, and the names and types of all."""

    def __init__(
        self,
        wanted: Callable[[str, str], bool],
        oriented: str | None = None,
        whole: str | None = None,
    ) -> None:
        """Of the IMU topic `oriented`, the orientations are kept as well. Of any topic that is
        called `whole`, in upper or lower case, the messages and their definition are."""
        self._oriented, self._whole = oriented, whole and whole.lower()
        self.whole: dict[str, list[Whole]] = {}
        self.definitions: dict[str, str] = {}
        self.types: dict[str, str] = {}
        self.warnings: list[str] = []
        self._kept: dict[tuple[str, str], Topic] = {}
        self._wanted, self._places = wanted, itertools.count()

    def declare(self, name: str, kind: str, definition: str = "") -> Topic | None:
        name, kind = "/" + name.lstrip("/"), messages.type_name(kind)
        self.types[name] = kind
        if (name, kind) not in self._kept and self._wanted(name, kind):
            if kind in px4_layouts.KINDS:
                self._kept[name, kind] = Px4Topic(name, kind, self._places, definition)
            elif (name, kind) == (self._oriented, messages.IMU):
                self._kept[name, kind] = OrientedImu(name, self._places)
            elif kind in messages.LAYOUTS:
                self._kept[name, kind] = Topic(name, kind, self._places)
        topic = self._kept.get((name, kind))
        if name.lower() == self._whole:
            topic = topic or Topic(name, kind, itertools.count(), messages.OPAQUE)
            topic.whole, self.definitions[name] = self.whole.setdefault(name, []), definition
        return topic

    def of(self, *kinds: str) -> dict[str, Topic]:
        """The topics of these types that have messages."""
        kept = sorted(self._kept.items())
        return {name: topic for (name, kind), topic in kept if kind in kinds and topic.usable}

    def empty(self) -> set[str]:
        """Of the collected ones."""
        return {topic.name for topic in self._kept.values() if not topic.count + topic.unreadable}

    def unreadable(self) -> list[str]:
        return [warning for topic in self._kept.values() for warning in topic.warnings()]
