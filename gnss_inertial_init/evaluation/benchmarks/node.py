"""CPU, memory, loss and lag of the node as a process, fed over DDS. For Linux, with ROS."""

from __future__ import annotations

import os
import re
import sys
import time
from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path

from ...measurements import Measurement
from ...ros import NODE_NAME
from ...ros.rigs.rig import Rig, private_session, rig
from ...ros.rigs.sandbox import NODE_COMMAND
from ...simulation.simulator import simulate
from .estimator import FLAT_TIME, Row

BARE_COMMAND = (sys.executable, "-m", f"{NODE_NAME}.ros.rigs.bare_node")
LEAD_IN = 24  # s of flight, enough to initialize
MAX_LAG_GROWTH = 0.02  # s


def against_bare_node(quick: bool) -> list[Row]:
    duration = 10 if quick else 48
    with private_session():
        loads = [tracking_cost(command, duration)[0] for command in (NODE_COMMAND, BARE_COMMAND)]
    ratio = loads[0] / loads[1]
    result = f"{ratio:.2f} times: {loads[0]:.1%} of a core against {loads[1]:.1%}"
    return [Row("The node's CPU against a bare rclpy node", "2 times or less", result, ratio <= 2)]


def tracking_cost(command: Sequence[str], duration: float) -> tuple[float, float, bool]:
    """Its share of a core, its peak megabytes, and whether it ended initialized."""
    stream = simulate("takeoff", LEAD_IN + duration).measurements()
    with rig(command=command) as live:
        lead_in = islice(stream, LEAD_IN * 205)
        # No backlog may be left to be measured. The bare node answers before it has cleared one.
        if command == BARE_COMMAND:
            live.player.play(lead_in, speed=4)
        else:
            live.rush(lead_in)
        return _load(live, stream), _peak_megabytes(live), live.listener.initialized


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
