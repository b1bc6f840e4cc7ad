"""`node`: runs the ROS 2 node until it is interrupted."""

from __future__ import annotations

import argparse
import signal
import sys
from pathlib import Path

from ..errors import InputError
from ..ros import require_ros
from ..ros.process.streams import unblocked_streams
from .main import main as run_command
from .options import add_parameter_options, given_parameters

NOT_INITIALIZED = 3
STOP_SIGNALS = [signal.SIGINT, signal.SIGTERM]
if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as it is under nohup
    STOP_SIGNALS.append(signal.SIGHUP)


def ignore_stop_signals() -> None:
    """For a process that is already ending: `ros2 launch` may send a second one."""
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)


def add_ros_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--ros-args", nargs=argparse.REMAINDER, default=[],
        help="all that follows is for ROS: -r FROM:=TO, -p NAME:=VALUE, --params-file FILE",
    )  # fmt: skip


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_parameter_options(parser)
    parser.add_argument(
        "--must-initialize", action="store_true",
        help=f"end with status {NOT_INITIALIZED} if `initialized` was never true",
    )  # fmt: skip
    # Only for the launch file, which names a new one each time: a fixed name would outlive a site.
    parser.add_argument("--origin-file", type=Path, help=argparse.SUPPRESS)
    add_ros_options(parser)
    # ROS lets `--` close its arguments, and argparse then wants a positional one to follow.
    parser.add_argument("rest", nargs=argparse.REMAINDER, help=argparse.SUPPRESS)


def run(arguments: argparse.Namespace) -> int:
    if rest := [word for word in arguments.rest if word != "--"]:
        raise InputError(f"unexpected argument {rest[0]}: ROS's arguments follow --ros-args")
    require_ros()
    # A flag, not an exception: a signal must not land in the middle of an update.
    signals: list[int] = []
    for number in STOP_SIGNALS:
        signal.signal(number, lambda received, _: signals.append(received))
    from ..ros.node import InitializerNode
    from ..ros.session import destroy_last_node, ros_session

    with unblocked_streams(), ros_session(arguments.ros_args):
        node = InitializerNode(
            given_parameters(arguments), arguments.origin_file, arguments.ros_args
        )
        try:
            node.spin(stopped=lambda: bool(signals), finish=arguments.must_initialize)
        except (InputError, OSError, MemoryError) as error:
            # Their status would mean a refusal to start, on which launch stops everything.
            raise RuntimeError("the node failed while running") from error
        ignore_stop_signals()
        destroy_last_node(node)
    return NOT_INITIALIZED if arguments.must_initialize and not node.has_initialized else 0


def main() -> int:
    """The `initializer_node` executable."""
    return run_command(["node", *sys.argv[1:]])
