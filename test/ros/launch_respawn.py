"""Run by `launch_test`: two vehicles, included as the manual shows; the first is respawned."""

import os
import re
import signal
import sys
import unittest
from pathlib import Path

import launch_testing
from launch.actions import RegisterEventHandler
from launch.event_handlers import OnProcessStart

from gnss_inertial_init.ros.player import Player
from gnss_inertial_init.ros.process.network import isolate
from gnss_inertial_init.ros.rigs.listener import Listener
from gnss_inertial_init.ros.rigs.rig import Rig
from gnss_inertial_init.ros.rigs.sandbox import new_namespace
from gnss_inertial_init.ros.session import ros_session
from launch import LaunchDescription

sys.path.insert(0, str(Path(__file__).parent))
from scenario import SPEED, flight

FIRST, SECOND = new_namespace(), new_namespace()
MANUAL = Path(__file__).parents[2] / "docs" / "integration.md"
started = []


def generate_test_description():
    isolate()
    manual = {}
    exec(re.search(r"launch file\n\n```python\n(.*?)```", MANUAL.read_text(), re.S)[1], manual)
    return LaunchDescription(
        [
            RegisterEventHandler(OnProcessStart(on_start=lambda event, _: started.append(event))),
            manual["initializer"](namespace=FIRST, params_file="euroc", respawn="true"),
            manual["initializer"](namespace=SECOND),
            launch_testing.actions.ReadyToTest(),
        ]
    )


def started_in(namespace):
    return [event for event in started if f"__ns:={namespace}" in event.cmd]


class TestRespawn(unittest.TestCase):
    def test_the_origin_stays_and_the_second_vehicle_inherits_nothing(self):
        measurements = list(flight("turns", 12.0).measurements())
        with ros_session(), Listener(FIRST) as listener:
            live, origins = Rig(Player(listener.node), listener), listener.heard["origin"]
            live.connect()
            live.fly(measurements[:400], SPEED)
            os.kill(started_in(FIRST)[0].pid, signal.SIGKILL)
            self.assertTrue(listener.wait(lambda: len(listener.heard["initialized"]) > 1, 90))
            live.player.play(measurements[800:], SPEED / 2)
            self.assertTrue(listener.wait(lambda: len(origins) == 2))
        self.assertEqual(len({(o.latitude, o.longitude, o.altitude) for o in origins}), 1)
        self.assertIn("euroc.yaml", " ".join(started_in(FIRST)[1].cmd))
        (second,) = started_in(SECOND)
        self.assertNotRegex(" ".join(second.cmd), "euroc|origin-file")


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_exit_codes(self, proc_info):
        self.assertEqual([process.returncode for process in proc_info], [0, 0])
