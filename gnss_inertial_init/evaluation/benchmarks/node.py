"""CPU, memory, loss and lag of the node as a process, fed over DDS. For Linux, with ROS."""

from __future__ import annotations

import os
import re
import shlex
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import islice
from pathlib import Path

from ...errors import InputError
from ...measurements import Measurement
from ...ros import NODE_NAME
from ...ros.rigs.rig import Rig, private_session, rig
from ...ros.rigs.sandbox import NODE_COMMAND
from ...simulation.simulator import simulate
from .estimator import FLAT_TIME, Row
from .turns import Bench, row

BARE_COMMAND = (sys.executable, "-m", f"{NODE_NAME}.ros.rigs.bare_node")
# The rig listens to these, so the node is told to publish them under other names.
STREAMS = ("odometry", "~/gyro_bias", "~/accel_bias", "~/gravity", "~/fix_delay")
UNHEARD = ["--ros-args", *(f for name in STREAMS for f in ("-r", f"{name}:={name}_unheard"))]
LEAD_IN = 24  # s of flight, enough to initialize
MAX_LAG_GROWTH = 0.02  # s


def tracking(bench: Bench) -> Iterator[Row]:
    """Against the other commit's node, or else against a bare rclpy node."""
    nodes = [("env", "-C", str(root), *NODE_COMMAND) for root in bench.roots]
    with private_session():
        for heard, words in (("with subscribers", []), ("with no subscriber", UNHEARD)):
            cost = partial(_tracking_cost, words, bench.sizes.node)
            load, memory = bench.in_turn([*nodes, BARE_COMMAND][:2], cost)
            what, figures = f"The node while it tracks, {heard}", {"% of a core": load}
            if bench.other:
                yield row(what, figures | {"MB": memory})
            else:
                yield row(f"{what}, against a bare rclpy node", figures, most=2)


def _tracking_cost(words: list[str], duration: float, command: Sequence[str]) -> list[float]:
    """Its percentage of a core, and its peak megabytes."""
    stream = simulate("takeoff", LEAD_IN + duration).measurements()
    with rig(command=[*command, *words]) as live:
        lead_in = islice(stream, LEAD_IN * 205)
        # No backlog may be left to be measured. The bare node answers before it has cleared one.
        if command == BARE_COMMAND:
            live.player.play(lead_in, speed=4)
        else:
            live.rush(lead_in)
        load = _load(live, stream)
        if not live.listener.initialized:
            raise InputError(f"`{shlex.join(command)}` was not tracking when it was measured")
        return [100 * load, _peak_megabytes(live)]


def memory_in_flight(quick: bool) -> list[Row]:
    return [_peak_memory("takeoff", "of flight", 2 if quick else 20)]


def memory_at_rest(quick: bool) -> list[Row]:
    return [_peak_memory("rest", "at rest", 3 if quick else 120)]


def _peak_memory(name: str, doing: str, minutes: int) -> Row:
    stream = simulate(name, minutes * 60).measurements()
    with private_session(), rig() as live:
        live.rush(stream)
        sent, missing, _ = _losses(live)
        peak = _peak_megabytes(live)
    measure, result = f"The node's peak memory, {minutes} minutes {doing}", f"{peak:.0f} MB"
    if missing:  # a gap makes it start again, which would hide growth
        result += f", but it missed {missing} of {sent} messages"
    return Row(measure, "under 250 MB", result, None if missing else peak < 250)


def sustained(quick: bool) -> list[Row]:
    duration = 20 if quick else 300
    stream = simulate("takeoff", duration, imu_rate=400.0, fix_rate=20.0).measurements()
    with private_session(), rig() as live:
        load = _load(live, stream)
        lags = [
            float(pair.value)
            for report in list(live.listener.heard["diagnostics"])[-duration + 1 :]
            for pair in report.values
            if pair.key == "lag"
        ]
        sent, missing, _ = _losses(live)
    fifth = len(lags) // 5
    early, late = sum(lags[:fifth]) / fifth, sum(lags[-fifth:]) / fifth
    result = (
        f"{missing} of {sent} lost; lag {early * 1e3:.0f} ms at first, {late * 1e3:.0f} at last; "
        f"{load:.0%} of a core"
    )
    measure = f"400 Hz IMU and 20 Hz fixes, live, for {duration} s"
    met = missing == 0 and late <= early + MAX_LAG_GROWTH
    return [Row(measure, "no loss, no growing lag", result, met)]


def flooded(quick: bool) -> list[Row]:
    span = 5 if quick else LEAD_IN
    stream = simulate("takeoff", LEAD_IN + 2 * span, imu_rate=1000.0, fix_rate=50.0).measurements()
    with private_session(), rig() as live:
        live.player.play(islice(stream, LEAD_IN * 1050), speed=2)
        early, late = _load(live, islice(stream, span * 1050)), _load(live, stream)
        sent, missing, reported = _losses(live)
    result = (
        f"{early:.0%}, then {late:.0%} of a core; {missing} of {sent} lost, {reported} reported"
    )
    met = late <= FLAT_TIME * early and missing == reported
    return [Row("1 kHz IMU and 50 Hz fixes, live", "bounded work, any loss counted", result, met)]


def _load(live: Rig, measurements: Iterable[Measurement]) -> float:
    """The share of a core that the node takes while these are played in real time."""

    def cpu_seconds() -> float:
        user, system = _proc(live, "stat").rpartition(")")[2].split()[11:13]
        return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")

    cpu, start = cpu_seconds(), time.monotonic()
    live.player.play(measurements)
    return (cpu_seconds() - cpu) / (time.monotonic() - start)


def _losses(live: Rig) -> tuple[int, int, int]:
    """Messages sent, those that did not arrive, and those that the node says it lost."""
    live.settle()
    report, sent = live.listener.report, live.player.samples + live.player.fixes
    received, lost = (
        int(report[f"imu_{count}"]) + int(report[f"fix_{count}"]) for count in ("received", "lost")
    )
    return sent, sent - received, lost


def _peak_megabytes(live: Rig) -> float:
    (kilobytes,) = re.findall(r"VmHWM:\s*(\d+)", _proc(live, "status"))
    return int(kilobytes) * 1024 / 1e6


def _proc(live: Rig, name: str) -> str:
    assert live.node is not None
    return Path(f"/proc/{live.node.process.pid}/{name}").read_text()
