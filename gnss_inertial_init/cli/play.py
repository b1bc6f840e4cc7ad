"""`play`: publishes a recording on `imu`, `fix` and, if asked for, its headings."""

from __future__ import annotations

import argparse
import math
import shlex
import signal
import sys

from ..errors import InputError
from ..headings import PLAYED, is_by_hand
from ..ros import require_ros
from .inputs import add_input_options, recording_from
from .node import STOP_SIGNALS, add_ros_options, ignore_stop_signals
from .options import add_parameter_options
from .progress import track_recording


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_options(parser)
    add_parameter_options(parser)  # they say how to read a heading source
    add = parser.add_argument_group("playing").add_argument
    add("--rate", type=float, default=1.0, metavar="FACTOR", help="times real time (1)")
    add("--clock", action="store_true", help="also publish /clock, for use_sim_time")
    add("--subscribers", type=int, default=1, metavar="N", help="wait for N on each topic (1)")
    add("--timeout", type=float, default=60.0, metavar="S", help="give up that wait (60)")
    add_ros_options(parser)


def run(arguments: argparse.Namespace) -> int:
    if not 0.001 <= arguments.rate < math.inf:
        raise InputError(f"--rate must be 0.001 or more, not {arguments.rate:g}")
    if arguments.subscribers < 0 or not arguments.timeout >= 0:
        raise InputError("--subscribers and --timeout must be zero or more")
    handlers = {number: signal.signal(number, _stop) for number in STOP_SIGNALS}
    try:
        _play(arguments)
    except KeyboardInterrupt:  # an ordinary end: `ros2 launch` calls any other status a death
        _note("stopped before the end of the recording")
    finally:
        for number, handler in handlers.items():
            if signal.getsignal(number) is _stop:
                signal.signal(number, handler)
    return 0


def _stop(*_: object) -> None:
    ignore_stop_signals()
    raise KeyboardInterrupt


def _play(arguments: argparse.Namespace) -> None:
    recording = recording_from(arguments)
    require_ros()
    from ..ros.player import Player
    from ..ros.rigs.sandbox import parameter_arguments
    from ..ros.session import plain_node

    by_hand = is_by_hand(recording.heading_source)
    headings = bool(recording.heading_source) and not by_hand
    if needed := recording.parameters | (PLAYED if headings else {}):
        words = shlex.join(parameter_arguments(needed))
        _note(f"for this recording, the node needs: --ros-args {words}")
    with plain_node("player", arguments.ros_args) as node:
        player = Player(node, clock=arguments.clock, headings=headings, by_hand=by_hand)
        if unheard := player.unheard(arguments.subscribers):
            _note(f"waiting for subscribers on {' and '.join(unheard)}")
        player.wait_for_subscribers(arguments.timeout, arguments.subscribers)
        player.play(track_recording(recording, f"playing {recording.name}"), arguments.rate)
        player.flush()
    for warning in recording.warnings:
        _note(f"warning: {warning}")
    also = f", with {player.headings} headings" if recording.heading_source else ""
    print(f"published {player.samples} IMU samples and {player.fixes} fixes{also}")


def _note(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
