"""Seeds a GTSAM graph from the hand-over, and carries on with the raw `imu` and `fix`.

It publishes the IMU's pose on `graph/pose`, and needs the initializer no more once it has started.
It expects sound data in SI units: screening the inputs is left to you.
"""

import math
from collections import deque
from contextlib import suppress

import gtsam
import numpy as np
import rclpy
from geometry_msgs.msg import PoseStamped
from gtsam.symbol_shorthand import B, V, X
from pyproj import Transformer
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.time import Time
from sensor_msgs.msg import Imu, NavSatFix

from gnss_inertial_init import Handover
from gnss_inertial_init.client import HandoverClient

LAG = 5.0  # s of states in the graph
LEAST_INTERVAL = 0.15  # s between states
KEPT = 10.0  # s of measurements: the hand-over's stamp is in the past when it arrives
FIX_SIGMA = 1.0  # m, where a fix reports none
GYRO_WALK, ACCEL_WALK = 5e-5, 3e-3  # of the biases, in rad/s and m/s^2 for each sqrt(s)
Sample = tuple[float, np.ndarray, np.ndarray]  # time, specific force, rates


class Graph:
    """A fixed-lag smoother with a pose, a velocity and a bias at each fix."""

    def __init__(self, start: Handover) -> None:
        self.start, self.index, self.time = start, 0, start.stamp_ns / 1e9
        self.state, self.bias = start.nav_state(), start.imu_bias()
        self.imu = gtsam.PreintegrationCombinedParams(np.array(start.gravity_enu))
        self.imu.setGyroscopeCovariance(start.gyro_noise**2 * np.eye(3))
        self.imu.setAccelerometerCovariance(start.accel_noise**2 * np.eye(3))
        self.imu.setIntegrationCovariance(1e-8 * np.eye(3))
        self.imu.setBiasOmegaCovariance(GYRO_WALK**2 * np.eye(3))
        self.imu.setBiasAccCovariance(ACCEL_WALK**2 * np.eye(3))
        latitude, longitude, altitude = start.origin
        self.to_enu = Transformer.from_pipeline(
            "+proj=pipeline +step +proj=cart +ellps=WGS84 +step +proj=topocentric +ellps=WGS84"
            f" +lat_0={latitude} +lon_0={longitude} +h_0={altitude}"
        )
        self.smoother = gtsam.BatchFixedLagSmoother(LAG)
        prior, values = start.prior(X(0), V(0), B(0))
        self.update([prior], values)

    def add_fix(self, fix: NavSatFix, time: float, samples: deque[Sample]) -> None:
        """`samples` must reach past `time`."""
        motion, until = gtsam.PreintegratedCombinedMeasurements(self.imu, self.bias), self.time
        for stamp, force, rates in samples:
            if (step := min(stamp, time) - until) > 0:
                motion.integrateMeasurement(force, rates, step)
                until += step
        old, new, guess = self.index, self.index + 1, motion.predict(self.state, self.bias)
        values = gtsam.Values()
        values.insert(X(new), guess.pose())
        values.insert(V(new), guess.velocity())
        values.insert(B(new), self.bias)
        antenna = self.to_enu.transform(fix.longitude, fix.latitude, fix.altitude)
        sigmas = [math.sqrt(v) if v > 0 else FIX_SIGMA for v in fix.position_covariance[::4]]
        noise = gtsam.noiseModel.Diagonal.Sigmas(np.array(sigmas))
        factors = [
            gtsam.CombinedImuFactor(X(old), V(old), X(new), V(new), B(old), B(new), motion),
            gtsam.GPSFactorArm(X(new), np.array(antenna), np.array(self.start.lever_arm), noise),
        ]
        self.index, self.time = new, time
        self.update(factors, values)

    def update(self, factors: list[gtsam.NonlinearFactor], values: gtsam.Values) -> None:
        graph = gtsam.NonlinearFactorGraph()
        for factor in factors:
            graph.add(factor)
        self.smoother.update(graph, values, dict.fromkeys(values.keys(), self.time))
        solved, index = self.smoother.calculateEstimate(), self.index
        self.state = gtsam.NavState(solved.atPose3(X(index)), solved.atVector(V(index)))
        self.bias = solved.atConstantBias(B(index))


class GraphNode(Node):
    def __init__(self) -> None:
        super().__init__("seed_graph")
        self.graph: Graph | None = None
        self.samples: deque[Sample] = deque()
        self.fixes: deque[NavSatFix] = deque(maxlen=100)
        self.client = HandoverClient(self, self.on_change)
        qos = QoSProfile(depth=4000, reliability=ReliabilityPolicy.BEST_EFFORT)
        self.create_subscription(Imu, "imu", self.on_imu, qos)
        self.create_subscription(NavSatFix, "fix", self.on_fix, qos)
        self.publisher = self.create_publisher(PoseStamped, "graph/pose", 100)
        self.get_logger().info("waiting for the hand-over")

    def on_change(self, event: str) -> None:
        """A graph seeded from an estimate that was given up may be wrong, so it starts again."""
        self.get_logger().info(f"hand-over {event}")
        if event == "replaced":
            self.graph = None
        self.seed()

    def seed(self) -> None:
        """The samples must reach back to the state, and a single hand-over may be long past."""
        if self.graph or not self.samples or not (state := self.client.state):
            return
        if self.samples[0][0] <= state.stamp_ns / 1e9:
            self.graph = Graph(state)
        else:
            self.get_logger().warning(
                f"the state is {self.client.age:.1f} s old, from before the first sample kept: "
                "waiting for a newer one",
                throttle_duration_sec=5.0,
            )

    def on_fix(self, fix: NavSatFix) -> None:
        if fix.status.status != -1 and math.isfinite(fix.latitude + fix.longitude + fix.altitude):
            self.fixes.append(fix)

    def on_imu(self, imu: Imu) -> None:
        now, force, rates = seconds(imu), imu.linear_acceleration, imu.angular_velocity
        self.samples.append(
            (now, np.array([force.x, force.y, force.z]), np.array([rates.x, rates.y, rates.z]))
        )
        while abs(now - self.samples[0][0]) > KEPT:
            self.samples.popleft()
        self.seed()
        graph = self.graph
        while graph and self.fixes and seconds(self.fixes[0]) - graph.start.fix_delay <= now:
            fix = self.fixes.popleft()
            time = seconds(fix) - graph.start.fix_delay
            if time >= graph.time + LEAST_INTERVAL:
                graph.add_fix(fix, time, self.samples)
                self.publish(graph)

    def publish(self, graph: Graph) -> None:
        message = PoseStamped()
        message.header.stamp = Time(nanoseconds=round(graph.time * 1e9)).to_msg()
        message.header.frame_id = "map"
        at, turn = message.pose.position, message.pose.orientation
        at.x, at.y, at.z = graph.state.position().tolist()
        turn.x, turn.y, turn.z, turn.w = graph.state.attitude().toQuaternion().coeffs().tolist()
        self.publisher.publish(message)


def seconds(message: Imu | NavSatFix) -> float:
    return message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec


if __name__ == "__main__":
    rclpy.init()
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(GraphNode())
