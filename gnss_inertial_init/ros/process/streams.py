"""Keeps a full pipe or a paused terminal from blocking the process that logs to it."""

from __future__ import annotations

import os
import stat
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager

STDOUT, STDERR = 1, 2
LAST_WORDS = 0.3  # s that the reader gets for what is left at the end


@contextmanager
def unblocked_streams() -> Iterator[None]:
    """What does not fit on the way to a slow reader is dropped, by whole lines."""
    if os.isatty(STDERR):  # ROS would no longer see the terminal
        os.environ.setdefault("RCUTILS_COLORIZED_OUTPUT", "1")
    with _relayed(STDOUT), _relayed(STDERR):
        yield


@contextmanager
def _relayed(stream: int) -> Iterator[None]:
    """Through a non-blocking pipe to `cat`, which does the waiting.

    The stream itself cannot be made non-blocking, as the shell shares that setting. A thread would
    lose the last lines of a crash.
    """
    if not _has_reader(stream):
        yield
        return
    original = os.dup(stream)
    relay = subprocess.Popen(
        ["cat"],
        stdin=subprocess.PIPE,
        stdout=stream,
        stderr=subprocess.DEVNULL,
        start_new_session=True,  # out of Ctrl-C's reach; it ends when the pipe closes
    )
    assert relay.stdin is not None
    with relay.stdin:
        os.dup2(relay.stdin.fileno(), stream)
    os.set_blocking(stream, False)
    try:
        yield
    finally:
        os.dup2(original, stream)
        os.close(original)
        try:
            relay.wait(LAST_WORDS)
        except subprocess.TimeoutExpired:
            relay.kill()
            relay.wait()


def _has_reader(stream: int) -> bool:
    """A file has none to wait for, nor has a stream that was closed."""
    try:
        return not stat.S_ISREG(os.fstat(stream).st_mode)
    except OSError:
        return False
