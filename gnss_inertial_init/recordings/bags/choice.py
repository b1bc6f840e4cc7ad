"""Which of a bag's topics are the IMU and the receiver."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ... import px4
from ...parameters import PACKAGE
from ..common.listing import listing
from .storage import px4_layouts
from .storage.messages import FIX, IMU, PVT
from .storage.topic import Topic
from .storage.topics import Topics

# How MAVROS's topics end: that of the autopilot's filter, and the sensor's own.
_MAVROS_RAW = {"/data": "/data_raw", "/global": "/raw/fix"}
_OWN = re.compile(rf"/origin$|/{PACKAGE}/imu$|heading$")  # the last has no rates


class Choice:
    """Takes what was asked for, or what is usual, or the only one. Else it notes a problem."""

    def __init__(self, topics: Topics) -> None:
        self._topics = topics
        standard = _sensors(topics, IMU), _sensors(topics, FIX) or topics.of(PVT)
        of_px4 = topics.of(px4_layouts.COMBINED), topics.of(*px4_layouts.RECEIVERS)
        self.imus, self.receivers = standard[0] | of_px4[0], standard[1] | of_px4[1]
        # One stack's pair comes before a mixture, such as PX4's receiver with a camera's IMU.
        pairs = [pair for pair in (standard, of_px4) if all(pair)] + [(self.imus, self.receivers)]
        self._likely = {*pairs[0][0], *pairs[0][1]}
        self.problems: list[str] = []
        self._passed_over: dict[str, str] = {}

    def imu(self, asked: str | None, usual: Sequence[str], partner: str | None) -> Topic | None:
        return self._choose(self.imus, asked, usual, partner, IMU, "--imu-topic")

    def receiver(
        self, asked: str | None, usual: Sequence[str], partner: str | None
    ) -> Topic | None:
        return self._choose(self.receivers, asked, usual, partner, FIX, "--fix-topic")

    def warnings(self) -> list[str]:
        if not self._passed_over:
            return []
        return [
            f"of MAVROS's topics, using the sensors' own {' and '.join(self._passed_over)}, not the"
            f" autopilot's filtered {' and '.join(self._passed_over.values())}"
        ]

    def contents(self) -> str:
        types = sorted(self._topics.types.items())
        empty = self._topics.empty()
        described = [f"{name} ({kind}{', empty' * (name in empty)})" for name, kind in types]
        return f"its topics are {listing(described)}" if types else "it has no topics"

    def is_fused(self, receiver: Topic) -> bool:
        return receiver.name.endswith("/global") and self._is_mavros(receiver.name)

    def _choose(
        self,
        topics: dict[str, Topic],
        asked: str | None,
        usual: Sequence[str],
        partner: str | None,
        kind: str,
        option: str,
    ) -> Topic | None:
        if asked and (named := self._topics.of(kind).get(absolute(asked))):
            return named
        for name in [absolute(asked)] if asked else usual:
            if name in topics:
                return topics[name]
        names = [name for name in topics if name in self._likely]
        if partner and (vehicle := _vehicle(absolute(partner))):
            names = [name for name in topics if _vehicle(name) == vehicle] or names
        best = [name for name in names if not self._better(name, names)]
        if len(best) == 1 and not asked:
            for name in names:
                if self._is_mavros(name) and self._better(name, names):
                    self._passed_over[best[0]] = name
            return topics[best[0]]
        found = ", ".join(f"{name} ({topic.count} messages)" for name, topic in topics.items())
        if topics and all(topic.kind in px4_layouts.KINDS for topic in topics.values()):
            kind = " or ".join(sorted({topic.kind for topic in topics.values()}))
        if not topics:
            self.problems.append(f"no {kind} messages")
        elif asked:
            self.problems.append(f"no {kind} messages on {asked}, only on {found}")
        else:
            self.problems.append(f"several {kind} topics: choose with {option} from {found}")
        return None

    def _better(self, name: str, others: Sequence[str]) -> bool:
        """Whether the same vehicle has a topic that is to be preferred."""
        ranks = list(px4.FIX_TOPICS)
        if (plain := px4.plain_name(name)) in ranks:
            earlier, folder = ranks[: ranks.index(plain)], name.rpartition("/")[0]
            return any(
                px4.plain_name(o) in earlier and o.rpartition("/")[0] == folder for o in others
            )
        return self._is_mavros(name) and any(
            name.endswith(filtered) and name.removesuffix(filtered) + raw in others
            for filtered, raw in _MAVROS_RAW.items()
        )

    def _is_mavros(self, name: str) -> bool:
        """Its node may have been given any name."""
        positions = f"{_vehicle(name)}global_position/"
        return "mavros" in name or any(other.startswith(positions) for other in self._topics.types)


def _sensors(topics: Topics, kind: str) -> dict[str, Topic]:
    """Without a heading source and the node's own outputs, which a vehicle's bag has too."""
    return {name: topic for name, topic in topics.of(kind).items() if not _OWN.search(name)}


def absolute(name: str) -> str:
    return "/" + name.lstrip("/")


def _vehicle(name: str) -> str:
    """The namespace that one autopilot's topics share; empty for any other topic."""
    found = re.match(
        r"(.*/)(?:imu/data(?:_raw)?$|global_position/)|(.*/fmu/)|(.*/ap/(?:v\d+/)?)", name
    )
    return next(filter(None, found.groups())) if found and found[1] != "/" else ""
