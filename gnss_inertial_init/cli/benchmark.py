"""`benchmark`: measures speed and memory against their targets, and prints a Markdown table."""

from __future__ import annotations

import argparse
import importlib
import multiprocessing
import os
import platform
import re
from concurrent.futures import ProcessPoolExecutor, wait
from importlib.metadata import version
from pathlib import Path

from ..errors import InputError
from ..evaluation.benchmarks import against
from ..evaluation.benchmarks.estimator import Row
from ..ros import missing_ros
from .progress import Progress

# Each names a module of `evaluation.benchmarks` and a function in it.
PARTS = {
    "replay": ("estimator", "replay_speed"),
    "fix": ("estimator", "work_per_fix"),
    "graph": ("estimator", "against_whole_graph"),
    "cpu": ("node", "against_bare_node"),
    "flight": ("estimator", "long_flight"),
    "rest": ("estimator", "long_rest"),
    "node-flight": ("node", "memory_in_flight"),
    "node-rest": ("node", "memory_at_rest"),
    "sustained": ("node", "sustained"),
    "flood": ("node", "flooded"),
}
COMPARED = {"replay": against.replay, "fix": against.work_per_fix, "cpu": against.node}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--quick", action="store_true", help="shorter runs: about 3 minutes, not 25")
    add("--only", nargs="+", choices=PARTS, metavar="PART", help=f"some of: {', '.join(PARTS)}")
    add(
        "--against", type=Path, metavar="DIR",
        help=f"compare with a checkout of another commit instead, in {', '.join(COMPARED)}",
    )  # fmt: skip


def run(arguments: argparse.Namespace) -> int:
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    other = against.checkout(arguments.against) if arguments.against else None
    parts = arguments.only or list(COMPARED if other else PARTS)
    if other and not set(parts) <= set(COMPARED):
        raise InputError(f"--against compares only these parts: {', '.join(COMPARED)}")
    print(f"{_machine()}\n\n| Measure | Target | Result | Met |\n|---|---|---|---|", flush=True)
    with Progress("estimator", len(parts)) as progress:
        for done, part in enumerate(parts):
            # A new process each, so that one part's memory does not hide the next one's growth.
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                future = pool.submit(_measure, part, arguments.quick, other)
                while not wait([future], timeout=1).done:
                    progress.update(done, part)
            progress.clear()
            for row in future.result():
                met = {True: "yes", False: "no", None: ""}[row.met]
                print(f"| {row.measure} | {row.target} | {row.result} | {met} |", flush=True)
    return 0


def _measure(part: str, quick: bool, other: Path | None) -> list[Row]:
    module, function = PARTS[part]
    if module == "node" and (missing_ros() or platform.system() != "Linux"):
        return [Row(f"The node: {part}", "", "not run: needs ROS 2 on Linux", None)]
    if other:
        return COMPARED[part](other, against.QUICK if quick else against.FULL)
    measure = getattr(
        importlib.import_module(f"..evaluation.benchmarks.{module}", __package__), function
    )
    return list(measure(quick))


def _machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    models = re.findall(r"model name\s*: (.+)", cpuinfo.read_text()) if cpuinfo.exists() else []
    libraries = ", ".join(f"{name} {version(name)}" for name in ("gtsam", "numpy"))
    return (
        f"{models[0] if models else platform.machine()}, {os.cpu_count()} cores; "
        f"Python {platform.python_version()}, {libraries}."
    )
