"""What a consumer gets: the hand-over, the client, the corrected IMU and the examples."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from scenario import BLOCKABLE, SPEED, Vehicle, blocked, flight, offline, reset
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import Imu

from gnss_inertial_init import Fix, Handover, ImuSample
from gnss_inertial_init.client import HandoverClient
from gnss_inertial_init.handover import from_texts, handover_from
from gnss_inertial_init.report.metrics import orientation_at
from gnss_inertial_init.ros import outputs
from gnss_inertial_init.ros.messages import stamp_of, xyz, xyzw
from gnss_inertial_init.ros.rigs.rig import rig
from gnss_inertial_init.ros.rigs.sandbox import NODE_COMMAND, NodeProcess
from gnss_inertial_init.simulation.simulator import Setup

pytestmark = pytest.mark.usefixtures("ros")
EXAMPLES = Path(__file__).parents[2] / "examples"
MOUNTING, LEVER_ARM = (170.0, -20.0, 65.0), (0.5, -0.3, 0.4)
PARAMETERS = {
    "imu.mounting_rpy_deg": MOUNTING,
    "imu.position": (0.3, 0.2, -0.1),
    "gnss.lever_arm": LEVER_ARM,
    "gnss.origin": Setup().origin,
    "input.imu_timeout": 5.0,
}


def turning(duration):
    return flight("turns", duration, mounting_rpy_deg=MOUNTING, lever_arm=LEVER_ARM, delay=0.1)


def example(name, live):
    namespace = live.listener.node.get_namespace()
    return NodeProcess(namespace, command=[sys.executable, str(EXAMPLES / name)])


def test_the_hand_over_and_the_corrected_imu_of_a_turned_imu_that_reports_in_g():
    recording, parameters = turning(20.0), PARAMETERS | {"imu.accel_scale": 8.0}
    samples = {m.stamp_ns: m for m in recording.measurements() if isinstance(m, ImuSample)}
    sent = [
        m if isinstance(m, Fix) else replace(m, acceleration=tuple(a / 8 for a in m.acceleration))
        for m in recording.measurements()
    ]
    with rig(parameters) as live:
        live.listener.subscribe(DiagnosticArray, "gnss_inertial_init/handover")
        live.listener.subscribe(Imu, "gnss_inertial_init/imu")
        live.settle()
        live.settle()
        live.fly(sent, SPEED / 2)
        heard, truth = live.listener.heard, recording.reference
        for topic in ("handover", "imu", "odometry"):
            assert live.listener.wait(lambda kept=heard[topic]: stamp_of(kept[-1]) == max(samples))
    first, *_, last = (
        handover_from(from_texts({pair.key: pair.value for pair in message.status[0].values}))
        for message in heard["handover"]
    )
    declared = Handover.from_estimate(offline(sent, parameters).declaration)
    assert first.stamp_ns == declared.stamp_ns == stamp_of(heard["handover"][0])
    assert first.nav_state().equals(declared.nav_state(), 1e-6)
    assert first.covariance == pytest.approx(declared.covariance, rel=1e-4, abs=1e-10)
    assert (last.origin, last.lever_arm, last.count) == (Setup().origin, LEVER_ARM, 0)
    assert last.gyro_bias == pytest.approx(truth.gyro_bias[-1], abs=0.002)

    corrected, mounting = list(heard["imu"]), Rotation.from_euler("xyz", MOUNTING, degrees=True)
    assert stamp_of(corrected[0]) >= first.stamp_ns
    assert set(np.diff([stamp_of(message) for message in corrected])) == {10_000_000}
    message = corrected[-1]
    raw, odometry = samples[stamp_of(message)], heard["odometry"][-1]
    assert (stamp_of(odometry), message.header.frame_id) == (last.stamp_ns, "base_link")
    assert message.orientation == odometry.pose.pose.orientation
    pose_covariance = odometry.pose.covariance.reshape(6, 6)
    assert (message.orientation_covariance == pose_covariance[3:, 3:].ravel()).all()
    force, rates = (np.subtract(raw.acceleration, last.accel_bias), raw.angular_velocity)
    assert xyz(message.linear_acceleration) == pytest.approx(mounting.apply(force))
    assert xyz(message.angular_velocity) == pytest.approx(
        mounting.apply(rates - truth.gyro_bias[-1]), abs=0.01
    )
    for covariance in (message.angular_velocity_covariance, message.linear_acceleration_covariance):
        assert np.linalg.eigvalsh(covariance.reshape(3, 3)).min() > 0


def test_only_the_declaration_is_computed_while_nobody_subscribes():
    counted = f"""
import sys
from gnss_inertial_init.cli.main import main
from {outputs.__name__} import Outputs
Outputs.imu = lambda *_: print("an imu", flush=True)
Outputs._send = lambda _, publisher, *rest: print(publisher.topic_name, flush=True)
sys.exit(main(sys.argv[1:]))
"""
    with rig({"input.imu_timeout": 5.0}, [sys.executable, "-c", counted, "node"]) as live:
        live.fly(flight().measurements(), SPEED)
    assert [live.node.log.count(word) for word in ("/handover", "/heartbeat", "an imu")] == [
        1,
        0,
        0,
    ]


def test_the_client_and_the_gate_follow_a_reset_a_hang_and_a_respawn(tmp_path):
    origin_file = ["--origin-file", str(tmp_path / "origin.json")]
    patient = {"input.imu_timeout": 10.0}  # so that no new flag follows the hang
    with rig(patient, [*BLOCKABLE, *origin_file]) as live, example("mission_gate.py", live) as gate:
        listener, events = live.listener, []
        client = HandoverClient(listener.node, lambda event: events.append((event, client.state)))

        def last(event, logged):
            return lambda: events and events[-1][0] == event and logged in gate.log.splitlines()[-1]

        assert listener.wait(lambda: "mission held" in gate.log)
        vehicle = Vehicle(live)
        assert client.state is None
        vehicle.take_off()
        assert vehicle.fly(last("ready", "running"))
        first = client.state
        assert vehicle.fly(lambda: client.state and client.state.stamp_ns > first.stamp_ns)

        with blocked(live):
            assert vehicle.fly(last("stale", "the initializer is lost"))
            assert client.state is None
        assert vehicle.fly(last("ready", "running"))

        assert reset(live).success
        assert listener.wait(last("withdrawn", "initialized is false"))
        assert client.state is None
        live.player.play(flight().measurements(), SPEED)
        assert listener.wait(lambda: "replaced" in dict(events))
        assert dict(events)["replaced"].count > first.count

        live.node.process.kill()
        assert listener.wait(lambda: "paused" in gate.log.splitlines()[-1] and not client.state)
        events.clear()
        before = len(listener.heard["initialized"])
        with NodeProcess(listener.node.get_namespace(), command=[*NODE_COMMAND, *origin_file]):
            assert listener.wait(lambda: len(listener.heard["initialized"]) > before)
            live.player.wait_for_subscribers(30)
            live.player.play(flight(origin=(41.681, -0.89, 250.0)).measurements(), SPEED / 2)
            assert listener.wait(lambda: events)
    event, state = events[0]
    assert (event, state.count, state.origin) == ("replaced", 0, first.origin)
    assert state.run != first.run and state.position_enu[1] > 90


def test_a_graph_seeded_from_the_hand_over_carries_on_alone():
    recording = turning(30.0)
    measurements, truth = list(recording.measurements()), recording.reference
    with rig(PARAMETERS) as live, example("seed_graph.py", live) as graph:
        listener = live.listener
        listener.subscribe(PoseStamped, "graph/pose")
        assert listener.wait(lambda: "waiting for the hand-over" in graph.log), graph.log
        live.player.wait_for_subscribers(30, subscribers=2)
        live.player.play(measurements[:1400], SPEED / 3)
        assert listener.wait(lambda: "hand-over ready" in graph.log), graph.log
        live.node.stop()
        live.player.play(measurements[1400:], SPEED / 3)
        poses, end_ns = listener.heard["pose"], truth.stamps_ns[-1] - 10**9
        assert listener.wait(lambda: poses and stamp_of(poses[-1]) > end_ns), graph.log
    assert "hand-over withdrawn" in graph.log and "Traceback" not in graph.log
    for message in poses:
        turn = Rotation.from_quat(xyzw(message.pose.orientation))
        error = turn * orientation_at(truth, stamp_of(message)).inv()
        times = truth.stamps_ns - stamp_of(message)
        position = [np.interp(0, times, axis) for axis in truth.position_enu.T]
        assert np.degrees(error.magnitude()) < 10
        assert np.linalg.norm(np.subtract(xyz(message.pose.position), position)) < 3
