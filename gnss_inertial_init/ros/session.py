"""Starts and ends rclpy, and turns its complaints about arguments into one line."""

from __future__ import annotations

import faulthandler
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import rclpy
from rclpy.logging import LoggingSeverity, get_logger_effective_level, set_logger_level
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from ..errors import InputError
from .process.arguments import mended
from .process.streams import STDERR

LEAVE_TIME = 4.0  # s; `ros2 launch` turns to harder signals after 5


@contextmanager
def ros_session(ros_arguments: Sequence[str] = ()) -> Iterator[None]:
    """rclpy, started with the words that follow `--ros-args`. Signals are left to Python."""
    with tempfile.TemporaryDirectory() as folder:
        _start(["--ros-args", *mended(ros_arguments, Path(folder))])
    try:
        yield
    finally:
        rclpy.try_shutdown()


@contextmanager
def plain_node(name: str, ros_arguments: Sequence[str] = ()) -> Iterator[Node]:
    """A node that only publishes, and so never spins, in a session of its own."""
    with ros_session(ros_arguments):
        node = Node(name, start_parameter_services=False)
        try:
            yield node
        finally:
            destroy_last_node(node)


def destroy_last_node(node: Node) -> None:
    """If that hangs, it prints the traceback and ends the process with status 1.

    Some builds of Fast DDS can spin here without end if another process leaves at the same moment:
    https://github.com/eProsima/Fast-DDS/issues/6513. The GIL is held, so no Python timer would run.
    """
    faulthandler.dump_traceback_later(LEAVE_TIME, exit=True, file=STDERR)
    try:
        node.destroy_node()
    finally:
        faulthandler.cancel_dump_traceback_later()


def _start(words: list[str]) -> None:
    set_logger_level("rcl", LoggingSeverity.FATAL)  # it would log what it also raises
    try:
        rclpy.init(args=words, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        cause = re.sub(r", at \S+:\d+", "", " ".join(str(error).split()))
        unknown = "unknown " if type(error).__name__ == "UnknownROSArgsError" else "unusable "
        raise InputError(f"{unknown}ROS arguments: {cause}") from error
    finally:
        if get_logger_effective_level("rcl") == LoggingSeverity.FATAL:
            set_logger_level("rcl", LoggingSeverity.UNSET)
