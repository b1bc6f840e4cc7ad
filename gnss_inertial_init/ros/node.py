"""The node: one Initializer, fed from its topics."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.exceptions import ParameterException
from rclpy.node import Node
from std_srvs.srv import Trigger

from .. import Config, Estimate, Heading, ImuSample, Initializer, InputError, Status
from ..measurements import NANOSECONDS, Measurement, Vector3
from . import NODE_NAME
from .diagnostics import Diagnostics
from .frames import FrameTree, import_tf2
from .freshness import Freshness, Now
from .inbox import Inbox
from .outputs import Outputs
from .parameters import declare, given_values, node_config
from .placement import Placement
from .process.arguments import refuse_skipped_sections
from .process.by_hand import ByHand
from .process.origin_file import first_start, save_origin, saved_origin
from .spinning import spin
from .transforms import Transforms

WATCH_PERIOD = 0.2  # s
HANDED_OVER = "handed over, and no longer following the sensors (output.keep_tracking is false)"
SAME_STAMP_NS = 1000  # the core keeps time in seconds, which rounds
MAX_NAP_NS = 20_000_000
SLACK_NS = 1_000_000  # for a sample to travel; waking too soon costs a second wake-up


class InitializerNode(Node):
    """Raises InputError for a bad parameter. `overrides` win over ROS's parameters.

    `origin_file` keeps the origin for the process that follows this one. `ros_arguments` are
    those with which rclpy was started.
    """

    def __init__(
        self,
        overrides: Mapping[str, object] | None = None,
        origin_file: Path | None = None,
        ros_arguments: Sequence[str] = (),
        **options: Any,
    ) -> None:
        try:
            super().__init__(NODE_NAME, **options)
        except ParameterException as error:  # one of ROS's own, such as use_sim_time
            raise InputError(str(error)) from error
        name = self.get_fully_qualified_name()
        refuse_skipped_sections(ros_arguments, name, Config().definitions())
        given = {**given_values(self), **(overrides or {})}
        self._origin_file = origin_file
        self._config = config = self._resumed(node_config(given))
        declare(self, config)
        tree, broadcasts = _frame_tree(self, config), config.output.tf != "none"
        self._tree = tree
        self._transforms = Transforms(self, config.output, tree) if broadcasts else None
        self._core = _core(config)
        self._estimate: Estimate | None = None  # the core's, until it is given more
        self._past_resets = 0  # of the cores before this one
        self._outputs = Outputs(self, config)
        self._inbox = Inbox(self, config, lambda taken: self._placement.add(taken))
        self._placement: Placement = Placement(
            config, self._inbox, tree, self._begin, self._on_measurement
        )
        self._freshness = Freshness(config.input.imu_timeout, self._inbox.imu.topic)
        self._diagnostics = Diagnostics(self, self._inbox, config)
        self._by_hand = ByHand(self, config, self._on_heading_by_hand)
        self.create_service(Trigger, "~/reset", self._on_reset)
        steady = Clock(clock_type=ClockType.STEADY_TIME)  # these must run with no /clock too
        self.create_timer(WATCH_PERIOD, self._watch, clock=steady)
        self.create_timer(1.0, self._report, clock=steady)

        self._period_ns = round(NANOSECONDS / config.output.odometry_rate)
        self._status = Status()  # the core's
        self._initialized = False  # as published
        self.has_initialized = self._handed_over = self._calibration_due = False
        # The last stamp published on each topic since the core declared.
        self._odometry_ns: int | None = None
        self._handover_ns: int | None = None
        self._corrected_ns: int | None = None
        self._imu_ns = self._imu_step_ns = 0
        self._provisional_ns = 0  # the last stamp published
        self._beaten = 0.0  # when the last heartbeat went out
        self._outputs.initialized(False)
        self._follow_status()
        topics = dict.fromkeys(feed.topic for feed in self._inbox.feeds.values())
        self.get_logger().info(f"listening on {' and '.join(topics)}")

    def spin(self, stopped: Callable[[], bool], finish: bool = False) -> None:
        """As `rclpy.spin`, but it sleeps through the samples that cause no output.

        With `finish`, it uses what has come before it ends.
        """
        try:
            spin(self, self._inbox, self._nap_ns, stopped)
            if finish:
                self._inbox.drain()
        finally:
            if self._initialized and not self._handed_over:
                self._announce(False)
                self._outputs.flush()

    def _resumed(self, config: Config) -> Config:
        """With the origin of the process before this one, and none of its trust in a heading."""
        if self._origin_file and not first_start(self._origin_file):
            config = self._unverified(self._without_initial_heading(config))
        try:
            origin = saved_origin(self._origin_file) if self._origin_file else None
        except InputError as error:
            self.get_logger().warning(f"{error}; {config.output.map_frame} may move")
            return config
        if origin is None or any(config.gnss.origin):
            return config
        self.get_logger().info(f"respawned: keeping the origin {origin}")
        return config.with_values({"gnss.origin": origin})

    def _without_initial_heading(self, config: Config) -> Config:
        """For a core that has not watched the vehicle since the launch."""
        if config.heading.initial_deg >= 0:
            self.get_logger().warning(
                "heading.initial_deg is not used, since the vehicle may have moved: "
                "send the heading on ~/set_heading"
            )
        return config.with_values({"heading.initial_deg": -1})

    def _unverified(self, config: Config) -> Config:
        """For a core that does not know what the one before it found of the heading source."""
        if config.heading.verified:
            self.get_logger().warning(
                "heading.verified is not used after a restart of the node, since the heading "
                "source may have failed: motion must confirm it again"
            )
        return config.with_values({"heading.verified": False})

    def _begin(self, config: Config, why: str, on_request: bool = False) -> None:
        """A new core with the same origin, as when a sensor is not where the parameters had it."""
        if self._handed_over:  # the hand-over stands
            return
        self.get_logger().info(why)
        if self._imu_ns or self._placement.skipped:
            config = self._without_initial_heading(config)
        old = self._core.status
        if old.heading_standing not in (None, "trusted") and not on_request:
            config = self._unverified(config)
        self._past_resets += old.resets + old.initialized
        self._core = _core(config.with_values({"gnss.origin": old.origin or config.gnss.origin}))
        self._estimate = None
        self._follow_status()

    def _newest_estimate(self) -> Estimate | None:
        self._estimate = self._estimate or self._core.estimate
        return self._estimate

    def _now(self) -> Now:
        inbox, imu = self._inbox, self._inbox.imu
        return Now(
            ns=inbox.now_ns(),
            steady_ns=time.monotonic_ns(),
            simulated=inbox.simulated,
            received=imu.received,
            heard_ns=imu.heard_ns or 0,
            caught_up_ns=inbox.caught_up_ns,
            head_start_ns=inbox.head_start_ns,
        )

    def _on_measurement(self, measurement: Measurement) -> None:
        if self._handed_over:
            return
        if isinstance(measurement, Heading) and not measurement.stamp_ns:
            measurement = replace(measurement, stamp_ns=self._imu_ns)
        changed, self._estimate = self._core.add(measurement), None
        if isinstance(measurement, ImuSample):
            self._on_sample(measurement, changed)
            return
        if changed:
            self._follow_status()
        if time.monotonic() - self._beaten > 2 * WATCH_PERIOD:  # a backlog keeps the timer waiting
            self._follow_age()
            self._beat()

    def _on_heading_by_hand(self, heading: Heading) -> str | None:
        """Says why, if it cannot be used."""
        self._inbox.drain()  # it holds as of the newest sample
        if self._handed_over or self._placement.problem:
            return self._reason()
        if not self._imu_ns:
            return "no IMU sample has been used yet"
        self._on_measurement(heading)
        return None

    def _on_sample(self, sample: ImuSample, changed: bool) -> None:
        self._freshness.note(sample, self._now())
        self._imu_step_ns = sample.stamp_ns - self._imu_ns
        self._imu_ns = sample.stamp_ns or sample.arrival_ns or 0
        outputs, due = self._outputs, self._imu_ns >= self._odometry_due_ns()
        if changed:
            self._follow_status()
        elif self._status.initialized and (due or outputs.imu_is_heard):
            self._follow_age()
        if self._tracking and self._imu_ns >= self._odometry_due_ns():
            self._publish()
        if self._tracking and outputs.imu_is_heard:
            self._publish_imu(sample)
        if outputs.provisional_is_heard and not self._handed_over:
            self._publish_provisional()

    @property
    def _tracking(self) -> bool:
        return self._initialized and not self._handed_over

    def _follow_status(self) -> None:
        before, status = self._status, self._core.status
        if self._past_resets:
            status = replace(status, resets=status.resets + self._past_resets)
        self._status = status
        self._diagnostics.log_warnings("core", status.warnings)
        if status.origin and status.origin != before.origin:
            self._keep_origin(status.origin)
        if not status.initialized or status.resets != before.resets:
            self._odometry_ns = self._handover_ns = self._corrected_ns = None
        self._calibration_due = True
        self._follow_age(None if before.initialized else self._core.declaration)

    def _follow_age(self, declaration: Estimate | None = None, drained: bool = False) -> None:
        """Publishes the estimator's `initialized` while the data is fresh, after the hand-over."""
        if self._handed_over:
            return
        self._freshness.check(self._now(), self._core.estimate_stamp, drained)
        status = self._status
        initialized = status.initialized and not self._freshness.stale
        if initialized == self._initialized:
            return
        if not initialized:
            self._announce(False)
            self.get_logger().warning(f"no longer initialized: {self._reason()}")
            return
        # The declaration is as old as its fix, which may have come late.
        if not (declaration and self._freshness.admits(declaration.stamp_ns, self._now())):
            declaration = self._newest_estimate()
        self._handover_ns = None  # a consumer needs the state again, even if it has not moved
        self._publish_handover(declaration)
        self.has_initialized, self._handed_over = True, not self._config.output.keep_tracking
        self._announce(True)
        self._publish(declaration)
        sigma = status.heading_sigma_deg
        self.get_logger().info(f"initialized: heading sigma {sigma or 0:.1f} deg")

    def _announce(self, initialized: bool) -> None:
        self._initialized = initialized
        self._outputs.initialized(initialized)
        self._beat()

    def _beat(self) -> None:
        self._beaten = time.monotonic()
        if self._tracking and self._outputs.handover_is_heard:
            self._publish_handover(self._newest_estimate())
        self._outputs.heartbeat(self._initialized, self._handed_over, self._status.resets)

    def _reason(self) -> str:
        if self._handed_over:
            return HANDED_OVER
        stale = self._status.initialized and self._freshness.stale
        return self._placement.problem or (self._freshness.reason if stale else self._status.reason)

    def _keep_origin(self, origin: Vector3) -> None:
        if self._origin_file:
            try:
                save_origin(self._origin_file, origin)
            except InputError as error:
                self.get_logger().warning(f"{error}; a respawned node will take a new one")
        self._outputs.origin(origin)

    def _publish(self, declaration: Estimate | None = None) -> None:
        """That, or else the newest estimate, which is built only if somebody wants it."""
        stamp_ns = declaration.stamp_ns if declaration else self._core.estimate_stamp()
        if stamp_ns is None or not _follows(stamp_ns, self._odometry_ns):
            return
        outputs = self._outputs
        odometry = outputs.odometry_is_wanted()
        calibration = self._calibration_due and outputs.calibration_is_wanted()
        self._odometry_ns, self._calibration_due = stamp_ns, False
        if not (odometry or calibration or self._transforms):
            return
        estimate = declaration or self._newest_estimate()
        assert estimate is not None  # since it has a stamp
        if odometry:
            outputs.odometry(estimate)
        if self._transforms:
            self._transforms.broadcast(estimate)
        if calibration:
            outputs.calibration(estimate)

    def _publish_handover(self, estimate: Estimate | None) -> None:
        if estimate and _follows(estimate.stamp_ns, self._handover_ns):
            self._handover_ns = estimate.stamp_ns
            self._outputs.handover(estimate, self._status, self._core.config.gnss.lever_arm)

    def _publish_imu(self, sample: ImuSample) -> None:
        estimate = self._newest_estimate()
        used = estimate and abs(estimate.stamp_ns - self._imu_ns) < SAME_STAMP_NS
        if estimate and used and _follows(estimate.stamp_ns, self._corrected_ns):
            self._corrected_ns = estimate.stamp_ns
            self._outputs.imu(estimate, sample, self._status.imu_rate)

    def _publish_provisional(self) -> None:
        """Once in each period of the IMU's clock, as the odometry. That clock may jump back."""
        if self._imu_ns // self._period_ns == self._provisional_ns // self._period_ns:
            return
        estimate = self._newest_estimate() or self._core.propagated()
        if estimate and estimate.stamp_ns != self._provisional_ns:  # else the sample was dropped
            self._provisional_ns = estimate.stamp_ns
            self._outputs.provisional(estimate)

    def _odometry_due_ns(self) -> int:
        """One message in each period of the IMU's clock, so that jitter does not lower the rate."""
        return ((self._odometry_ns or 0) // self._period_ns + 1) * self._period_ns

    def _nap_ns(self) -> int:
        """Until the sample that is due to give the next output should arrive."""
        step = self._imu_step_ns
        if not self._tracking:
            return MAX_NAP_NS
        if step <= 0:
            return 0
        samples = -((self._imu_ns - self._odometry_due_ns()) // step)
        samples = 1 if self._outputs.imu_is_heard else samples
        expected_ns = self._inbox.newest_imu_ns + samples * step + SLACK_NS
        return min(max(expected_ns - time.time_ns(), 0), MAX_NAP_NS)

    def _watch(self) -> None:
        self._inbox.drain()  # a busy node is not a silent sensor
        if self._tree:
            self._tree.drain()
        self._placement.check()
        self._outputs.count_subscribers()
        self._follow_age(drained=True)
        self._beat()

    def _report(self) -> None:
        self._watch()
        self._follow_status()
        status, journal, freshness = self._status, self._placement.journal, self._freshness
        texts = {feed.topic: feed.warning for feed in self._inbox.feeds.values()}
        texts["age"] = freshness.warning
        sources = {source: [text] for source, text in texts.items() if text}
        sources["placement"] = list(journal.warnings.values())
        for source, warnings in sources.items():
            self._diagnostics.log_warnings(source, warnings)
        refusal = self._by_hand.warning  # it is logged each time, at once
        status = replace(
            status,
            initialized=self._initialized,
            stage="stopped" if self._handed_over else status.stage,
            reason=self._reason(),
            dropped={**status.dropped, **journal.dropped, **self._inbox.dropped},
            warnings=(*status.warnings, *chain(*sources.values()), *filter(None, [refusal])),
        )
        tf_problem = self._transforms.problem if self._transforms and self._initialized else None
        self._diagnostics.publish(status, self._placement.problem or tf_problem, freshness.problem)

    def _on_reset(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        if self._handed_over:  # the core has had no samples since, and would blame the IMU
            self._handed_over = False
            self._begin(self._core.config, "reset on request", on_request=True)
        else:
            self._core.reset()
            self._estimate = None
            self._follow_status()
        response.success, response.message = True, "starting again; the origin is kept"
        return response


def _core(config: Config) -> Initializer:
    """It always tracks: if its declaration is too old to publish, a later state is handed over."""
    return Initializer(config.with_values({"output.keep_tracking": True}))


def _follows(stamp_ns: int, last_ns: int | None) -> bool:
    return last_ns is None or stamp_ns > last_ns


def _frame_tree(node: Node, config: Config) -> FrameTree | None:
    """TF is heard only where something is read from it."""
    if config.input.use_tf:
        if config.input.source == "px4":
            raise InputError(
                "input.use_tf needs messages that name their frames, and PX4's do not: "
                "set imu.position and gnss.lever_arm"
            )
        return FrameTree(node, import_tf2("input.use_tf", "true", "false"))
    if config.output.tf == "map_to_odom":
        return FrameTree(node, import_tf2("output.tf", config.output.tf, "none"))
    return None
