"""`play`, `demo` and the end of `node`, as a user runs them."""

import json
import re
import signal
import subprocess
import sys
import time

import pytest
from scenario import flags, heading_error

from gnss_inertial_init.headings import PLAYED
from gnss_inertial_init.recordings.bags.writer import write_bag
from gnss_inertial_init.recordings.csv.writer import HEADING_COLUMN
from gnss_inertial_init.ros.messages import stamp_of, xyz, xyzw
from gnss_inertial_init.ros.rigs.listener import Listener
from gnss_inertial_init.ros.rigs.rig import rig
from gnss_inertial_init.ros.rigs.sandbox import NodeProcess, new_namespace
from gnss_inertial_init.simulation.headings import HeadingSource, with_headings
from gnss_inertial_init.simulation.simulator import simulate

pytestmark = pytest.mark.usefixtures("ros")
PROGRAM = [sys.executable, "-m", "gnss_inertial_init"]


def run(*words):
    return subprocess.run([*PROGRAM, *map(str, words)], capture_output=True, text=True, timeout=120)


def test_play_of_a_real_flight_gives_replays_answer(data):
    flight, namespace = data / "flights" / "px4_octo_feb", new_namespace()
    answer = json.loads(run("replay", flight, "--json", "--stop-when-initialized").stdout)
    duration = answer["time_to_initialize"] + 3
    words = ["play", flight, "--rate", 6, "--duration", duration]
    # Both start at once, so the player has to wait for the node.
    with Listener(namespace) as listener, NodeProcess(namespace):
        played = run(*words, "--ros-args", "-r", f"__ns:={namespace}")
        assert played.returncode == 0, played.stderr
        sent = re.findall(r"\d+", played.stdout)
        counts = "imu_received", "fix_received"
        assert listener.wait(lambda: [listener.report.get(key) for key in counts] == sent, 10)
    first = listener.heard["odometry"][0]
    assert flags(listener)[:2] == [False, True]
    assert stamp_of(first) / 1e9 == pytest.approx(answer["stamp"], abs=1e-6)
    assert xyzw(first.pose.pose.orientation) == pytest.approx(answer["orientation_xyzw"], abs=1e-6)
    assert xyz(first.pose.pose.position) == pytest.approx(answer["position_enu"], abs=1e-6)
    assert xyz(listener.heard["gyro_bias"][0].vector) == pytest.approx(
        answer["gyro_bias"], abs=1e-6
    )


def test_play_carries_a_heading_and_says_what_the_node_needs(tmp_path):
    flight = tmp_path / "pad"
    run("simulate", flight, "--flight", "rest", "--duration", 8, "--source-sigma", 1)
    words = [flight, "--heading-source", HEADING_COLUMN]
    with rig(PLAYED | {"heading.verified": True}) as live:
        listener, namespace = live.listener, live.listener.node.get_namespace()
        played = run("play", *words, "--rate", 8, "--ros-args", "-r", f"__ns:={namespace}")
        assert listener.wait(lambda: listener.heard["odometry"], 10), played.stderr + live.node.log
    assert 'heading.source:="imu"' in played.stderr
    assert "40 headings" in played.stdout


def test_play_sends_a_heading_that_was_given_by_hand(tmp_path):
    # It has no stamp, so a node that is behind takes it late: enough of the recording must follow.
    pad = with_headings(simulate("rest", 20), HeadingSource(error=0, manual=True, start=2))
    write_bag(pad, pad.measurements(), tmp_path / "bag")
    words = [tmp_path / "bag", "--heading-source", "gnss_inertial_init/set_heading"]
    with rig() as live:
        listener, namespace = live.listener, live.listener.node.get_namespace()
        played = run("play", *words, "--rate", 4, "--ros-args", "-r", f"__ns:={namespace}")
        assert listener.wait(lambda: listener.heard["odometry"], 10), played.stderr + live.node.log
    assert "heading.source" not in played.stderr and "1 headings" in played.stdout
    assert heading_error(listener.heard["odometry"][0], pad) < 1


def test_play_says_when_nobody_listens(tmp_path):
    assert run("simulate", tmp_path / "flight", "--duration", 2).returncode == 0
    words = ["play", tmp_path / "flight", "--timeout", 0.2]
    played = run(*words, "--ros-args", "-r", f"__ns:={new_namespace()}")
    assert played.returncode == 2
    assert "too few subscribers on" in played.stderr.splitlines()[-1]


def test_ctrl_c_is_an_ordinary_end_of_play(tmp_path):
    assert run("simulate", tmp_path / "flight", "--duration", 2).returncode == 0
    words = ["play", tmp_path / "flight", "--ros-args", "-r", f"__ns:={new_namespace()}"]
    with subprocess.Popen([*PROGRAM, *words], stderr=subprocess.PIPE, text=True) as player:
        assert any("waiting for subscribers" in line for line in player.stderr)
        while player.poll() is None:  # launch adds its own signal to the terminal's
            player.send_signal(signal.SIGINT)
            time.sleep(0.01)
        assert player.stderr.read() == "stopped before the end of the recording\n"
    assert player.returncode == 0


# PyDLL keeps the GIL during the call, as the middleware does when it hangs.
STUCK = """
import ctypes, sys
from rclpy.node import Node
from gnss_inertial_init.cli.main import main

def destroy_node(node):
    while True:
        ctypes.PyDLL(None).sleep(1)

Node.destroy_node = destroy_node
sys.exit(main(sys.argv[1:]))
"""


def test_a_node_that_cannot_leave_the_network_still_ends():
    with rig(command=[sys.executable, "-c", STUCK, "node"]) as live:
        assert live.node.stop() == 1
    assert "in destroy_node" in live.node.log


FAILING = """
import sys
from gnss_inertial_init.cli.main import main
from gnss_inertial_init.ros.node import InitializerNode

def spin(*_, **options):
    raise MemoryError

InitializerNode.spin = spin
sys.exit(main(sys.argv[1:]))
"""


def test_a_failure_while_running_has_not_the_status_of_a_refusal():
    with NodeProcess(new_namespace(), command=[sys.executable, "-c", FAILING, "node"]) as node:
        assert node.process.wait(timeout=60) == 1
    assert "MemoryError" in node.log


def test_demo_flies_into_the_node():
    demo = run("demo")
    assert (demo.returncode, demo.stderr) == (0, "")
    assert "Starting the ROS 2 node" in demo.stdout
    estimate, truth = map(float, re.search(r"heading, deg.*? (\S+) +(\S+)\n", demo.stdout).groups())
    assert estimate == pytest.approx(truth, abs=3)
