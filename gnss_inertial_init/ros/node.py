"""The node: one Initializer, fed from two topics."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.exceptions import ParameterException
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from std_srvs.srv import Trigger

from .. import Config, Estimate, ImuSample, Initializer, InputError, Status
from ..measurements import NANOSECONDS, Measurement, Vector3
from . import NODE_NAME
from .diagnostics import Diagnostics
from .inbox import Inbox
from .outputs import Outputs
from .parameters import declare, given_values
from .transforms import Transforms
from .watchdog import Watchdog

WATCH_PERIOD = 0.2  # s
MAX_NAP_NS = 20_000_000


class InitializerNode(Node):
    """Raises InputError for a bad parameter. `overrides` win over ROS's parameters."""

    def __init__(self, overrides: Mapping[str, object] | None = None, **options: Any) -> None:
        try:
            super().__init__(NODE_NAME, **options)
        except ParameterException as error:  # one of ROS's own, such as use_sim_time
            raise InputError(str(error)) from error
        self.given = given_values(self)
        self._config = config = Config().with_values({**self.given, **(overrides or {})})
        declare(self, config)
        self._transforms = Transforms(self, config.output) if config.output.tf != "none" else None
        self._core = Initializer(config)
        self._outputs = Outputs(self, config.output)
        self._inbox = Inbox(self, self._on_measurement)
        self._watchdog = Watchdog(self._core, self._inbox)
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
        self._outputs.initialized(False)
        self._follow_status()
        self.get_logger().info(f"listening on {self._inbox.imu.topic} and {self._inbox.fix.topic}")

    def spin(self, stopped: Callable[[], bool]) -> None:
        """As `rclpy.spin`, but it sleeps through the samples that cause no output."""
        executor = SingleThreadedExecutor(context=self.context)
        executor.add_node(self)
        may_nap = self._config.output.tf != "map_to_odom"  # /tf is taken a message at a time
        try:
            while not stopped():
                received = self._inbox.imu.received
                executor.spin_once()
                if may_nap and self._inbox.imu.received > received:
                    time.sleep(self._nap_ns() / NANOSECONDS)
        finally:
            if self._initialized and self._config.output.keep_tracking:
                self._outputs.withdraw()

    def _on_measurement(self, measurement: Measurement) -> None:
        changed = self._core.add(measurement)
        is_imu = isinstance(measurement, ImuSample)
        if is_imu:
            self._imu_step_ns = measurement.stamp_ns - self._imu_ns
            self._imu_ns = measurement.stamp_ns or measurement.arrival_ns or 0
            changed |= self._watchdog.stalled and self._watchdog.check()
        if changed:
            self._follow_status()
        if is_imu and self._initialized and self._imu_ns >= self._odometry_due_ns():
            self._publish(self._core.estimate)

    def _follow_status(self) -> None:
        status = self._core.status
        self._diagnostics.log_warnings(status)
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
        return self._watchdog.reason if self._watchdog.stalled else status.reason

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

    def _odometry_due_ns(self) -> int:
        """One message in each period of the IMU's clock, so that jitter does not lower the rate."""
        return ((self._odometry_ns or 0) // self._period_ns + 1) * self._period_ns

    def _nap_ns(self) -> int:
        """Until the sample that is due to give the next odometry should arrive."""
        step = self._imu_step_ns
        if not self._initialized or not self._config.output.keep_tracking:
            return MAX_NAP_NS
        if not 0 < step < MAX_NAP_NS:
            return 0
        samples = -((self._imu_ns - self._odometry_due_ns()) // step)
        return min(max(self._inbox.newest_imu_ns + samples * step - time.time_ns(), 0), MAX_NAP_NS)

    def _watch_imu(self) -> None:
        self._inbox.drain()  # a busy node is not a silent sensor
        if self._watchdog.check():
            self._follow_status()

    def _report(self) -> None:
        self._watch_imu()
        self._follow_status()
        status = self._core.status
        status = replace(status, initialized=self._initialized, reason=self._reason(status))
        tf_problem = self._transforms.problem if self._transforms and self._initialized else None
        self._diagnostics.publish(status, tf_problem)

    def _on_reset(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._core.reset()
        self._follow_status()
        response.success, response.message = True, "starting again; the origin is kept"
        return response
