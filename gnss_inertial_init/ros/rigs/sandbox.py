"""A private ROS network on this machine, with the node as a process in it.

The demo, the benchmark and the tests fly in one, so that they can never reach a vehicle.
"""

from __future__ import annotations

import json
import os
import signal
import subprocess
import sys
import tempfile
import uuid
from collections.abc import Mapping, Sequence
from pathlib import Path

from .. import NODE_NAME

NODE_COMMAND = (sys.executable, "-m", NODE_NAME, "node")


def new_namespace() -> str:
    """Tells apart two runs that share a domain by chance."""
    return f"/run_{uuid.uuid4().hex[:8]}"


def parameter_arguments(parameters: Mapping[str, object]) -> list[str]:
    """The words that set these after `--ros-args`."""
    texts = {name: json.dumps(value, separators=(",", ":")) for name, value in parameters.items()}
    return [word for name, text in texts.items() for word in ("-p", f"{name}:={text}")]


class NodeProcess:
    """The node as a child process, interrupted on leaving the `with` block."""

    def __init__(
        self,
        namespace: str,
        parameters: Mapping[str, object] | None = None,
        command: Sequence[str] = NODE_COMMAND,
    ) -> None:
        words = [*command, "--ros-args", "-r", f"__ns:={namespace}"]
        words += parameter_arguments(parameters or {})
        self._folder = tempfile.TemporaryDirectory()
        self._log = Path(self._folder.name) / "node.log"
        self._final_log = ""
        with self._log.open("w") as log:
            environment = {**os.environ, "ROS_LOG_DIR": self._folder.name}
            self.process = subprocess.Popen(words, stdout=log, stderr=log, env=environment)

    def __enter__(self) -> NodeProcess:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    @property
    def ended(self) -> bool:
        return self.process.poll() is not None

    @property
    def log(self) -> str:
        return self._log.read_text() if self._log.exists() else self._final_log

    def stop(self) -> int:
        """Presses Ctrl-C, and gives the exit status."""
        self.process.send_signal(signal.SIGINT)
        try:
            self.process.wait(timeout=20)
        except subprocess.TimeoutExpired:
            self.process.kill()
        self._final_log = self.log
        self._folder.cleanup()
        return self.process.wait()
