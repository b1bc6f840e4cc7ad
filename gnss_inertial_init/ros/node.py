"""The node: one Initializer, fed from two topics."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import chain
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.exceptions import ParameterException
from rclpy.node import Node
from std_srvs.srv import Trigger

from .. import Config, Estimate, ImuSample, Initializer, InputError, Status
from ..measurements import NANOSECONDS, Measurement, Vector3
from . import NODE_NAME
from .diagnostics import Diagnostics
from .frames import FrameTree, import_tf2
from .inbox import Inbox
from .outputs import Outputs
from .parameters import declare, given_values, node_config
from .placement import Placement
from .spinning import spin
from .transforms import Transforms
from .watchdog import Watchdog

WATCH_PERIOD = 0.2  # s
MAX_NAP_NS = 20_000_000
SLACK_NS = 1_000_000  # for a sample to travel; waking too soon costs a second wake-up


class InitializerNode(Node):
    """Raises InputError for a bad parameter. `overrides` win over ROS's parameters."""

    def __init__(self, overrides: Mapping[str, object] | None = None, **options: Any) -> None:
        try:
            super().__init__(NODE_NAME, **options)
        except ParameterException as error:  # one of ROS's own, such as use_sim_time
            raise InputError(str(error)) from error
        self.given = given_values(self)
        self._config = config = node_config({**self.given, **(overrides or {})})
        declare(self, config)
        tree, broadcasts = _frame_tree(self, config), config.output.tf != "none"
        self._tree = tree
        self._transforms = Transforms(self, config.output, tree) if broadcasts else None
        self._core = Initializer(config)
        self._estimate: Estimate | None = None  # the core's, until it is given more
        self._past_resets = 0  # of the cores before this one
        self._outputs = Outputs(self, config.output)
        self._inbox = Inbox(self, config.input.source, lambda taken: self._placement.add(taken))
        self._placement: Placement = Placement(
            config, self._inbox.imu, tree, self._begin, self._on_measurement
        )
        self._watchdog = Watchdog(config, self._inbox, self._newest_estimate)
        self._diagnostics = Diagnostics(self, self._inbox, config)
        self.create_service(Trigger, "~/reset", self._on_reset)
        steady = Clock(clock_type=ClockType.STEADY_TIME)  # these must run with no /clock too
        self.create_timer(WATCH_PERIOD, self._watch_imu, clock=steady)
        self.create_timer(1.0, self._report, clock=steady)

        self._period_ns = round(NANOSECONDS / config.output.odometry_rate)
        self._initialized = False  # as published
        self._calibration_due = False
        self._origin: Vector3 | None = None
        self._odometry_ns: int | None = None  # the last stamp published since the core declared
        self._imu_ns = self._imu_step_ns = 0
        self._provisional_heard = False
        self._provisional_ns = 0  # the last stamp published
        self._outputs.initialized(False)
        self._follow_status()
        self.get_logger().info(f"listening on {self._inbox.imu.topic} and {self._inbox.fix.topic}")

    def spin(self, stopped: Callable[[], bool]) -> None:
        """As `rclpy.spin`, but it sleeps through the samples that cause no output."""
        try:
            spin(self, self._inbox, self._nap_ns, stopped)
        finally:
            if self._initialized and self._config.output.keep_tracking:
                self._outputs.withdraw()

    def _begin(self, config: Config, why: str) -> None:
        """A new core, for sensors that are not where the parameters had them. The origin stays."""
        old = self._core.status
        if old.stage == "stopped":  # the hand-over stands
            return
        self.get_logger().info(why)
        self._past_resets += old.resets + old.initialized
        self._core = Initializer(
            config.with_values({"gnss.origin": old.origin or config.gnss.origin})
        )
        self._estimate = None
        self._follow_status()

    def _newest_estimate(self) -> Estimate | None:
        self._estimate = self._estimate or self._core.estimate
        return self._estimate

    def _on_measurement(self, measurement: Measurement) -> None:
        changed, self._estimate = self._core.add(measurement), None
        is_imu = isinstance(measurement, ImuSample)
        if is_imu:
            self._imu_step_ns = measurement.stamp_ns - self._imu_ns
            self._imu_ns = measurement.stamp_ns or measurement.arrival_ns or 0
            changed |= self._watchdog.stalled and self._watchdog.check()
        if changed:
            self._follow_status()
        if is_imu and self._initialized and self._imu_ns >= self._odometry_due_ns():
            self._publish(self._newest_estimate())
        if is_imu and self._provisional_heard:
            self._publish_provisional()

    def _follow_status(self) -> None:
        status = self._core.status
        self._diagnostics.log_warnings("core", status.warnings)
        if status.origin and status.origin != self._origin:
            self._origin = status.origin
            self._outputs.origin(status.origin)
        if not status.initialized:
            self._odometry_ns = None
        self._calibration_due = True
        initialized = status.initialized and not self._watchdog.stalled
        if initialized == self._initialized:
            return
        self._initialized = initialized
        self._outputs.initialized(initialized)
        if initialized:
            self._publish(self._core.declaration)
            sigma = status.heading_sigma_deg
            self.get_logger().info(f"initialized: heading sigma {sigma or 0:.1f} deg")
        else:
            self.get_logger().warning(f"no longer initialized: {self._reason(status)}")

    def _reason(self, status: Status) -> str:
        stall = self._watchdog.reason if self._watchdog.stalled else None
        return self._placement.problem or stall or status.reason

    def _publish(self, estimate: Estimate | None) -> None:
        last_ns = self._odometry_ns
        if estimate is None or (last_ns is not None and estimate.stamp_ns <= last_ns):
            return
        self._odometry_ns = estimate.stamp_ns
        self._outputs.odometry(estimate)
        if self._transforms:
            self._transforms.broadcast(estimate)
        if self._calibration_due:
            self._calibration_due = False
            self._outputs.calibration(estimate)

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
        """Until the sample that is due to give the next odometry should arrive."""
        step = self._imu_step_ns
        if not self._initialized or not self._config.output.keep_tracking:
            return MAX_NAP_NS
        if step <= 0:
            return 0
        samples = -((self._imu_ns - self._odometry_due_ns()) // step)
        expected_ns = self._inbox.newest_imu_ns + samples * step + SLACK_NS
        return min(max(expected_ns - time.time_ns(), 0), MAX_NAP_NS)

    def _watch_imu(self) -> None:
        self._inbox.drain()  # a busy node is not a silent sensor
        if self._tree:
            self._tree.drain()
        self._placement.check()
        self._provisional_heard = self._outputs.provisional_is_heard()
        if self._watchdog.check():
            self._follow_status()

    def _report(self) -> None:
        self._watch_imu()
        self._follow_status()
        status, journal = self._core.status, self._placement.journal
        feeds = self._inbox.imu, self._inbox.fix
        sources = {feed.topic: [feed.warning] for feed in feeds if feed.warning}
        sources["placement"] = list(journal.warnings.values())
        for source, warnings in sources.items():
            self._diagnostics.log_warnings(source, warnings)
        status = replace(
            status,
            initialized=self._initialized,
            reason=self._reason(status),
            resets=status.resets + self._past_resets,
            dropped={**status.dropped, **journal.dropped, **self._inbox.dropped},
            warnings=(*status.warnings, *chain(*sources.values())),
        )
        tf_problem = self._transforms.problem if self._transforms and self._initialized else None
        self._diagnostics.publish(status, self._placement.problem or tf_problem)

    def _on_reset(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._core.reset()
        self._estimate = None
        self._follow_status()
        response.success, response.message = True, "starting again; the origin is kept"
        return response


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
