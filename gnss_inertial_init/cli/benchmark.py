"""`benchmark`: measures speed and memory against their targets, and prints a Markdown table."""

from __future__ import annotations

import argparse
import importlib
import multiprocessing
import os
import platform
import re
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor, wait
from functools import partial
from importlib.metadata import version
from pathlib import Path

from ..errors import InputError
from ..evaluation.benchmarks import commands, library, turns
from ..evaluation.benchmarks.estimator import Row
from ..ros import missing_ros
from .progress import Progress


def _tracking_node(bench: turns.Bench) -> Iterable[Row]:
    from ..evaluation.benchmarks.node import tracking

    return tracking(bench)


# These can be compared with another commit.
COMPARED: dict[str, Callable[[turns.Bench], Iterable[Row]]] = {
    "replay": partial(commands.simulated, "replay"),
    "fix": library.work_per_fix,
    "cpu": _tracking_node,
    "library": library.whole_flights,
    **{part: partial(commands.simulated, part) for part in commands.CASES},
    "data": commands.own_recordings,
}
# These look inside this code. Each names a module of `evaluation.benchmarks` and a function in it.
ALONE = {
    "fix": ("estimator", "work_per_fix"),
    "graph": ("estimator", "against_whole_graph"),
    "flight": ("estimator", "long_flight"),
    "rest": ("estimator", "long_rest"),
    "node-flight": ("node", "memory_in_flight"),
    "node-rest": ("node", "memory_at_rest"),
    "sustained": ("node", "sustained"),
    "flood": ("node", "flooded"),
}
PARTS = [*{**COMPARED, **ALONE}]
NEED_ROS = ["cpu", *(part for part, (module, _) in ALONE.items() if module == "node")]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--quick", action="store_true", help="shorter runs: a few minutes, not 20")
    add("--only", nargs="+", choices=PARTS, metavar="PART", help=f"some of: {', '.join(PARTS)}")
    add(
        "--against", type=Path, metavar="DIR",
        help=f"compare with a checkout of another commit instead, in {', '.join(COMPARED)}",
    )  # fmt: skip
    add(
        "--data", nargs="+", type=Path, default=[], metavar="INPUT",
        help="also time `replay` of these recordings, as the part `data`",
    )  # fmt: skip


def run(arguments: argparse.Namespace) -> int:
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    bench, parts = (
        _bench(arguments),
        arguments.only or [*(COMPARED if arguments.against else PARTS)],
    )
    if bench.other and not set(parts) <= set(COMPARED):
        raise InputError(f"--against compares only these parts: {', '.join(COMPARED)}")
    if bench.data and "data" not in parts:
        parts.append("data")
    print(f"{_machine()}\n\n| Measure | Target | Result | Met |\n|---|---|---|---|", flush=True)
    with Progress("measuring", len(parts)) as progress:
        for done, part in enumerate(parts):
            # A new process each, so that one part's memory does not hide the next one's growth.
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                future = pool.submit(_measure, part, arguments.quick, bench)
                while not wait([future], timeout=1).done:
                    progress.update(done, part)
            progress.clear()
            for row in future.result():
                met = {True: "yes", False: "no", None: ""}[row.met]
                print(f"| {row.measure} | {row.target} | {row.result} | {met} |", flush=True)
    return 0


def _bench(arguments: argparse.Namespace) -> turns.Bench:
    if missing := [path for path in arguments.data if not path.exists()]:
        raise InputError(f"{missing[0]} does not exist")
    if "data" in (arguments.only or ()) and not arguments.data:
        raise InputError("the part `data` needs recordings: name them with --data")
    turns.checkout(turns.HERE)
    other = turns.checkout(arguments.against) if arguments.against else None
    return turns.Bench(turns.QUICK if arguments.quick else turns.FULL, other, arguments.data)


def _measure(part: str, quick: bool, bench: turns.Bench) -> list[Row]:
    if part in NEED_ROS and (missing_ros() or platform.system() != "Linux"):
        return [Row(f"The node: {part}", "", "not run: needs ROS 2 on Linux", None)]
    if bench.other or part not in ALONE:
        return list(COMPARED[part](bench))
    module, function = ALONE[part]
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
