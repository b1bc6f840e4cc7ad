"""Finds the subcommand and turns unusable input into one line and exit status 2."""

from __future__ import annotations

import argparse
import importlib
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from typing import NoReturn

from .. import __version__
from ..errors import InputError
from . import process

PROGRAM = "gnss-inertial-init"
ABOUT = "State initialization from an IMU and GNSS fixes."
UNUSABLE = 2
BY_SIGNAL = 128  # plus its number, as a shell reports it

# Each names a module here with `add_arguments(parser)` and `run(arguments) -> int`. Only the
# chosen one is imported, so no command pays for another's libraries.
COMMANDS = {
    "demo": "fly a simulated flight into the node, and compare with the truth",
    "node": "run the ROS 2 node",
    "replay": "run a recording through the initializer, with no ROS",
    "calibrate": "write a vehicle's parameter file from the logs of its flights",
    "play": "publish a recording on ROS 2 topics",
    "convert": "write a recording as a ROS 2 bag",
    "simulate": "write a simulated flight with known truth",
    "evaluate": "measure accuracy on recordings and simulated flights",
    "benchmark": "measure speed and memory",
}
LIVE = ("demo", "node", "play")  # in real time, where rarer but longer pauses would do harm


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def main(argv: Sequence[str] | None = None) -> int:
    # The matrices are small, so more threads only spin. numpy reads this when it is first loaded.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    process.prepare_streams()
    signals: list[int] = []
    try:
        try:
            words = list(sys.argv[1:] if argv is None else argv)
            live = words[:1] and words[0] in LIVE
            with (
                process.interruptible(signals),
                nullcontext() if live else process.fewer_collections(),
            ):
                return _run(words)
        finally:
            _flush()
    except BaseException as error:
        # A library that is interrupted may raise another error, as numpy does while it loads.
        if signals or isinstance(error, KeyboardInterrupt):
            return BY_SIGNAL + (signals[0] if signals else signal.SIGINT)
        if isinstance(error, BrokenPipeError):  # as from `| head`
            return BY_SIGNAL + signal.SIGPIPE
        if not isinstance(error, InputError | OSError | MemoryError):
            raise
        with suppress(OSError):
            print(f"{PROGRAM}: error: {_cause(error)}", file=sys.stderr)
        return UNUSABLE


def _run(words: list[str]) -> int:
    # argparse's own list of subcommands puts a long name on a line of its own.
    width = max(map(len, COMMANDS))
    listed = [f"  {name:{width}}  {summary}" for name, summary in COMMANDS.items()]
    parser = _Parser(
        prog=PROGRAM,
        description="\n".join([ABOUT, "", "commands:", *listed]),
        epilog=f"{PROGRAM} COMMAND --help gives a command's options.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(
        dest="command", required=True, metavar="COMMAND", help="one of those above"
    )
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, description=summary)
        if words[:1] == [name]:
            module = importlib.import_module(f"{__package__}.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    arguments = parser.parse_args(words)
    return int(arguments.run(arguments))


def _flush() -> None:
    try:
        sys.stdout.flush()
    except OSError as error:
        process.discard(sys.stdout.fileno())  # or Python would fail again at its own last flush
        error.filename = "standard output"
        raise


def _cause(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return "out of memory" if isinstance(error, MemoryError) else str(error)
