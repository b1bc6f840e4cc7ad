"""What every command needs: signals that let it clean up, and streams that print any name."""

from __future__ import annotations

import atexit
import codecs
import gc
import io
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_ANY_NAME = "gnss_inertial_init.any_name"


@contextmanager
def interruptible(received: list[int]) -> Iterator[None]:
    """Each stop signal is noted and raises KeyboardInterrupt, so that temporary files go."""

    def stop(number: int, _: object) -> None:
        received.append(number)
        if not isinstance(sys.exc_info()[1], KeyboardInterrupt):  # else it is cleaning up
            raise KeyboardInterrupt

    numbers = STOP_SIGNALS if threading.current_thread() is threading.main_thread() else ()
    previous = {
        number: signal.signal(number, stop)
        for number in numbers
        if signal.getsignal(number) is not signal.SIG_IGN  # as under nohup
    }
    try:
        yield
    finally:
        for number, handler in previous.items():
            if signal.getsignal(number) is stop:
                signal.signal(number, handler)


@contextmanager
def fewer_collections() -> Iterator[None]:
    """Modules and samples are made by the thousand, yet each 700 objects start a search for cycles.

    Python's last search, as it exits, is spared too: the system frees that memory anyway.
    """
    atexit.unregister(gc.freeze)
    atexit.register(gc.freeze)
    thresholds = gc.get_threshold()
    gc.set_threshold(100_000)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


def prepare_streams() -> None:
    """A closed stream discards what it is given, and no file's name fails to print."""
    codecs.register_error(_ANY_NAME, _as_bytes)
    for number, name in ((1, "stdout"), (2, "stderr")):
        if getattr(sys, name) is None:
            discard(number)  # or the next file to be opened would get this number
            setattr(sys, name, os.fdopen(number, "w", closefd=False))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors=_ANY_NAME)


def discard(descriptor: int) -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)


def _as_bytes(error: UnicodeError) -> tuple[str | bytes, int]:
    """A name's own bytes, so that it can be pasted; an escape for what the terminal lacks."""
    try:
        return codecs.lookup_error("surrogateescape")(error)
    except UnicodeError:
        return codecs.backslashreplace_errors(error)
