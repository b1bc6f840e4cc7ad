"""Says once a second how the node is doing and what it waits for, and logs what is new."""

from __future__ import annotations

import re
import time
from collections.abc import Sequence

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from .. import px4
from ..config import Config
from ..estimation.results import Status
from ..measurements import NANOSECONDS
from .inbox import Feed, Inbox

GRACE = 4.0  # s that discovery is given before a silent topic is an error
FIX_SILENCE = 3.0  # s
MAX_LAG = 0.5  # s
REPEAT = 10.0  # s between log lines about one lasting problem
MAX_HINTS = 3
ARDUPILOT_PREFIX = "/ap/"  # of its DDS topics

_FIGURE = re.compile(r"[-+]?\d[\d.]*(e[-+]?\d+)?")
_FIELDS = (
    "initialized", "stage", "epochs", "trigger_index", "switch_index", "rho_change",
    "heading_sigma_deg", "fix_delay", "gnss_white", "gnss_wander", "at_rest", "imu_rate",
    "fix_rate", "resets", "fault", "state", "heading_confirmed", "heading_offset_deg",
    "heading_offset_sigma_deg", "heading_standing", "heading_unused",
)  # fmt: skip


class Diagnostics:
    def __init__(self, node: Node, inbox: Inbox, config: Config) -> None:
        self._node, self._inbox, self._config = node, inbox, config
        self._log = node.get_logger()
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._started = time.monotonic()
        self._logged_at: dict[str, float] = {}
        self._warnings_logged: set[tuple[str, int, str]] = set()
        self._losses = {feed.topic: (0, 0) for feed in (inbox.imu, inbox.fix)}

    def publish(self, status: Status, tf_problem: str | None, age_problem: str | None) -> None:
        imu, fix, lag = self._inbox.imu, self._inbox.fix, self._inbox.take_lag()
        initialized = status.initialized
        limits = {imu: self._config.input.imu_timeout, fix: FIX_SILENCE}
        limits = {} if status.stage == "stopped" else limits
        silences = {feed.topic: self._silence(feed, limit) for feed, limit in limits.items()}
        others = {
            "clock": self._missing_clock(),
            "lag": f"running {lag:.1f} s behind the sensors" if lag > MAX_LAG else None,
            "tf": tf_problem,
            "age": age_problem,
            "heading": self._missing_heading() if limits else None,
        }
        losses = {f"loss {feed.topic}": self._new_loss(feed) for feed in (imu, fix)}
        problems = {kind: text for kind, text in (silences | others | losses).items() if text}
        settled = time.monotonic() - self._started > GRACE
        for kind, text in problems.items():
            # A loss shows in one report only, so its log line cannot wait for discovery.
            if (settled or kind in losses) and self._due(kind):
                self._log.warning(text)
        if settled and not problems and not initialized and self._due("waiting"):
            self._log.info(status.reason)

        report = DiagnosticStatus(hardware_id=f"{imu.topic}, {fix.topic}")
        report.name = f"{self._node.get_fully_qualified_name().lstrip('/')}: initializer"
        silent = any(silences.values())
        state = [] if silent and not initialized else [status.reason or status.stage]
        if status.heading_unused and status.heading_unused not in status.reason:
            state.append(status.heading_unused)
        report.message = "; ".join(dict.fromkeys([*problems.values(), *state]))
        amiss = (
            problems or not initialized or status.heading_standing in ("in_conflict", "rejected")
        )
        report.level = DiagnosticStatus.WARN if amiss else DiagnosticStatus.OK
        if (silent and settled) or status.fault:
            report.level = DiagnosticStatus.ERROR
        values = {name: getattr(status, name) for name in _FIELDS}
        if status.stage == "stopped":
            values["state"] = "handed_over"
        values |= {"imu_received": imu.received, "imu_lost": imu.lost}
        values |= {"fix_received": fix.received, "fix_lost": fix.lost, "lag": lag}
        if heading := self._inbox.heading:
            values["heading_received"] = heading.received
        values["dropped"] = sum(status.dropped.values())
        values |= {f"dropped: {cause}": count for cause, count in status.dropped.items()}
        values |= {f"warning {n}": text for n, text in enumerate(status.warnings, start=1)}
        report.values = [KeyValue(key=key, value=_text(value)) for key, value in values.items()]
        array = DiagnosticArray(status=[report])
        array.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(array)

    def log_warnings(self, source: str, warnings: Sequence[str]) -> None:
        """Each of one source's warnings once, and again if more than its figures are revised."""
        for place, warning in enumerate(warnings):
            if (key := (source, place, _FIGURE.sub("", warning))) not in self._warnings_logged:
                self._warnings_logged.add(key)
                self._log.warning(warning)

    def _due(self, kind: str) -> bool:
        now = time.monotonic()
        due = now - self._logged_at.get(kind, -REPEAT) >= REPEAT
        if due:
            self._logged_at[kind] = now
        return due

    def _silence(self, feed: Feed, limit: float) -> str | None:
        if feed.problem:
            return feed.problem
        if feed.heard_ns is None:
            return f"no message yet on {feed.topic}: {self._why_unheard(feed)}"
        seconds = (self._inbox.now_ns() - feed.heard_ns) / NANOSECONDS
        return f"no message on {feed.topic} for {seconds:.1f} s" if seconds > limit else None

    def _missing_heading(self) -> str | None:
        """It is no error, since motion gives the heading too."""
        if (feed := self._inbox.heading) is None:
            return None
        if feed.problem:
            return feed.problem
        if feed.heard_ns is not None:
            seconds = (self._inbox.now_ns() - feed.heard_ns) / NANOSECONDS
            silent = seconds > FIX_SILENCE
            return f"no heading on {feed.topic} for {seconds:.1f} s" if silent else None
        if feed.received:
            cause = "its messages hold none"
        elif self._node.count_publishers(feed.topic):
            cause = f"its publisher is silent, or sends no {feed.subscription.msg_type.__name__}"
        else:
            cause = "nothing publishes it"
        return f"no heading yet on {feed.topic}: {cause}"

    def _why_unheard(self, feed: Feed) -> str:
        takes_px4, others = self._config.input.source == "px4", self._others_like(feed)
        published = self._node.count_publishers(feed.topic)
        if published:
            cause = "its publisher is silent or of another type"
            if takes_px4:  # Fast DDS drops a message that is too long
                cause += ", or px4_msgs is not the firmware's release"
        elif not others and (takes_px4 or ARDUPILOT_PREFIX in feed.topic):
            agent = "uXRCE-DDS" if takes_px4 else "micro-ROS"
            cause = (
                f"nothing publishes it; check that the {agent} agent runs and has the autopilot "
                "connected, in this ROS_DOMAIN_ID"
            )
        else:
            cause = "nothing publishes it; check the remapping"
        if others:
            cause += f" (found {', '.join(others[:MAX_HINTS])})"
        live = [feed.topic, *others] if published else others
        if not takes_px4 and any(_is_px4s(topic, feed.subscription.msg_type) for topic in live):
            cause += "; PX4's own topics need stack:=px4, or input.source: px4"
        return cause

    def _others_like(self, feed: Feed) -> list[str]:
        """The topics that it may have been meant to hear."""
        kind = feed.subscription.msg_type
        own = [self._node.resolve_topic_name(name) for name in ("origin", "~/imu")]
        wanted = f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"
        return sorted(
            topic
            for topic, types in self._node.get_topic_names_and_types()
            if topic not in (feed.topic, *own)
            and (wanted in types or _is_px4s(topic, kind))
            and self._node.count_publishers(topic)
        )

    def _missing_clock(self) -> str | None:
        clock = self._node.get_clock()
        if clock.ros_time_is_active and not clock.now().nanoseconds:
            return "use_sim_time is true, but nothing has come on /clock"
        return None

    def _new_loss(self, feed: Feed) -> str | None:
        lost, overflows = self._losses[feed.topic]
        self._losses[feed.topic] = feed.lost, feed.overflows
        if feed.lost > lost:
            return f"{feed.lost - lost} messages lost on {feed.topic}"
        return f"the queue of {feed.topic} overflowed" if feed.overflows > overflows else None


def _is_px4s(topic: str, kind: type) -> bool:
    """Whether it is PX4's topic for the sensor that gives this type."""
    names = [px4.IMU_TOPIC] if kind.__name__ in ("Imu", px4.IMU_TYPE) else px4.FIX_TOPICS
    return px4.PREFIX in topic and px4.plain_name(topic) in names


def _text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.4g}" if abs(value) < 100 else f"{value:.3f}".rstrip("0").rstrip(".")
    return str(value).lower() if isinstance(value, bool) or value is None else str(value)
