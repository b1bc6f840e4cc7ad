"""The node as a process, with a player on its inputs and a listener on its outputs."""

from __future__ import annotations

import signal
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any

from rcl_interfaces.srv import ListParameters

from ...errors import InputError
from ...measurements import Measurement
from .. import NODE_NAME
from ..inbox import IMU_DEPTH
from ..player import Player
from ..process.network import isolate
from ..session import ros_session
from .listener import Listener
from .sandbox import NODE_COMMAND, NodeProcess, new_namespace

PATIENCE = 60.0  # s
RUSH_SPEED = 50.0  # times real time


@dataclass
class Rig:
    player: Player
    listener: Listener
    node: NodeProcess | None = None  # None where something else started it

    def connect(self) -> None:
        """Returns when messages will flow both ways."""
        self.wait(lambda: self.listener.heard["initialized"], "start")
        self.player.wait_for_subscribers(PATIENCE)

    def fly(self, measurements: Iterable[Measurement], speed: float = 1.0) -> None:
        """Returns when the node has reported on all of it."""
        self.player.play(measurements, speed)
        self.settle()

    def rush(self, measurements: Iterable[Measurement]) -> None:
        """Plays as fast as the node can take them, never sending more than its queue holds."""
        client = self.listener.node.create_client(ListParameters, f"{NODE_NAME}/list_parameters")
        self.wait(client.service_is_ready, "offer its services")
        stream = iter(measurements)
        while batch := list(islice(stream, IMU_DEPTH // 2)):
            self.player.play(batch, RUSH_SPEED)
            # The node empties its queues before it answers.
            self.wait(client.call_async(ListParameters.Request()).done, "answer")

    def settle(self) -> None:
        reports = self.listener.heard["diagnostics"]
        before = len(reports)

        def done() -> bool:
            counted = int(self.listener.report.get("imu_received", -1))
            # If the very last samples were lost, the count never gets there.
            return len(reports) > before + (0 if counted >= self.player.samples else 4)

        self.wait(done, "report")

    def wait(self, condition: Callable[[], object], what: str) -> None:
        node = self.node
        self.listener.wait(lambda: condition() or (node and node.ended), PATIENCE)
        if not condition():
            said = node.log.strip().splitlines()[-1:] if node else []
            raise InputError(": ".join([f"the node did not {what}", *said]))


@contextmanager
def private_session() -> Iterator[None]:
    """A ROS session on a private network. Being terminated stops its nodes, as Ctrl-C does."""
    isolate()
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with ros_session():
            yield
    finally:
        signal.signal(signal.SIGTERM, previous)


@contextmanager
def rig(
    parameters: Mapping[str, object] | None = None,
    command: Sequence[str] = NODE_COMMAND,
    player: Callable[..., Player] = Player,
    **player_options: Any,
) -> Iterator[Rig]:
    """Needs a `private_session`."""
    namespace = new_namespace()
    with NodeProcess(namespace, parameters, command) as node:
        # Two that join the network together find each other at once; otherwise it takes seconds.
        deadline = time.monotonic() + PATIENCE
        while not (node.log or node.ended or time.monotonic() > deadline):
            time.sleep(0.01)
        with Listener(namespace) as listener:
            connected = Rig(player(listener.node, **player_options), listener, node)
            connected.connect()
            yield connected
